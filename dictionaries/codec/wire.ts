import { Buffer } from 'node:buffer';
import type { Header } from '../packet.js';

export const HEADER_BYTES = 20;
export const MAX_LENGTH = 0xffffff;
export const RELAY_APPLICATION = 0xffffffff;

export const CommandFlag = { request: 0x80, proxiable: 0x40, error: 0x20, retransmitted: 0x10 } as const;
export const AvpFlag = { vendor: 0x80, mandatory: 0x40, protected: 0x20 } as const;

/** The base AVPs that the codec itself reads or writes. */
export const AvpCode = {
  authApplicationId: 258,
  acctApplicationId: 259,
  vendorSpecificApplicationId: 260,
  sessionId: 263,
  originHost: 264,
  vendorId: 266,
  resultCode: 268,
  failedAvp: 279,
  proxyHost: 280,
  errorMessage: 281,
  routeRecord: 282,
  destinationRealm: 283,
  proxyInfo: 284,
  destinationHost: 293,
  originRealm: 296,
  experimentalResult: 297,
  experimentalResultCode: 298,
} as const;

/** The Result-Codes that the codec reports (RFC 6733 7.1). */
export const Result = {
  commandUnsupported: 3001,
  invalidHeaderBits: 3008,
  avpUnsupported: 5001,
  invalidAvpValue: 5004,
  missingAvp: 5005,
  avpNotAllowed: 5008,
  avpOccursTooManyTimes: 5009,
  unsupportedVersion: 5011,
  unableToComply: 5012,
  invalidAvpLength: 5014,
  invalidMessageLength: 5015,
} as const;

/** Protocol errors are the ones sent with the E bit (RFC 6733 7.1.3). */
export const isProtocolError = (resultCode: unknown): boolean =>
  typeof resultCode === 'number' && resultCode >= 3000 && resultCode < 4000;

export const padded = (length: number): number => (length + 3) & ~3;

/** Bytes past the end read as zero. */
export function int32At(bin: Uint8Array, at: number): number {
  return (
    ((bin[at] as number) << 24) |
    ((bin[at + 1] as number) << 16) |
    ((bin[at + 2] as number) << 8) |
    (bin[at + 3] as number)
  );
}

export function putInt32(bin: Uint8Array, at: number, value: number): void {
  bin[at] = value >>> 24;
  bin[at + 1] = value >>> 16;
  bin[at + 2] = value >>> 8;
  bin[at + 3] = value;
}

/** A copy that shares no memory with `bin`. */
export function copyOf(bin: Uint8Array, start: number, end: number): Buffer {
  const length = end - start;
  if (length > 64) {
    const copy = Buffer.allocUnsafe(length);
    copy.set(bin.subarray(start, end));
    return copy;
  }
  // V8 keeps up to 64 bytes on its heap, so a small value does not even pin Node's pool.
  const copy = Buffer.alloc(length);
  for (let index = 0; index < length; index++) copy[index] = bin[start + index] as number;
  return copy;
}

/** The header of a message of at least 20 bytes. */
export function readHeader(bin: Uint8Array): Header {
  const first = int32At(bin, 0);
  const second = int32At(bin, 4);
  const flags = second >>> 24;
  return {
    version: first >>> 24,
    length: first & MAX_LENGTH,
    commandCode: second & MAX_LENGTH,
    applicationId: int32At(bin, 8) >>> 0,
    hopByHopId: int32At(bin, 12) >>> 0,
    endToEndId: int32At(bin, 16) >>> 0,
    isRequest: (flags & CommandFlag.request) !== 0,
    isProxiable: (flags & CommandFlag.proxiable) !== 0,
    isError: (flags & CommandFlag.error) !== 0,
    isRetransmitted: (flags & CommandFlag.retransmitted) !== 0,
  };
}

/** Fills the first 20 bytes of a complete message. */
export function putHeader(
  bin: Buffer,
  flags: number,
  commandCode: number,
  applicationId: number,
  hopByHopId: number,
  endToEndId: number,
): Buffer {
  putInt32(bin, 0, (1 << 24) | bin.length);
  putInt32(bin, 4, (flags << 24) | commandCode);
  putInt32(bin, 8, applicationId);
  putInt32(bin, 12, hopByHopId);
  putInt32(bin, 16, endToEndId);
  return bin;
}

function setFlag(bin: Uint8Array, flag: number, on: boolean | undefined): void {
  if (on !== undefined) bin[4] = on ? (bin[4] as number) | flag : (bin[4] as number) & ~flag;
}

/** Sets the version, identifiers and flags in place. The length, command and application stay. */
export function patchHeader(bin: Uint8Array, header: Partial<Header>): void {
  if (header.version !== undefined) bin[0] = header.version;
  if (header.hopByHopId !== undefined) putInt32(bin, 12, header.hopByHopId);
  if (header.endToEndId !== undefined) putInt32(bin, 16, header.endToEndId);
  setFlag(bin, CommandFlag.request, header.isRequest);
  setFlag(bin, CommandFlag.proxiable, header.isProxiable);
  setFlag(bin, CommandFlag.error, header.isError);
  setFlag(bin, CommandFlag.retransmitted, header.isRetransmitted);
}

/** What an AVP's header says, apart from the length. */
export interface AvpHead {
  readonly code: number;
  readonly flags: number;
  readonly vendorId?: number | undefined;
}

/** Steps through the AVPs of a message or group. Every step moves forward, so no input can make it loop. */
export class AvpCursor implements AvpHead {
  code = 0;
  flags = 0;
  vendorId: number | undefined = undefined;
  start = 0;
  dataStart = 0;
  /** Where the data ends, before any padding. */
  end: number;
  /** Set when `next` stopped at an AVP Length that is too small or overruns. The head is that AVP's. */
  broken = false;

  constructor(
    readonly bin: Buffer,
    private position = HEADER_BYTES,
    readonly limit = bin.length,
  ) {
    this.end = position;
  }

  next(): boolean {
    const { position: start, limit } = this;
    if (start >= limit) return false;
    // RFC 6733 7.1.5: a header that is cut short is completed with zeros.
    const whole = start + 12 <= limit;
    const word = whole ? int32At(this.bin, start + 4) : this.cutWord(start + 4);
    this.code = (whole ? int32At(this.bin, start) : this.cutWord(start)) >>> 0;
    this.flags = word >>> 24;
    this.vendorId =
      word < 0 ? (whole ? int32At(this.bin, start + 8) : this.cutWord(start + 8)) >>> 0 : undefined;
    this.start = start;
    this.dataStart = start + (word < 0 ? 12 : 8);
    this.end = start + (word & MAX_LENGTH);
    if (this.end < this.dataStart || this.end > limit) {
      this.broken = true;
      this.position = limit;
      return false;
    }
    this.position = start + padded(word & MAX_LENGTH);
    return true;
  }

  /** Moves to the next AVP that has this code and no vendor. */
  find(code: number): boolean {
    while (this.next()) if (this.code === code && this.vendorId === undefined) return true;
    return false;
  }

  members(): AvpCursor {
    return new AvpCursor(this.bin, this.dataStart, this.end);
  }

  private cutWord(at: number): number {
    let word = 0;
    for (let index = at; index < at + 4; index++) {
      word = (word << 8) | (index < this.limit ? (this.bin[index] as number) : 0);
    }
    return word;
  }
}
