import { AvpCursor, HEADER_BYTES } from '../../dictionaries/codec/wire.js';

/** Link, IP, TCP and SCTP headers together are far shorter than this. */
const LONGEST_PREAMBLE = 512;

const lengthAt = (bytes: Buffer, at: number): number => bytes.readUIntBE(at + 1, 3);

/** Whether a message with this start has a sound header, and AVPs that fill it exactly. */
function isSoundAt(bytes: Buffer, at: number): boolean {
  if (bytes[at] !== 1 || at + HEADER_BYTES >= bytes.length) return false;
  const length = lengthAt(bytes, at);
  if (length <= HEADER_BYTES || length % 4 !== 0 || at + length > bytes.length) return false;
  const cursor = new AvpCursor(bytes.subarray(at, at + length));
  while (cursor.next());
  return !cursor.broken;
}

/** Whether it starts like a message, however faulty. */
const startsWell = (bytes: Buffer): boolean => bytes[0] === 1 && lengthAt(bytes, 0) <= bytes.length;

/** The messages in a stream or a captured frame, and how many bytes around them are not Diameter. */
export function findMessages(bytes: Buffer): { messages: Buffer[]; skipped: number } {
  const messages: Buffer[] = [];
  let skipped = 0;
  let rest = bytes;
  while (rest.length >= HEADER_BYTES) {
    if (!startsWell(rest)) {
      let start = 1;
      while (start < LONGEST_PREAMBLE && !isSoundAt(rest, start)) start++;
      if (start < LONGEST_PREAMBLE) {
        skipped += start;
        rest = rest.subarray(start);
      } else if (rest[0] !== 1 && lengthAt(rest, 0) !== rest.length) break;
      // Otherwise it is a message cut short or of another version, which is still worth showing. The search
      // comes first because an IPv4 header has its length where Diameter has.
    }
    const length = lengthAt(rest, 0);
    const taken = length < HEADER_BYTES || length % 4 !== 0 ? rest.length : length;
    messages.push(rest.subarray(0, taken));
    rest = rest.subarray(taken);
  }
  return { messages, skipped: skipped + rest.length };
}
