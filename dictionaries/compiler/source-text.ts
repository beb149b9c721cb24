import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';

/** The largest file that is read. The biggest dictionaries in use are a twentieth of this. */
export const MAX_FILE_BYTES = 8 * 1024 * 1024;

/** What Windows-1252 has at 0x80 to 0x9F. Node 20's TextDecoder reads these as Latin-1 controls. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Reads a text file however it was saved. Throws an Error that gives the reason, without the path. */
export function readText(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new Error('no such file');
  if (!stats.isFile()) throw new Error('not a regular file');
  checkSize(stats.size);
  return decodeText(readFileSync(path));
}

/** Gives UTF-8, UTF-16 or Latin-1 as text with no byte order mark and with `\n` ending its lines. */
export function decodeText(content: Uint8Array | string): string {
  checkSize(content.length);
  const text = typeof content === 'string' ? content : decodeBytes(Buffer.from(content));
  return text.replace(/^\ufeff+/, '').replace(/\r\r\n|\r\n?/g, '\n');
}

function checkSize(size: number): void {
  if (size > MAX_FILE_BYTES) throw new Error(`${size} bytes is over the limit of ${MAX_FILE_BYTES} (8 MiB)`);
}

function decodeBytes(bytes: Buffer): string {
  const order = utf16Order(bytes);
  if (order) {
    const units = bytes.subarray(0, bytes.length & ~1);
    return (order === 'big' ? units.swap16() : units).toString('utf16le');
  }
  const body = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? bytes.subarray(3) : bytes;
  if (isUtf8(body)) return body.toString('utf8');
  // A file that has been through several editors can mix encodings, so each line is judged alone.
  return body.toString('latin1').replace(/[^\r\n]+/g, (line) => {
    const raw = Buffer.from(line, 'latin1');
    if (isUtf8(raw)) return raw.toString('utf8');
    return line.replace(/[\x80-\x9f]/g, (character) => WINDOWS_1252.charAt(character.charCodeAt(0) - 0x80));
  });
}

/** Goes by the byte order mark, or else by the zero bytes that ASCII has in UTF-16. */
function utf16Order(bytes: Buffer): 'little' | 'big' | undefined {
  const [first, second] = bytes;
  if (first === 0xff && second === 0xfe) return 'little';
  if (first === 0xfe && second === 0xff) return 'big';
  if (first && second === 0) return 'little';
  if (first === 0 && second) return 'big';
  return undefined;
}
