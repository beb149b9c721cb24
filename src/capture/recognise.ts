/** Tells Diameter and TLS from other bytes, with no help from a port. */
import { lengthAt } from '../../actors/model/wire.js';
import { AvpFlag, HEADER_BYTES, int32At, MAX_LENGTH, padded } from '../../dictionaries/codec/wire.js';

export const AVP_HEADER_BYTES = 8;
/** So many sound AVPs in a row are no accident. Stopping there keeps a search linear. */
const ENOUGH_AVPS = 32;
const RESERVED_COMMAND_FLAGS = 0x0f;
const RESERVED_AVP_FLAGS = 0x1f;
const LONGEST_USUAL_MESSAGE = 0xffff;
const LONGEST_USUAL_FIRST_AVP = 1024;
/** RFC 5246 6.2.3. */
const LONGEST_TLS_RECORD = 2 ** 14 + 2048;

export const hasSoundHeader = (bytes: Buffer, at: number): boolean =>
  bytes[at] === 1 && lengthAt(bytes, at) % 4 === 0 && ((bytes[at + 4] ?? 0) & RESERVED_COMMAND_FLAGS) === 0;

/** Whether a message starts here: a sound header, and AVPs that fill it. `partial` means yes so far. */
export function judge(bytes: Buffer, at: number): 'whole' | 'partial' | 'no' {
  if (at + 4 > bytes.length) return bytes[at] === 1 ? 'partial' : 'no';
  const length = lengthAt(bytes, at);
  if (!hasSoundHeader(bytes, at) || length < HEADER_BYTES + AVP_HEADER_BYTES) return 'no';
  const end = at + length;
  for (let avp = at + HEADER_BYTES, count = 0; avp < end && count < ENOUGH_AVPS; count++) {
    if (avp + AVP_HEADER_BYTES > end) return 'no';
    if (avp + AVP_HEADER_BYTES > bytes.length) break;
    const word = int32At(bytes, avp + 4);
    const size = word & MAX_LENGTH;
    if ((word >>> 24) & RESERVED_AVP_FLAGS || size < AVP_HEADER_BYTES || avp + size > end) return 'no';
    avp += padded(size);
  }
  return end <= bytes.length ? 'whole' : 'partial';
}

/**
 * Whether what `judge` accepts may rather be other data, or the inside of a message, where many bytes are 1.
 * Waiting for the end of such a false message would hold up the real ones.
 */
export function isLookalike(bytes: Buffer, at: number, startsSegment: boolean): boolean {
  // A value such as 3GPP's application ids, and then the next AVP's flags where an application id would start.
  if (!startsSegment && (bytes[at + 8] ?? 0) >= AvpFlag.mandatory && bytes[at + 8] !== 0xff) return true;
  // Tables of small numbers in other traffic. Command codes start at 256 (RFC 6733 11.2.1).
  if (!startsSegment && (int32At(bytes, at + 4) & MAX_LENGTH) < 256 && at + 8 <= bytes.length) return true;
  // The header of most base AVPs, read from its third byte, is that of a long message.
  if (lengthAt(bytes, at) <= LONGEST_USUAL_MESSAGE) return false;
  return !startsSegment || (int32At(bytes, at + HEADER_BYTES + 4) & MAX_LENGTH) > LONGEST_USUAL_FIRST_AVP;
}

/** Whether a whole message starts anywhere from `start` on. */
export function hidesMessage(bytes: Buffer, start = 0): boolean {
  for (let at = bytes.indexOf(1, start); at >= 0; at = bytes.indexOf(1, at + 1))
    if (judge(bytes, at) === 'whole' && !isLookalike(bytes, at, false)) return true;
  return false;
}

/** Whether the bytes start with the header of a TLS or DTLS record. */
export function startsTls(bytes: Buffer): boolean {
  const type = bytes[0] ?? 0;
  if (type < 20 || type > 23 || bytes.length < 5) return false;
  const version = bytes.readUInt16BE(1);
  if (version === 0xfeff || version === 0xfefd) return true;
  return version >= 0x0300 && version <= 0x0304 && bytes.readUInt16BE(3) <= LONGEST_TLS_RECORD;
}

/** Differs between two messages, whose headers have different identifiers, and not for a retransmission. */
export function fingerprint(bytes: Buffer): number {
  let hash = 0;
  for (let at = 0; at < HEADER_BYTES; at += 4) hash = Math.imul(hash ^ int32At(bytes, at), 0x01000193);
  return hash;
}
