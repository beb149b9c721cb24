/** What the pcap and pcapng readers have in common. */

/** Far more than any capture tool's longest frame. A longer record is damage, and is not waited for. */
export const LONGEST_RECORD = 16 * 2 ** 20;

/** A fault after which the next record cannot be found. */
export class Damage extends Error {}

export interface FileFormat {
  /** Reads the record at `at`, and returns its size. Returns 0 if it is not all there yet. May throw `Damage`. */
  read(bytes: Buffer, at: number): number;
}

/** Numbers in the byte order of the machine that wrote the file. */
export interface ByteOrder {
  uint16(bytes: Buffer, at: number): number;
  uint32(bytes: Buffer, at: number): number;
  int64(bytes: Buffer, at: number): bigint;
}

export const BIG_ENDIAN: ByteOrder = {
  uint16: (bytes, at) => bytes.readUInt16BE(at),
  uint32: (bytes, at) => bytes.readUInt32BE(at),
  int64: (bytes, at) => bytes.readBigInt64BE(at),
};

export const LITTLE_ENDIAN: ByteOrder = {
  uint16: (bytes, at) => bytes.readUInt16LE(at),
  uint32: (bytes, at) => bytes.readUInt32LE(at),
  int64: (bytes, at) => bytes.readBigInt64LE(at),
};

/** The order in which the four bytes at `at` are one of these numbers. */
export const orderOf = (bytes: Buffer, at: number, magics: readonly number[]): ByteOrder | undefined =>
  at + 4 <= bytes.length
    ? [BIG_ENDIAN, LITTLE_ENDIAN].find((order) => magics.includes(order.uint32(bytes, at)))
    : undefined;
