/** A request's AVPs as bytes. Replay sends those, so that it needs no dictionary and changes only what it means to. */
import { AvpCursor, AvpFlag, HEADER_BYTES } from '../../../dictionaries/codec/wire.js';

export interface RawAvp {
  readonly code: number;
  readonly vendorId: number | undefined;
  readonly isMandatory: boolean;
  readonly needEncryption: boolean;
  readonly data: Buffer;
}

/** The top-level AVPs of a message. Undefined if their lengths do not add up. */
export function avpsIn(bin: Buffer): RawAvp[] | undefined {
  const avps: RawAvp[] = [];
  const cursor = new AvpCursor(bin, HEADER_BYTES);
  while (cursor.next()) {
    avps.push({
      code: cursor.code,
      vendorId: cursor.vendorId,
      isMandatory: (cursor.flags & AvpFlag.mandatory) !== 0,
      needEncryption: (cursor.flags & AvpFlag.protected) !== 0,
      data: bin.subarray(cursor.dataStart, cursor.end),
    });
  }
  return cursor.broken ? undefined : avps;
}

/** Its code, if it has no vendor. */
export const baseCodeOf = ({ code, vendorId }: RawAvp): number | undefined =>
  vendorId === undefined ? code : undefined;

export const findAvp = (avps: readonly RawAvp[], code: number): RawAvp | undefined =>
  avps.find((avp) => baseCodeOf(avp) === code);

export function numberIn(avps: readonly RawAvp[], code: number): number | undefined {
  const { data } = findAvp(avps, code) ?? {};
  return data?.length === 4 ? data.readUInt32BE() : undefined;
}
