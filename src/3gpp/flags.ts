import { invalid, isInteger } from '../../actors/util/checks.js';
import { didYouMean } from '../../dictionaries/suggest.js';
import { cannotDecode, cannotEncode } from './checks.js';
import { FLAG_BITS } from './flag-bits.js';

type FlagsAvp = keyof typeof FLAG_BITS;

/** A bit by its name, or by its position from 0 if it has no name here. */
type Flag<Avp extends FlagsAvp> = (keyof (typeof FLAG_BITS)[Avp] & string) | number;

export const isFlagsAvp = (name: string): name is FlagsAvp => Object.hasOwn(FLAG_BITS, name);

function bitsOf(avp: string): Map<string, number> {
  if (isFlagsAvp(avp)) return new Map(Object.entries(FLAG_BITS[avp]));
  return invalid(`No flags are known for ${avp}${didYouMean(String(avp), Object.keys(FLAG_BITS))}`);
}

/** The value of an AVP such as ULR-Flags, with these bits set. */
export function encodeFlags<Avp extends FlagsAvp>(avp: Avp, flags: readonly NoInfer<Flag<Avp>>[]): number {
  const bits = bitsOf(avp);
  let mask = 0;
  for (const flag of flags) {
    const bit = typeof flag === 'string' ? bits.get(flag) : flag;
    if (bit === undefined || !isInteger(bit, 0, 31))
      cannotEncode(avp, `it has no bit ${flag}${didYouMean(String(flag), bits.keys())}`);
    mask |= 1 << bit;
  }
  return mask >>> 0;
}

/** The bits that are set in an AVP such as ULR-Flags, lowest first. An absent AVP has none. */
export function decodeFlags<Avp extends FlagsAvp>(avp: Avp, value: number | undefined): Flag<Avp>[];
export function decodeFlags(avp: FlagsAvp, value = 0): (string | number)[] {
  const names = new Map([...bitsOf(avp)].map(([name, bit]) => [bit, name]));
  if (!isInteger(value, 0, 2 ** 32 - 1)) cannotDecode(avp, 'expected an Unsigned32');
  const set = Array.from({ length: 32 }, (_, bit) => bit).filter((bit) => (value >>> bit) & 1);
  return set.map((bit) => names.get(bit) ?? bit);
}
