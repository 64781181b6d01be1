/** An m= line and the lines under it, without line ends. */
export interface MediaDescription {
  readonly lines: readonly string[];
}

/** SDP as its lines, so that whatever we do not understand is written back as it came. */
export interface SessionDescription {
  /** The session-level lines. */
  readonly lines: readonly string[];
  readonly media: readonly MediaDescription[];
  readonly lineEnd: '\r\n' | '\n';
  /** What follows the last line: usually one line end. */
  readonly trailer: string;
}

export type SdpResult =
  { readonly ok: true; readonly sdp: SessionDescription } | { readonly ok: false; readonly problem: string };

export const MAX_MEDIA_DESCRIPTIONS: number = 64;
const MAX_ORIGIN_LENGTH = 512;

const MEDIA_LINE = /^m=[\w!#$%&'*+.^`{|}~-]+ +(\d{1,5})(?:\/\d+)? +[\w./-]+(?: +[^ ]+)* *$/;
const ORIGIN_LINE = /^o=(?:[^ ]+ +)+?\d+ +\d+ +[^ ]+ +[^ ]+ +[^ ]+ *$/;
const CONNECTION_LINE = /^c=[^ ]+ +[^ ]+ +[^ ]+ *$/;
const ANY_LINE = /^[a-z]=[^\r\0]*$/;

const hasConnection = (lines: readonly string[]): boolean => lines.some((line) => line.startsWith('c='));

function problemInLine(line: string, bounded: boolean): string | undefined {
  if (!ANY_LINE.test(line)) return 'is not of the form x=value';
  switch (line[0]) {
    case 'm':
      return Number(MEDIA_LINE.exec(line)?.[1]) <= 65535 ? undefined : 'is not a valid m= line';
    case 'o':
      return (!bounded || line.length <= MAX_ORIGIN_LENGTH) && ORIGIN_LINE.test(line)
        ? undefined
        : 'is not a valid o= line';
    case 'c':
      return CONNECTION_LINE.test(line) ? undefined : 'is not a valid c= line';
    default:
      return undefined;
  }
}

/** RFC 8866. Lines may end in LF alone; if the two kinds are mixed, all are written back as CRLF. */
export function parseSdp(text: string, bounded: boolean = true): SdpResult {
  let end = text.length;
  while (end > 0 && '\r\n\0 '.includes(text.charAt(end - 1))) end--;
  const lines: string[] = [];
  const media: { lines: string[] }[] = [];
  let [section, number] = [lines, 0];
  for (const raw of text.slice(0, end).split('\n')) {
    const line = raw.endsWith('\r') ? raw.slice(0, -1) : raw;
    const problem = problemInLine(line, bounded);
    number++;
    if (problem !== undefined) return { ok: false, problem: `SDP line ${String(number)} ${problem}` };
    if (line.startsWith('m=')) media.push({ lines: (section = []) });
    section.push(line);
  }
  if (lines[0] !== 'v=0') return { ok: false, problem: 'SDP does not start with v=0' };
  if (!lines.some((line) => line.startsWith('o='))) return { ok: false, problem: 'SDP has no o= line' };
  if (bounded && media.length > MAX_MEDIA_DESCRIPTIONS) {
    return { ok: false, problem: `SDP has more than ${String(MAX_MEDIA_DESCRIPTIONS)} m= lines` };
  }
  if (!hasConnection(lines) && media.some((each) => portOf(each) !== 0 && !hasConnection(each.lines))) {
    return { ok: false, problem: 'SDP has an m= line with no c= line' };
  }
  return { ok: true, sdp: { lines, media, lineEnd: text.includes('\r\n') ? '\r\n' : '\n', trailer: text.slice(end) } };
}

/** For text that was valid SDP when it was stored or written. With our edits it may be past the limits. */
export function readSdp(text: string): SessionDescription {
  const result = parseSdp(text, false);
  if (!result.ok) throw new Error(result.problem);
  return result.sdp;
}

export function writeSdp({ lines, media, lineEnd, trailer }: SessionDescription): string {
  return lines.concat(...media.map((each) => each.lines)).join(lineEnd) + trailer;
}

export const portOf = (media: MediaDescription): number => parseInt(media.lines[0]?.split(/ +/, 2)[1] ?? '0', 10);
