/** For each kind of value: how a rule writes it, and how an AVP's data is read as one. */
import { identityKey } from '../../../actors/model/identity.js';
import { invalid, isRecord, mustBe } from '../../../actors/util/checks.js';
import { clip, quote } from '../../../actors/util/log.js';
import { isPlainObject } from '../../../actors/util/snapshot.js';
import { addressData } from '../../../dictionaries/codec/address.js';
import type { ReadData } from '../../../dictionaries/codec/avp-path.js';
import { BARE_IPV4, BARE_IPV6, IPV6_PREFIX } from '../../../dictionaries/codec/bare-address.js';
import { readText } from '../../../dictionaries/codec/read-value.js';
import type { KnownAvp } from '../../../dictionaries/codec/schema.js';
import { didYouMean } from '../../../dictionaries/suggest.js';
import { prefixAddress } from '../ipv6-prefix.js';
import { digitRange, exactDigits, MAX_DIGITS, type Pattern, type Value } from './patterns.js';

/** Throws, naming `place`, if what is given is no pattern of its kind. */
export type ParsePattern = (given: unknown, place: string) => Pattern;

export interface ValueKind {
  readonly name: string;
  readonly parse: ParsePattern;
  readonly read: ReadData<Value>;
  show?(value: Value): string;
}

const DIGITS = new RegExp(`^\\d{1,${MAX_DIGITS}}$`);
const isDigits = (value: unknown): value is string => typeof value === 'string' && DIGITS.test(value);

function endsOf(given: unknown): readonly unknown[] {
  if (typeof given === 'string') return /^(-?\d+)-(-?\d+)$/.exec(given)?.slice(1) ?? [];
  return isPlainObject(given) && Object.keys(given).length === 2 ? [given.from, given.to] : [];
}

function parseDigitRange(given: unknown, place: string, expected: string): Pattern {
  const [from, to] = endsOf(given);
  if (!isDigits(from) || !isDigits(to)) mustBe(place, expected, given);
  if (from.length !== to.length || from > to)
    mustBe(place, 'a range whose ends have one length, the lower first', `${from}-${to}`);
  return digitRange(from, to);
}

export const parseDigits: ParsePattern = (given, place) => {
  if (isDigits(given)) return exactDigits(given);
  const prefix = typeof given === 'string' && given.endsWith('*') ? given.slice(0, -1) : undefined;
  if (prefix === '' || isDigits(prefix)) return digitRange(prefix, prefix);
  const expected = `text of up to ${MAX_DIGITS} digits, a prefix such as '00101*' or a range such as '0010100-0010149'`;
  return parseDigitRange(given, place, expected);
};

function wildcard(text: string, given: string, place: string): Pattern {
  const [isSuffix, isPrefix] = [text.startsWith('*'), text.endsWith('*')];
  if (isSuffix && isPrefix && text !== '*') mustBe(place, 'text with * at one end at most', given);
  if (isPrefix) return { kind: 'prefix', text: text.slice(0, -1) };
  return isSuffix ? { kind: 'suffix', text: text.slice(1) } : { kind: 'exact', text };
}

export const IDENTITY: ValueKind = {
  name: 'identity',
  parse(given, place) {
    if (typeof given !== 'string' || !/^(\*?[^*]+|[^*]*\*)$/.test(given))
      mustBe(place, "a name such as 'mme.example.net', '*.example.net' or 'mme*'", given);
    return wildcard(identityKey(given), given, place);
  },
  read(bin, start, end) {
    const text = readText(bin, start, end);
    return text && identityKey(text);
  },
  show: (value) => quote(String(value)),
};

/** Values are compared byte for byte, as Latin-1, since an OctetString need not be UTF-8. */
const OCTETS: ValueKind = {
  name: 'octets',
  parse(given, place) {
    if (given instanceof Uint8Array) return { kind: 'exact', text: Buffer.from(given).toString('latin1') };
    if (typeof given === 'string') return wildcard(Buffer.from(given).toString('latin1'), given, place);
    return parseDigitRange(given, place, 'text, bytes, or { from, to } with digits as text');
  },
  read: (bin, start, end) => bin.toString('latin1', start, end),
  show: (value) => quote(Buffer.from(String(value), 'latin1').toString()),
};

function integerOf(given: unknown): bigint | undefined {
  if (typeof given === 'string') return /^-?\d+$/.test(given) ? BigInt(given) : undefined;
  if (typeof given === 'number') return Number.isSafeInteger(given) ? BigInt(given) : undefined;
  return typeof given === 'bigint' ? given : undefined;
}

