import { isUtf8 } from 'node:buffer';
import type { AvpType } from '../dictionary.js';
import { messageOf } from '../error.js';
import { readAddress } from './address.js';
import type { Context, KnownAvp } from './schema.js';
import { parseUri } from './uri.js';
import { copyOf, int32At, Result } from './wire.js';

/** Why data is not a value of its type. */
export class BadData {
  constructor(
    readonly code: number,
    readonly problem: string,
  ) {}
}

const NOT_UTF8 = new BadData(Result.invalidAvpValue, 'is not valid UTF-8');
const NOT_A_URI = new BadData(Result.invalidAvpValue, 'is not a valid DiameterURI');
export const UNDEFINED_VALUE = new BadData(
  Result.invalidAvpValue,
  'has the M bit and a value that the dictionary does not define',
);

/** The data length of the types that have only one. */
export const FIXED_SIZE: Partial<Record<AvpType, number>> = {
  Integer32: 4,
  Unsigned32: 4,
  Float32: 4,
  Enumerated: 4,
  Time: 4,
  Integer64: 8,
  Unsigned64: 8,
  Float64: 8,
};

const SHORT_TEXT = 48;
const codesOfLength = Array.from({ length: SHORT_TEXT + 1 }, (_, length) => Array.from({ length }, () => 0));

/** Undefined when the bytes are not UTF-8. */
export function readText(bin: Buffer, start: number, end: number): string | undefined {
  const length = end - start;
  // For short ASCII, this is faster than the call into Node's decoder.
  if (length <= SHORT_TEXT) {
    const codes = codesOfLength[length] as number[];
    let seen = 0;
    for (let index = 0; index < length; index++) {
      const code = bin[start + index] as number;
      codes[index] = code;
      seen |= code;
    }
    if (seen < 0x80) return String.fromCharCode.apply(null, codes);
  }
  const text = bin.toString('utf8', start, end);
  return text.includes('\ufffd') && !isUtf8(bin.subarray(start, end)) ? undefined : text;
}

/**
 * Unix time when the seconds since 1900 overflow, in 2036. Read as signed, a Time counts from then,
 * which gives the range 1968 to 2104 that RFC 6733 4.3.1 asks for.
 */
export const TIME_OVERFLOW = 2 ** 32 - 2_208_988_800;

const badLength = (type: AvpType, length: number): BadData =>
  new BadData(Result.invalidAvpLength, `has ${length} bytes of data, which no ${type} has`);

/** The value of an AVP that is not a group, or a {@link BadData}. `mandatory`: its M bit is set and policed. */
export function readValue(
  context: Context,
  avp: KnownAvp,
  bin: Buffer,
  start: number,
  end: number,
  mandatory: boolean,
): unknown {
  const { type } = avp;
  if (avp.custom) {
    let codec: ReturnType<typeof avp.custom> | undefined;
    try {
      codec = avp.custom();
      return codec.decode(copyOf(bin, start, end), { name: avp.name, type });
    } catch (thrown) {
      // What a codec throws may quote the value, which a decode error never does.
      const problem = codec ? 'was refused by its custom codec' : `has no custom codec: ${messageOf(thrown)}`;
      return new BadData(Result.invalidAvpValue, problem);
    }
  }
  const length = end - start;
  if (length !== (FIXED_SIZE[type] ?? length)) return badLength(type, length);
  switch (type) {
    case 'OctetString':
    case 'Grouped':
      return copyOf(bin, start, end);
    case 'Integer32':
      return int32At(bin, start);
    case 'Unsigned32':
      return int32At(bin, start) >>> 0;
    case 'Integer64':
      return bin.readBigInt64BE(start);
    case 'Unsigned64':
      return bin.readBigUInt64BE(start);
    case 'Float32':
      return bin.readFloatBE(start);
    case 'Float64':
      return bin.readDoubleBE(start);
    case 'Time':
      return new Date((int32At(bin, start) + TIME_OVERFLOW) * 1000);
    case 'Enumerated': {
      const value = int32At(bin, start);
      return avp.values.get(value) ?? (mandatory && avp.values.size > 0 ? UNDEFINED_VALUE : value);
    }
    case 'Address':
      return readAddress(bin, start, end) ?? badLength(type, length);
    case 'DiameterURI':
      return parseUri(bin.toString('latin1', start, end), context.rfc3588) ?? NOT_A_URI;
    default: {
      if (length === 0 && type === 'DiameterIdentity') return badLength(type, length);
      if (context.options.stringDecode) return readText(bin, start, end) ?? NOT_UTF8;
      return isUtf8(bin.subarray(start, end)) ? copyOf(bin, start, end) : NOT_UTF8;
    }
  }
}
