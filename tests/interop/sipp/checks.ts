/** One SIPp `ereg` on a whole received message. The pattern is POSIX extended. */
export interface Check {
  readonly pattern: string;
  readonly absent?: boolean;
  /** Keeps the first group in this SIPp variable. */
  readonly saveAs?: string;
}

/** Text that must be there as it stands, or a pattern in what JavaScript and POSIX have in common. */
type Text = string | RegExp;

const EOL = String.raw`\r\n`;
const REST = String.raw`[^\r\n]*`;
const NO_M_LINES = `([a-ln-z]=${REST}${EOL})*`;
const SESSION = `${EOL}${EOL}v=0${EOL}${NO_M_LINES}`;
const sections = (count: number): string => `(m=${REST}${EOL}${NO_M_LINES})`.repeat(count);

/** In a pattern, `.*` stays within its line. */
const patternOf = (text: Text): string =>
  typeof text === 'string'
    ? text.replace(/[.*+?(){|$[]/g, '[$&]')
    : text.source.replaceAll('.*', REST).replaceAll('\\/', '/');

export const not = (check: Check): Check => ({ ...check, absent: true });

export const startLine = (text: Text): Check => ({ pattern: `^${patternOf(text)}${EOL}` });

/** A whole line of the header or the body. */
export const line = (text: Text): Check => ({ pattern: `${EOL}${patternOf(text)}${EOL}` });

export const field = (name: string, value: Text = /.*/): Check => ({
  pattern: `${EOL}${name}: *${patternOf(value)}${EOL}`,
});

export const save = (saveAs: string, check: Check): Check => ({ ...check, saveAs });

export const mediaCount = (count: number): Check => ({ pattern: `${SESSION}${sections(count)}$` });

/** A line after the m-line of the media description at this position, counted from 0. */
export const inMedia = (position: number, text: Text): Check => ({
  pattern: `${SESSION}${sections(position + 1)}${patternOf(text)}${EOL}`,
});

/** The media description at this position has each of these lines. */
export const media = (position: number, [mLine = '', ...lines]: readonly Text[]): Check[] => [
  { pattern: `${SESSION}${sections(position)}${patternOf(mLine)}${EOL}` },
  ...lines.map((text) => inMedia(position, text)),
];
