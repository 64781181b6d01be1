// RFC 8864 5.1.

export interface Dcmap {
  readonly streamId: number;
  readonly subprotocol?: string | undefined;
  readonly label?: string | undefined;
  readonly ordered?: boolean | undefined;
  readonly maxRetr?: number | undefined;
  readonly maxTime?: number | undefined;
  readonly priority?: number | undefined;
}

const MAX_STREAM_ID = 65534;
const OPTION = /[ ;]*([\w-]+)=(?:"([^"]*)"|([^;" ]*)) *(?:;|$)/y;

const unescape = (text: string | undefined): string | undefined =>
  text?.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));

const escape = (text: string): string =>
  text.replace(/[^ !#$&-~]/g, (byte) => `%${(byte.charCodeAt(0) & 255).toString(16).toUpperCase().padStart(2, '0')}`);

/** Reads the value of `a=dcmap`. Undefined when malformed, or when it has both limits (RFC 8864 6.2). */
export function parseDcmap(value: string): Dcmap | undefined {
  const id = /^\d{1,5}(?= |$)/.exec(value)?.[0];
  if (id === undefined || Number(id) > MAX_STREAM_ID) return undefined;
  const options = new Map<string, string>();
  for (OPTION.lastIndex = id.length; OPTION.lastIndex < value.length;) {
    const [, name, quoted, plain] = OPTION.exec(value) ?? [];
    if (name === undefined) return undefined;
    options.set(name.toLowerCase(), quoted ?? plain ?? '');
  }
  const [maxRetr, maxTime, priority] = ['max-retr', 'max-time', 'priority'].map((name) => {
    const text = options.get(name);
    if (text === undefined) return undefined;
    return /^\d{1,10}$/.test(text) && Number(text) < 2 ** 32 ? Number(text) : NaN;
  });
  if ([maxRetr, maxTime, priority].includes(NaN) || (maxRetr !== undefined && maxTime !== undefined)) return undefined;
  const ordered = options.has('ordered') ? options.get('ordered') !== 'false' : undefined;
  const [subprotocol, label] = [unescape(options.get('subprotocol')), unescape(options.get('label'))];
  return { streamId: Number(id), subprotocol, label, ordered, maxRetr, maxTime, priority };
}

/** The whole line. Texts are bytes, one to a character. */
export function dcmapLine({ streamId, subprotocol, label, ordered, maxRetr, maxTime, priority }: Dcmap): string {
  const texts = Object.entries({ subprotocol, label }).flatMap(([name, text]) =>
    text === undefined ? [] : [`${name}="${escape(text)}"`],
  );
  const numbers = Object.entries({ ordered, 'max-retr': maxRetr, 'max-time': maxTime, priority }).flatMap(
    ([name, setting]) => (setting === undefined ? [] : [`${name}=${String(setting)}`]),
  );
  return `a=dcmap:${String(streamId)} ${[...texts, ...numbers].join(';')}`.trimEnd();
}
