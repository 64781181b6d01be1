import { UserError } from './user-error.js';

function encodingOf(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  // Without a byte-order mark, UTF-16 shows in the zero half of its first, ASCII, character.
  if (first && second === 0) return 'utf-16le';
  if (first === 0 && second) return 'utf-16be';
  return 'utf-8';
}

/**
 * Reads a user's text file: UTF-8 or UTF-16, with or without a byte-order mark. Line ends become LF.
 * A legacy code page cannot be told from another, so it is refused and not guessed.
 */
export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  const refuse = (before: string): UserError =>
    new UserError(`line ${before.split('\n').length} is not ${encoding.toUpperCase()} text. Save the file as UTF-8.`);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const lossy = new TextDecoder(encoding).decode(bytes);
    throw refuse(lossy.slice(0, lossy.indexOf('\uFFFD')));
  }
  if (text.includes('\0')) throw refuse(text.slice(0, text.indexOf('\0')));
  return text.replace(/\r\n?/g, '\n');
}
