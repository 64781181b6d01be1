import { describe, expect, it } from '@jest/globals';
import { decodeText } from '../src/index.js';

const text = 'name: Zoë 𝄞\nnext: 1\n';

describe('decodeText', () => {
  it.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-8 with a mark', Buffer.from(`\uFEFF${text}`)],
    ['UTF-16LE with a mark', Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['UTF-16BE with a mark', Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
    ['UTF-16LE', Buffer.from(text, 'utf16le')],
    ['UTF-16BE', Buffer.from(text, 'utf16le').swap16()],
    ['CRLF', Buffer.from(text.replaceAll('\n', '\r\n'))],
    ['CR', Buffer.from(text.replaceAll('\n', '\r'))],
  ])('reads %s', (_name, bytes) => {
    expect(decodeText(bytes)).toBe(text);
  });

  it('refuses a legacy code page or binary data, and names the line', () => {
    expect(() => decodeText(Buffer.from('a\nZoë\n', 'latin1'))).toThrow(/line 2 .*Save the file as UTF-8/);
    expect(() => decodeText(Buffer.from('PK\x03\x04\0\0'))).toThrow(/line 1 /);
  });
});
