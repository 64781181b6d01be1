/** Names keep their case and order. Each character stands for one byte. */
export type HeaderField = readonly [name: string, value: string];

export interface RequestHead {
  readonly method: string;
  readonly target: string;
  readonly headers: readonly HeaderField[];
}

export interface ResponseHead {
  readonly status: number;
  readonly reason: string;
  readonly headers: readonly HeaderField[];
}

export type HttpRequest = RequestHead & { readonly body: Uint8Array };
export type HttpResponse = ResponseHead & { readonly body: Uint8Array };

/** A message that could not be read. `status` is what a server answers. */
export class HttpFault extends Error {
  constructor(
    readonly status: 400 | 413 | 431 | 501,
    message: string,
  ) {
    super(message);
  }
}

export const TOKEN: RegExp = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/;
export const FIELD_TEXT: RegExp = /^[\t\x20-\x7e\x80-\xff]*$/;

/** All values of a field, joined by commas. */
export function headerValue(headers: readonly HeaderField[], name: string): string | undefined {
  const wanted = name.toLowerCase();
  const values = headers.filter(([other]) => other.toLowerCase() === wanted).map(([, value]) => value);
  return values.length > 0 ? values.join(', ') : undefined;
}

/** RFC 9112 6.3. */
export function responseHasBody(requestMethod: string, status: number): boolean {
  return requestMethod !== 'HEAD' && status >= 200 && status !== 204 && status !== 304;
}
