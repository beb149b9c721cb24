/** V8 inlines BigInt typed arrays, while BigInt() and DataView's methods for them call into its runtime. */
import { endianness } from 'node:os';

const halves = new Int32Array(2);
const unsigned64 = new BigUint64Array(halves.buffer);
const signed64 = new BigInt64Array(halves.buffer);
const HIGH = endianness() === 'LE' ? 1 : 0;
const LOW = 1 - HIGH;

export function joinUnsigned64(high: number, low: number): bigint {
  halves[HIGH] = high;
  halves[LOW] = low;
  return unsigned64[0] as bigint;
}

/** Returns false if the value is out of range. */
export function putBigInt(view: DataView, at: number, value: bigint, signed: boolean): boolean {
  unsigned64[0] = value;
  view.setInt32(at, halves[HIGH] as number);
  view.setInt32(at + 4, halves[LOW] as number);
  return (signed ? signed64[0] : unsigned64[0]) === value;
}
