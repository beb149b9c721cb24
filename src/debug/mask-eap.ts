/** The secret parts of an EAP packet (RFC 3748 4). The rest is kept, so that the exchange can be read. */

type Range = [start: number, end: number];

const TYPE_DATA = 5;

/** Identity, Notification and Nak, and the methods inside TLS: EAP-TLS, TTLS, PEAP, FAST and TEAP. */
const PUBLIC_TYPES = [1, 2, 3, 13, 21, 25, 43, 55];
/** EAP-SIM, EAP-AKA and EAP-AKA'. */
const SIM_TYPES = [18, 23, 50];
/** How many bytes of counts and opcodes lead the data of MD5-Challenge, LEAP, MS-CHAP-V2 and expanded types. */
const PREAMBLES: Record<number, number> = { 4: 1, 17: 3, 26: 5, 254: 7 };

/** Where the value starts in AT_RAND, AT_AUTN, AT_RES, AT_AUTS, AT_NONCE_MT and AT_MAC (RFC 4187 10). */
const VALUE_OFFSETS: Record<number, number> = { 1: 4, 2: 4, 3: 4, 4: 2, 7: 4, 11: 4 };

function* secretAttributes(eap: Buffer): Generator<Range> {
  // A subtype and two reserved bytes come first.
  for (let at = TYPE_DATA + 3; at < eap.length; ) {
    const end = at + 4 * (eap[at + 1] ?? 0);
    if (end === at || end > eap.length) return yield [at, eap.length];
    const offset = VALUE_OFFSETS[eap.readUInt8(at)];
    if (offset !== undefined) yield [at + offset, end];
    at = end;
  }
}

export function secretsOfEap(eap: Buffer): Iterable<Range> {
  if (eap.length < 4 || eap.readUInt16BE(2) !== eap.length) return [[0, eap.length]];
  const type = eap[TYPE_DATA - 1];
  if (type === undefined || PUBLIC_TYPES.includes(type)) return [];
  if (SIM_TYPES.includes(type)) return secretAttributes(eap);
  return [[Math.min(TYPE_DATA + (PREAMBLES[type] ?? 0), eap.length), eap.length]];
}
