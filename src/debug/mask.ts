/**
 * Hides keys and passwords in a copy of a message. It uses no dictionary, since a relay has none: it looks
 * inside every AVP as if that were a group. Lengths stay as they are, so the copy reads as the message does.
 */
import { hasValidLength } from '../../actors/model/wire.js';
import { AvpCursor, HEADER_BYTES } from '../../dictionaries/codec/wire.js';
import { secretsOfEap } from './mask-eap.js';
import { EAP_PAYLOADS, isSecret } from './secret-avps.js';

/** An asterisk, which leaves a UTF8String valid. */
export const MASK = 0x2a;

const AVP_HEADER = 8;
const VERSION = 1;
const RESERVED_FLAGS = 0x1f;
const EAP_CODES = Object.values(EAP_PAYLOADS);

const holdsSecret = ({ code, vendorId, dataStart, end }: AvpCursor): boolean =>
  isSecret(code, vendorId, end - dataStart);

function maskValue({ bin, code, vendorId, dataStart, end }: AvpCursor, copy: Buffer): void {
  if (vendorId || !EAP_CODES.includes(code)) copy.fill(MASK, dataStart, end);
  else
    for (const [from, to] of secretsOfEap(bin.subarray(dataStart, end)))
      copy.fill(MASK, dataStart + from, dataStart + to);
}

/**
 * Where the data of the first secret starts, in bytes whose AVP lengths do not add up.
 * @param expected Whether an AVP is due at an offset. Elsewhere, four bytes such as User-Password's code
 * 00000002 may be part of an address, so an AVP without a vendor must also have sound flags and length.
 */
function findSecret(bin: Buffer, start: number, end: number, expected: (at: number) => boolean): number {
  for (let at = start; at + AVP_HEADER < end; at++) {
    // Every secret's code fits in two bytes.
    if (bin[at] !== 0 || bin[at + 1] !== 0 || (bin[at + 2] === 0 && bin[at + 3] === 0)) continue;
    const avp = new AvpCursor(bin, at, end);
    const isSound = avp.next() && (avp.flags & RESERVED_FLAGS) === 0;
    if (holdsSecret(avp) && (isSound || avp.vendorId || expected(at))) return Math.min(avp.dataStart, end);
  }
  return end;
}

/** Where the AVP with an impossible length starts, and the one before it, whose length may be the wrong one. */
function findBreak(avps: AvpCursor): { suspect: number; broken: number } | undefined {
  let suspect: number | undefined;
  while (avps.next()) suspect = avps.start;
  return avps.broken ? { suspect: suspect ?? avps.start, broken: avps.start } : undefined;
}

export function maskSecrets(bin: Buffer): Buffer {
  const copy = Buffer.from(bin);
  // After a wrong Message Length, what arrives as a message may begin in the middle of a key.
  if (bin[0] !== VERSION && !hasValidLength(bin)) return copy.fill(MASK);
  // A list and no recursion, because a peer chooses how deep its groups go.
  const lists: [start: number, end: number][] = [[HEADER_BYTES, bin.length]];
  for (let list = lists.pop(); list; list = lists.pop()) {
    const [start, end] = list;
    const fault = findBreak(new AvpCursor(bin, start, end));
    for (const avps = new AvpCursor(bin, start, end); avps.next(); ) {
      if (holdsSecret(avps)) maskValue(avps, copy);
      else if (avps.start !== fault?.suspect && avps.end - avps.dataStart > AVP_HEADER)
        lists.push([avps.dataStart, avps.end]);
    }
    if (!fault) continue;
    // No length can be trusted from here on, so a secret is taken to run to the end.
    const expected = (at: number): boolean => start === HEADER_BYTES || at === fault.broken;
    // An AVP whose length is too great may have swallowed a secret, and have its last bytes as padding.
    const limit = Math.min((end + 3) & ~3, bin.length);
    copy.fill(MASK, findSecret(bin, fault.suspect, limit, expected), limit);
  }
  return copy;
}
