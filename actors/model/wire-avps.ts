/** AVPs without a vendor, read and written straight in a message's bytes, where a decode would cost too much. */
import { HEADER_BYTES, int32At } from '../../dictionaries/codec/index.js';

const AVP_HEADER = 8;
const LONGEST_MESSAGE = 0xffffff;

const lengthOf = (bytes: Buffer, at: number): number => int32At(bytes, at + 4) & 0xffffff;
const padded = (length: number): number => (length + 3) & ~3;

/** Where the AVP at this offset ends, with its padding. */
export const endOfAvp = (bytes: Buffer, at: number): number => at + padded(lengthOf(bytes, at));

/** The offset of the first AVP with this code, or -1. The search ends at an AVP whose length is wrong. */
export function findAvp(bytes: Buffer, code: number, from = HEADER_BYTES): number {
  for (let at = from; at + AVP_HEADER <= bytes.length; at = endOfAvp(bytes, at)) {
    const length = lengthOf(bytes, at);
    if (length < AVP_HEADER || at + length > bytes.length) break;
    const hasVendor = int32At(bytes, at + 4) < 0;
    if (!hasVendor && int32At(bytes, at) === code) return at;
  }
  return -1;
}

export const hasAvp = (bin: Buffer, code: number): boolean => findAvp(bin, code) >= 0;

export const dataAt = (bytes: Buffer, at: number): Buffer =>
  bytes.subarray(at + AVP_HEADER, at + lengthOf(bytes, at));

export function findUint32(bytes: Buffer, code: number, from = HEADER_BYTES): number | undefined {
  const at = findAvp(bytes, code, from);
  return at >= 0 && lengthOf(bytes, at) === AVP_HEADER + 4 ? bytes.readUInt32BE(at + AVP_HEADER) : undefined;
}

export function findUint64(bytes: Buffer, code: number, from = HEADER_BYTES): bigint | undefined {
  const at = findAvp(bytes, code, from);
  if (at < 0 || lengthOf(bytes, at) !== AVP_HEADER + 8) return undefined;
  return bytes.readBigUInt64BE(at + AVP_HEADER);
}

/** The bytes of an AVP. A number is an Unsigned32, and a bigint an Unsigned64. */
export function avpBytes(code: number, value: number | bigint | Buffer, flags = 0): Buffer {
  const size = typeof value === 'object' ? value.length : typeof value === 'number' ? 4 : 8;
  const bytes = Buffer.alloc(padded(AVP_HEADER + size));
  bytes.writeUInt32BE(code, 0);
  bytes.writeUInt32BE(AVP_HEADER + size, 4);
  bytes[4] = flags;
  if (typeof value === 'object') bytes.set(value, AVP_HEADER);
  else if (typeof value === 'number') bytes.writeUInt32BE(value, AVP_HEADER);
  else bytes.writeBigUInt64BE(value, AVP_HEADER);
  return bytes;
}

/** A copy with these AVPs at its end, or the same message if they would not fit. */
export function withAvps(bin: Buffer, avps: Buffer): Buffer {
  if (bin.length + avps.length > LONGEST_MESSAGE) return bin;
  const longer = Buffer.concat([bin, avps]);
  longer.writeUIntBE(longer.length, 1, 3);
  return longer;
}

/** A copy without the AVPs of this code, or the same message if it has none. */
export function withoutAvp(bin: Buffer, code: number): Buffer {
  let at = findAvp(bin, code);
  if (at < 0) return bin;
  const kept = Buffer.from(bin);
  let length = at;
  while (at >= 0) {
    const from = Math.min(endOfAvp(bin, at), bin.length);
    at = findAvp(bin, code, from);
    length += bin.copy(kept, length, from, at < 0 ? bin.length : at);
  }
  kept.writeUIntBE(length, 1, 3);
  return kept.subarray(0, length);
}
