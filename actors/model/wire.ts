/** Header fields read straight from a message's bytes, for decisions that come before decoding. */
import { HEADER_BYTES, int32At } from '../../dictionaries/codec/index.js';

export { HEADER_BYTES, isProtocolError, RELAY_APPLICATION } from '../../dictionaries/codec/index.js';

export const COMMON_APPLICATION = 0;

export const CAPABILITIES_EXCHANGE = 257;
export const DEVICE_WATCHDOG = 280;
export const DISCONNECT_PEER = 282;

/** RFC 6733 5.3.1, 5.4.1 and 5.5.1: these concern one connection, and must not fail over to another. */
export const isPeerCommand = (applicationId: number, commandCode: number): boolean =>
  applicationId === COMMON_APPLICATION &&
  [CAPABILITIES_EXCHANGE, DEVICE_WATCHDOG, DISCONNECT_PEER].includes(commandCode);

/** The Result-Codes that the stack itself uses (RFC 6733 7.1). */
export const Result = {
  SUCCESS: 2001,
  COMMAND_UNSUPPORTED: 3001,
  UNABLE_TO_DELIVER: 3002,
  REALM_NOT_SERVED: 3003,
  TOO_BUSY: 3004,
  LOOP_DETECTED: 3005,
  REDIRECT_INDICATION: 3006,
  APPLICATION_UNSUPPORTED: 3007,
  UNKNOWN_PEER: 3010,
  ELECTION_LOST: 4003,
  AVP_OCCURS_TOO_MANY_TIMES: 5009,
  NO_COMMON_APPLICATION: 5010,
  UNABLE_TO_COMPLY: 5012,
  NO_COMMON_SECURITY: 5017,
} as const;

export const isSuccess = (code: number): boolean => code >= 2000 && code < 3000;

const uint24 = (bin: Buffer, at: number): number =>
  ((bin[at] ?? 0) << 16) | ((bin[at + 1] ?? 0) << 8) | (bin[at + 2] ?? 0);
const uint32 = (bin: Buffer, at: number): number => int32At(bin, at) >>> 0;

export const lengthAt = (bytes: Buffer, start: number): number => uint24(bytes, start + 1);
export const isRequest = (bin: Buffer): boolean => ((bin[4] ?? 0) & 0x80) !== 0;
export const commandOf = (bin: Buffer): number => uint24(bin, 5);
export const applicationOf = (bin: Buffer): number => uint32(bin, 8);
export const hopByHopOf = (bin: Buffer): number => uint32(bin, 12);

export const endToEndOf = (bin: Buffer): number => uint32(bin, 16);

export function hasValidLength(bin: Buffer): boolean {
  return bin.length >= HEADER_BYTES && bin.length % 4 === 0 && lengthAt(bin, 0) === bin.length;
}

/** Whether the first base AVP with this code has exactly this data, or there is no such AVP. */
export function lacksOrEquals(bin: Buffer, code: number, data: Buffer): boolean {
  for (let at = HEADER_BYTES; at + 8 <= bin.length; ) {
    const word = int32At(bin, at + 4);
    const length = word & 0xffffff;
    if (length < 8) break;
    if (word >= 0 && int32At(bin, at) === code) {
      let differs = (length - 8) ^ data.length;
      // For a host's name, a loop is faster than the call into `Buffer.compare`.
      for (let index = 0; index < data.length; index++)
        differs |= (bin[at + 8 + index] ?? 0) ^ (data[index] ?? 0);
      return differs === 0;
    }
    at += (length + 3) & ~3;
  }
  return true;
}
