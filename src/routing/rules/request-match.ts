/** What a rule can ask of a request. */
import type { Dictionary } from '../../../dictionaries/dictionary.js';

type OneOrMany<T> = T | readonly T[];

/**
 * A whole number as text, a prefix such as `'00101*'`, or a range such as `'0010100-0010149'`. The ends of a range have
 * one length, and are compared with that many leading digits.
 */
type DigitsPattern = string | { readonly from: string; readonly to: string };

/**
 * For text and octets: the whole value, `'start*'`, `'*end'` or a range of leading digits. For integers: a number, a
 * label or a range. For addresses: one address, or a network such as `'10.0.0.0/8'`.
 */
type AvpPattern =
  | DigitsPattern
  | number
  | bigint
  | Uint8Array
  | { readonly from: number | bigint; readonly to: number | bigint };

/** Every key that is given must hold, and an array stands for any of its members. */
export interface RequestMatch {
  /** The id in the header, or a dictionary that has it. */
  application?: OneOrMany<number | Dictionary> | undefined;
  /** A command code, or the name of a request in `dictionaries`. */
  command?: OneOrMany<number | string> | undefined;
  /** As `imsiOf` finds it. */
  imsi?: OneOrMany<DigitsPattern> | undefined;
  /** As `msisdnOf` finds it. */
  msisdn?: OneOrMany<DigitsPattern> | undefined;
  /** This and the other names compare without case, and may start or end with `*`. */
  originHost?: OneOrMany<string> | undefined;
  originRealm?: OneOrMany<string> | undefined;
  destinationHost?: OneOrMany<string> | undefined;
  destinationRealm?: OneOrMany<string> | undefined;
  /** The peer that passed the request on to us, which need not be its origin. */
  from?: OneOrMany<string> | undefined;
  /** By path, the values of which some occurrence must have one. `true` asks for the AVP, and `false` for its absence. */
  avps?: Readonly<Record<string, boolean | OneOrMany<AvpPattern>>> | undefined;
}
