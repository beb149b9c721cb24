import { HIGH, halves, LOW, signed64, unsigned64 } from './read-value.js';
import { HEADER_BYTES, int32At, MAX_LENGTH } from './wire.js';

/**
 * The buffer that the specialised encoders write into, and their steps. A step takes the position
 * to write at and returns the next, or -1 to hand over. Running out of room throws a RangeError.
 */
const SIZE = 65_536;
const bytes = new Uint8Array(SIZE);
const { buffer } = bytes;
export const view = new DataView(buffer);

/** Completes the AVP that starts at `start` and whose data ends at `end`. */
export function close(start: number, flags: number, end: number): number {
  view.setInt32(start + 4, flags | (end - start));
  view.setInt32(end, 0);
  return (end + 3) & ~3;
}

/** Up to this length a loop is faster than a call into the runtime. */
const SHORT = 64;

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
  if (typeof value === 'bigint') {
    unsigned64[0] = value;
    if ((signed ? signed64[0] : unsigned64[0]) !== value) return -1;
    view.setInt32(at, halves[HIGH] as number);
    view.setInt32(at + 4, halves[LOW] as number);
  } else if (typeof value === 'number' && Number.isSafeInteger(value) && (signed || value >= 0)) {
    view.setInt32(at, Math.floor(value / 2 ** 32));
    view.setInt32(at + 4, value);
  } else return -1;
  return at + 8;
}

/** Copies the first or every base AVP with this code from a request that decoded without errors. */
export function putEchoed(at: number, request: Buffer | undefined, code: number, every: boolean): number {
  if (request === undefined) return at;
  let next = at;
  for (let start = HEADER_BYTES; start + 8 <= request.length; ) {
    const word = int32At(request, start + 4);
    const length = word & MAX_LENGTH;
    if (length < 8) break;
    if (word >= 0 && int32At(request, start) === code) {
      if (length > SHORT) bytes.set(request.subarray(start, start + length), next);
      else
        for (let index = 0; index < length; index++) bytes[next + index] = request[start + index] as number;
      view.setInt32(next + length, 0);
      next += (length + 3) & ~3;
      if (!every) break;
    }
    start += (length + 3) & ~3;
  }
  return next;
}

/** A copy of the first `length` bytes. Throws if they did not fit. */
export function take(length: number): Buffer {
  const written = new Uint8Array(buffer, 0, length);
  const bin = Buffer.allocUnsafe(length);
  bin.set(written);
  return bin;
}
