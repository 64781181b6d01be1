/** Bytes held one to a character (Latin-1), so that any body survives while string operations stay cheap. */
export type ByteString = string;

const CHUNK = 8192;

export function toByteString(bytes: Uint8Array): ByteString {
  let text = '';
  for (let at = 0; at < bytes.length; at += CHUNK) text += String.fromCharCode(...bytes.subarray(at, at + CHUNK));
  return text;
}

export function fromByteString(text: ByteString): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

export const encodeUtf8 = (text: string): ByteString => toByteString(new TextEncoder().encode(text));

export const decodeUtf8 = (text: ByteString): string => new TextDecoder().decode(fromByteString(text));
