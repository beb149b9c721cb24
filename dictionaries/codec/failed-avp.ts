import type { Avp } from '../packet.js';
import { FIXED_SIZE } from './read-value.js';
import type { KnownAvp } from './schema.js';
import { AvpCode, AvpFlag, type AvpHead, padded, putInt32 } from './wire.js';
import { baseAvp, Writer } from './writer.js';

/** An AVP's header with what a dictionary knows of it. */
export function avpOf({ code, flags, vendorId }: AvpHead, data: Buffer, known?: KnownAvp): Avp {
  const isMandatory = (flags & AvpFlag.mandatory) !== 0;
  const needEncryption = (flags & AvpFlag.protected) !== 0;
  const avp: Avp =
    vendorId === undefined
      ? { code, isMandatory, needEncryption, data }
      : { code, vendorId, isMandatory, needEncryption, data };
  if (known) {
    avp.name = known.name;
    avp.type = known.type;
  }
  return avp;
}

export function headOf(avp: Pick<Avp, 'code' | 'vendorId'> & Partial<Avp>): AvpHead {
  const flags =
    (avp.vendorId === undefined ? 0 : AvpFlag.vendor) |
    (avp.isMandatory ? AvpFlag.mandatory : 0) |
    (avp.needEncryption ? AvpFlag.protected : 0);
  return { code: avp.code, flags, vendorId: avp.vendorId };
}

const LEAST_SIZE = { ...FIXED_SIZE, Address: 6, DiameterIdentity: 1 };

/** RFC 6733 7.5: an AVP that is missing or cannot be delimited is shown with zeros of its type's least length. */
export function zeroedAvp(head: AvpHead, known?: KnownAvp): Avp {
  return avpOf(head, Buffer.alloc((known && LEAST_SIZE[known.type]) ?? 0), known);
}

export function labelOf({ code, vendorId }: Pick<AvpHead, 'code' | 'vendorId'>): string {
  return vendorId === undefined ? `AVP ${code}` : `AVP ${code} of vendor ${vendorId}`;
}

const headerSize = ({ vendorId }: Pick<AvpHead, 'vendorId'>): number => (vendorId === undefined ? 8 : 12);

/** `offender` inside `groups` (outermost first), each holding nothing else. All levels share one buffer. */
export function nestedIn(groups: readonly Avp[], offender: Avp): Avp {
  if (groups.length === 0) return offender;
  const chain = [...groups, offender];
  let at = chain.reduce((sum, avp) => sum + headerSize(avp), 0);
  const bytes = Buffer.alloc(at + padded(offender.data.length));
  bytes.set(offender.data, at);
  let inner = offender;
  for (const group of groups.toReversed()) {
    at -= headerSize(inner);
    putInt32(bytes, at, inner.code);
    putInt32(bytes, at + 4, (headOf(inner).flags << 24) | (headerSize(inner) + inner.data.length));
    if (inner.vendorId !== undefined) putInt32(bytes, at + 8, inner.vendorId);
    inner = { ...group, data: bytes.subarray(at), avps: [inner] };
  }
  return inner;
}

const SHORTENED_DATA_BYTES = 64;

/** The same path to the offender, with only the start of its data. */
function shortened(avp: Avp): Avp {
  const groups: Avp[] = [];
  let offender = avp;
  while (offender.avps?.length === 1) {
    groups.push(offender);
    offender = offender.avps[0] as Avp;
  }
  // Part of a group would be malformed.
  const kept = offender.type === 'Grouped' ? 0 : SHORTENED_DATA_BYTES;
  return nestedIn(groups, { ...offender, data: offender.data.subarray(0, kept) });
}

/** A Failed-AVP holding `avp`, shortened if it is over `room` bytes. Undefined if it is still too long. */
export function encodeFailedAvp(avp: Avp, room: number): Buffer | undefined {
  const fits = (each: Avp): boolean => 8 + headerSize(each) + padded(each.data.length) <= room;
  const shown = fits(avp) ? avp : shortened(avp);
  if (!fits(shown)) return undefined;
  return baseAvp(AvpCode.failedAvp, new Writer().avp(headOf(shown), shown.data).finish());
}
