import { putBigInt } from './int64.js';
import { AvpFlag, HEADER_BYTES, MAX_LENGTH } from './wire.js';

/**
 * The buffer that the specialised encoders write into, and their steps. A step takes the position
 * to write at and returns the next, or -1 to hand over. Running out of room throws a RangeError.
 */
const SIZE = 65_536;
const bytes = new Uint8Array(SIZE);
const { buffer } = bytes;
const view = new DataView(buffer);

/** Under another name, because V8 does not treat an exported binding as a constant. */
export const output = view;

/** Completes the AVP that starts at `start` and whose data ends at `end`. */
export function close(start: number, flags: number, end: number): number {
  view.setInt32(start + 4, flags | (end - start));
  view.setInt32(end, 0);
  return (end + 3) & ~3;
}

export function putBytes(at: number, data: Uint8Array | undefined): number {
  if (data === undefined) return -1;
  const { length } = data;
  if (length > 16) bytes.set(data, at);
  else for (let index = 0; index < length; index++) bytes[at + index] = data[index] as number;
  return at + length;
}

/** Hands over at any character outside ASCII. */
export function putAscii(at: number, text: string): number {
  const { length } = text;
  if (at + length > SIZE) return -1;
  let seen = 0;
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index);
    bytes[at + index] = code;
    seen |= code;
  }
  return seen < 0x80 ? at + length : -1;
}

export function put64(at: number, value: unknown, signed: boolean): number {
  if (typeof value === 'bigint') return putBigInt(view, at, value, signed) ? at + 8 : -1;
  if (typeof value !== 'number' || !Number.isSafeInteger(value) || (value < 0 && !signed)) return -1;
  view.setInt32(at, Math.floor(value / 2 ** 32));
  view.setInt32(at + 4, value);
  return at + 8;
}

/** A copy of the request that is being answered. */
const requestBytes = new Uint8Array(SIZE);
const request = new DataView(requestBytes.buffer);
let requestLength = 0;

/** Throws if it does not fit. */
export function beginAnswerTo(bin: Buffer | undefined): void {
  if (bin) requestBytes.set(bin);
  requestLength = bin ? bin.length : 0;
}

/** Copies the first or every base AVP with this code from a request that decoded without errors. */
export function putEchoed(at: number, code: number, every: boolean): number {
  let next = at;
  for (let start = HEADER_BYTES; start + 8 <= requestLength; ) {
    const word = request.getInt32(start + 4);
    const length = word & MAX_LENGTH;
    if (length < 8) break;
    if (word >= 0 && request.getInt32(start) === code) {
      for (let index = 0; index < length; index += 4)
        view.setInt32(next + index, request.getInt32(start + index, true), true);
      bytes[next + 4] = AvpFlag.mandatory;
      view.setInt32(next + length, 0);
      next += (length + 3) & ~3;
      if (!every) break;
    }
    start += (length + 3) & ~3;
  }
  return next;
}

// Looked up once: `Buffer` is a getter, and its properties are in a hash table.
const { allocUnsafe } = Buffer;

/** Views of the first 0, 4, 8 and more bytes, as messages are padded. Making one costs as much as the copy does. */
const prefixes: (Uint8Array | undefined)[] = Array.from({ length: 1024 });

function prefix(length: number): Uint8Array {
  const words = length >> 2;
  if (words >= prefixes.length) return new Uint8Array(buffer, 0, length);
  prefixes[words] ??= new Uint8Array(buffer, 0, length);
  return prefixes[words];
}

/** A copy of the first `length` bytes. Throws if they did not fit. */
export function take(length: number): Buffer {
  const written = prefix(length);
  const bin = allocUnsafe(length);
  bin.set(written);
  return bin;
}
