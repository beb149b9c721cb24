/** 3GPP-User-Location-Info (TS 29.061 16.4.7.2): a type, then one or two identities, each a PLMN id and numbers. */
import { isInteger } from '../../actors/util/checks.js';
import { bytesOf, cannotDecode, cannotEncode } from './checks.js';
import { decodePlmn, encodePlmn, type Plmn } from './plmn.js';

/** Where a phone is. It has one of these, or `tai` with `ecgi` or `enodeb`, or `tai5gs` with `ncgi`. */
export interface UserLocation {
  cgi?: Plmn & { lac: number; ci: number };
  sai?: Plmn & { lac: number; sac: number };
  rai?: Plmn & { lac: number; rac: number };
  tai?: Plmn & { tac: number };
  ecgi?: Plmn & { eci: number };
  /** A macro eNodeB. */
  enodeb?: Plmn & { id: number };
  tai5gs?: Plmn & { tac: number };
  ncgi?: Plmn & { nci: number };
}

type Kind = keyof UserLocation;
type Identity = Plmn & Record<string, string | number>;

/** The numbers after the PLMN id, by their bits. Each takes whole octets, with any spare bits first. */
const FIELDS: Record<Kind, Record<string, number>> = {
  cgi: { lac: 16, ci: 16 },
  sai: { lac: 16, sac: 16 },
  rai: { lac: 16, rac: 8 },
  tai: { tac: 16 },
  ecgi: { eci: 28 },
  enodeb: { id: 20 },
  tai5gs: { tac: 24 },
  ncgi: { nci: 36 },
};

/** By Geographic Location Type. */
const TYPES = new Map<number, readonly Kind[]>([
  [0, ['cgi']],
  [1, ['sai']],
  [2, ['rai']],
  [128, ['tai']],
  [129, ['ecgi']],
  [130, ['tai', 'ecgi']],
  [131, ['enodeb']],
  [132, ['tai', 'enodeb']],
  [135, ['ncgi']],
  [136, ['tai5gs']],
  [137, ['tai5gs', 'ncgi']],
]);

const WHAT = '3GPP-User-Location-Info';
const PLMN_BYTES = 3;

/** The exception is the NCI, a bit string of TS 38.413 9.3.1.7, whose four spare bits come last. */
const scaleOf = (name: string): number => (name === 'nci' ? 16 : 1);

const octets = (bits: number): number => Math.ceil(bits / 8);
const sizeOf = (kind: Kind): number =>
  Object.values(FIELDS[kind]).reduce((size, bits) => size + octets(bits), PLMN_BYTES);

/** A RAC has one octet, in a field of two whose second is all ones (TS 29.274 8.21.3). */
const fillerAfter = (kinds: readonly Kind[]): Buffer =>
  kinds.includes('rai') ? Buffer.of(0xff) : Buffer.of();

function encodeIdentity(kind: Kind, identity: Plmn): Buffer {
  const numbers = Object.entries(FIELDS[kind]).map(([name, bits]) => {
    const value: unknown = Reflect.get(identity, name);
    if (typeof value !== 'number' || !isInteger(value, 0, 2 ** bits - 1))
      cannotEncode(WHAT, `${kind}.${name} must be an integer from 0 to ${2 ** bits - 1}`);
    const data = Buffer.alloc(octets(bits));
    data.writeUIntBE(value * scaleOf(name), 0, data.length);
    return data;
  });
  return Buffer.concat([encodePlmn(identity), ...numbers]);
}

/** One identity alone, as S6a's Tracking-Area-Identity and its like hold it. */
export function decodeIdentity(kind: Kind, data: Uint8Array): Identity {
  const bytes = bytesOf(kind, data, sizeOf(kind));
  const identity: Identity = { ...decodePlmn(bytes.subarray(0, PLMN_BYTES)) };
  let at = PLMN_BYTES;
  for (const [name, bits] of Object.entries(FIELDS[kind])) {
    identity[name] = Math.floor(bytes.readUIntBE(at, octets(bits)) / scaleOf(name)) % 2 ** bits;
    at += octets(bits);
  }
  return identity;
}

/** The bytes of a 3GPP-User-Location-Info. Its type follows from the identities given. */
export function encodeUserLocation(location: UserLocation): Buffer {
  const given = Object.entries(location).flatMap(([kind, identity]) => (identity ? kind : []));
  for (const [type, kinds] of TYPES) {
    if (kinds.length !== given.length || !kinds.every((kind) => given.includes(kind))) continue;
    const identities = kinds.flatMap((kind) => (location[kind] ? encodeIdentity(kind, location[kind]) : []));
    return Buffer.concat([Buffer.of(type), ...identities, fillerAfter(kinds)]);
  }
  const choices = [...TYPES.values()].map((kinds) => kinds.join(' with ')).join(', ');
  return cannotEncode(WHAT, `expected one of ${choices}; got ${given.join(' with ') || 'none'}`);
}

/** Reads a 3GPP-User-Location-Info. */
export function decodeUserLocation(data: Uint8Array): UserLocation {
  const [type = cannotDecode(WHAT, 'it is empty')] = bytesOf(WHAT, data);
  const kinds = TYPES.get(type) ?? cannotDecode(WHAT, `Geographic Location Type ${type} is not supported`);
  const size = kinds.reduce((sum, kind) => sum + sizeOf(kind), 1 + fillerAfter(kinds).length);
  const bytes = bytesOf(`${WHAT} of type ${type}`, data, size);
  let at = 1;
  return Object.fromEntries(
    kinds.map((kind) => {
      at += sizeOf(kind);
      return [kind, decodeIdentity(kind, bytes.subarray(at - sizeOf(kind), at))];
    }),
  );
}