function integers(bits: 32 | 64, isSigned: boolean, labels?: ReadonlyMap<string, number>): ValueKind {
  const least = isSigned ? -(1n << BigInt(bits - 1)) : 0n;
  const most = least + (1n << BigInt(bits)) - 1n;
  return {
    name: 'integer',
    parse(given, place) {
      const labelled = typeof given === 'string' ? labels?.get(given) : undefined;
      // Some dictionaries write an Enumerated's values unsigned.
      const single = integerOf(labelled === undefined ? given : labelled | 0);
      const [from, to] = single === undefined ? endsOf(given).map(integerOf) : [single, single];
      if (from === undefined || to === undefined || from < least || from > to || to > most) {
        const expected = `${labels?.size ? 'a label, ' : ''}an integer from ${least} to ${most}, or a range of them`;
        const hint = labels && typeof given === 'string' ? didYouMean(given, labels.keys()) : '';
        invalid(`${place} must be ${expected}, not ${written(given)}${hint}`);
      }
      if (bits === 64) return { kind: 'range', low: from, end: to + 1n, digits: 0 };
      return { kind: 'range', low: Number(from), end: Number(to) + 1, digits: 0 };
    },
    read(bin, start, end) {
      if (end - start === 4) return isSigned ? bin.readInt32BE(start) : bin.readUInt32BE(start);
      if (end - start !== 8) return undefined;
      return isSigned ? bin.readBigInt64BE(start) : bin.readBigUInt64BE(start);
    },
  };
}

/** The two families share one line of numbers: IPv4 lies after the last address of IPv6. */
const IPV4_START = 1n << 128n;

function addressPoint(data: Uint8Array): bigint | undefined {
  if (data.length !== 4 && data.length !== 16) return undefined;
  return BigInt(`0x${Buffer.from(data).toString('hex')}`) + (data.length === 4 ? IPV4_START : 0n);
}

const addresses = (bytesIn: (data: Buffer) => Uint8Array | undefined): ValueKind => ({
  name: 'address',
  parse(given, place) {
    const [, text, length] = (typeof given === 'string' && /^([^/]+)(?:\/(\d{1,3}))?$/.exec(given)) || [];
    const data = addressData(text)?.subarray(2);
    const low = data && addressPoint(data);
    const spareBits = data && length !== undefined ? 8 * data.length - Number(length) : 0;
    if (low === undefined || spareBits < 0 || BigInt.asUintN(spareBits, low) !== 0n)
      mustBe(place, "an address, or a network such as '10.0.0.0/8' with no bit set beyond its length", given);
    return { kind: 'range', low, end: low + (1n << BigInt(spareBits)), digits: 0 };
  },
  read(bin, start, end) {
    const bytes = bytesIn(bin.subarray(start, end));
    return bytes && addressPoint(bytes);
  },
  show(value) {
    const data = Buffer.from(BigInt.asUintN(128, BigInt(value)).toString(16).padStart(32, '0'), 'hex');
    return String(BigInt(value) >= IPV4_START ? BARE_IPV4.text(data.subarray(12)) : BARE_IPV6.text(data));
  },
});

const isNumeric = (given: unknown): boolean =>
  typeof given === 'number' ||
  typeof given === 'bigint' ||
  endsOf(given).some((end) => typeof end !== 'string');

/** Undefined for a type whose values cannot be matched. Without a definition, the patterns say what the AVP holds. */
export function kindOf(avp: KnownAvp | undefined, patterns: readonly unknown[]): ValueKind | undefined {
  if (!avp) return patterns.some(isNumeric) ? integers(64, false) : OCTETS;
  if (avp.bareAddress === IPV6_PREFIX) return addresses(prefixAddress);
  if (avp.bareAddress) return addresses((data) => data);
  switch (avp.type) {
    case 'Grouped':
    case 'Float32':
    case 'Float64':
    case 'Time':
      return undefined;
    case 'Integer32':
    case 'Enumerated':
      return integers(32, true, avp.labels);
    case 'Unsigned32':
      return integers(32, false, avp.labels);
    case 'Integer64':
    case 'Unsigned64':
      return integers(64, avp.type === 'Integer64');
    case 'Address':
      return addresses((data) =>
        data[0] === 0 && (data[1] === 1 || data[1] === 2) ? data.subarray(2) : undefined,
      );
    case 'DiameterIdentity':
      return IDENTITY;
    default:
      return OCTETS;
  }
}

/** A pattern as its author wrote it, fit to print. */
export function written(given: unknown): string {
  if (typeof given === 'string') return quote(given);
  if (given instanceof Uint8Array) return `0x${clip(Buffer.from(given).toString('hex'))}`;
  const ends = endsOf(given);
  if (ends.length > 0) return ends.map(written).join(' to ');
  return isRecord(given) ? String(given.id ?? 'an object') : String(given);
}
