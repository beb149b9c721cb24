import { isUtf8 } from 'node:buffer';
import { addressData } from './address.js';
import type { BareAddressFormat } from './bare-address.js';
import { TIME_OVERFLOW } from './read-value.js';
import type { KnownAvp } from './schema.js';
import { uriText } from './uri.js';
import { int32Data } from './writer.js';

const LONE_SURROGATE = /\p{Surrogate}/u;

function bytesOf(value: unknown): Uint8Array | undefined {
  if (typeof value === 'string') return LONE_SURROGATE.test(value) ? undefined : Buffer.from(value);
  return value instanceof Uint8Array ? value : undefined;
}

export function textData(value: unknown): Uint8Array | undefined {
  return value instanceof Uint8Array && !isUtf8(value) ? undefined : bytesOf(value);
}

/** A string that is no address in text may still spell out the bytes of one, as for any OctetString. */
function bareAddressData(format: BareAddressFormat, text: string): Uint8Array | undefined {
  const data = format.data(text) ?? bytesOf(text);
  return data && format.fits(data) ? data : undefined;
}

function integer64Data(value: unknown, signed: boolean): Buffer | undefined {
  const integer = typeof value === 'number' && Number.isSafeInteger(value) ? BigInt(value) : value;
  if (typeof integer !== 'bigint') return undefined;
  if (integer !== (signed ? BigInt.asIntN(64, integer) : BigInt.asUintN(64, integer))) return undefined;
  const data = Buffer.allocUnsafe(8);
  data.writeBigInt64BE(BigInt.asIntN(64, integer));
  return data;
}

function floatData(value: unknown, size: 4 | 8): Buffer | undefined {
  if (typeof value !== 'number') return undefined;
  const data = Buffer.allocUnsafe(size);
  if (size === 4) data.writeFloatBE(value);
  else data.writeDoubleBE(value);
  return data;
}

/** The 32 bits of a Time, or undefined when `value` is no Date in its range. */
export function timeBits(value: unknown): number | undefined {
  if (!(value instanceof Date)) return undefined;
  const seconds = Math.floor(value.getTime() / 1000) - TIME_OVERFLOW;
  return (seconds | 0) === seconds ? seconds : undefined;
}

/**
 * The data of an AVP that is not a group, or undefined when `value` is not of its type.
 * Throws what a custom codec throws.
 */
export function valueData(avp: KnownAvp, value: unknown, rfc3588: boolean): Uint8Array | undefined {
  if (avp.custom) {
    const data = avp.custom().encode(value, { name: avp.name, type: avp.type });
    if (data instanceof Uint8Array) return data;
    throw new TypeError('it must return a Uint8Array');
  }
  switch (avp.type) {
    case 'OctetString':
      if (typeof value === 'string' && avp.bareAddress) return bareAddressData(avp.bareAddress, value);
      return bytesOf(value);
    case 'Grouped':
      return bytesOf(value);
    case 'Unsigned32':
      return typeof value === 'number' && value >>> 0 === value ? int32Data(value) : undefined;
    case 'Integer32':
      return typeof value === 'number' && (value | 0) === value ? int32Data(value) : undefined;
    case 'Enumerated':
      // A value that the dictionary lacks may have been received, or come from a later release.
      if (typeof value !== 'number') return undefined;
      return (value | 0) === value || avp.values.get(value | 0) === value ? int32Data(value) : undefined;
    case 'Integer64':
      return integer64Data(value, true);
    case 'Unsigned64':
      return integer64Data(value, false);
    case 'Float32':
      return floatData(value, 4);
    case 'Float64':
      return floatData(value, 8);
    case 'Time': {
      const bits = timeBits(value);
      return bits === undefined ? undefined : int32Data(bits);
    }
    case 'Address':
      return addressData(value);
    case 'DiameterURI':
      return bytesOf(uriText(value, rfc3588));
    case 'DiameterIdentity': {
      const data = textData(value);
      return data?.length ? data : undefined;
    }
    default:
      return textData(value);
  }
}

/** What an AVP takes, for an error message. */
export function expectation(avp: KnownAvp): string {
  switch (avp.type) {
    case 'OctetString':
      return avp.bareAddress?.expected ?? 'an OctetString (bytes, or a well-formed string)';
    case 'Grouped':
      return 'a Grouped AVP (an object, or a list of [name, value] pairs)';
    case 'Unsigned32':
      return 'an Unsigned32 (an integer from 0 to 4294967295)';
    case 'Integer32':
      return 'an Integer32 (an integer from -2147483648 to 2147483647)';
    case 'Enumerated': {
      const some = [...avp.values.values()].slice(0, 8).join(', ');
      return `an Enumerated (a 32-bit integer${some && `, such as ${some}`})`;
    }
    case 'Integer64':
      return 'an Integer64 (a bigint from -2^63 to 2^63-1, or a safe integer)';
    case 'Unsigned64':
      return 'an Unsigned64 (a bigint from 0 to 2^64-1, or a safe integer from 0)';
    case 'Float32':
    case 'Float64':
      return `a ${avp.type} (a number)`;
    case 'Time':
      return 'a Time (a Date from 1968-01-20T03:14:08Z to 2104-02-26T09:42:23Z)';
    case 'Address':
      return 'an Address (an IPv4 or IPv6 address as text, or { family, data })';
    case 'DiameterURI':
      return 'a DiameterURI (such as aaa://host.example:3868;transport=tcp, or its parts)';
    case 'DiameterIdentity':
      return 'a DiameterIdentity (a well-formed string or UTF-8 bytes, not empty)';
    default:
      return `${avp.type === 'IPFilterRule' ? 'an' : 'a'} ${avp.type} (a well-formed string, or UTF-8 bytes)`;
  }
}

/** What was given, for an error message. Text is not quoted, as it may be a subscriber's. */
export function describe(value: unknown): string {
  if (typeof value === 'string') {
    if (value === '') return 'an empty string';
    return LONE_SURROGATE.test(value) ? 'a string with a lone surrogate' : 'a string';
  }
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function' || typeof value === 'symbol') return `a ${typeof value}`;
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'an invalid Date' : value.toISOString();
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  if (Array.isArray(value)) return 'an array';
  const kind = Object.prototype.toString.call(value).slice(8, -1);
  return kind === 'Object' ? 'an object' : `a ${kind}`;
}
