/** The pcap file format: a header, then a record for each frame. */
import { type ByteOrder, Damage, type FileFormat, LONGEST_RECORD, orderOf } from './file-format.js';
import type { FrameReader } from './frames.js';

const Magic = { microseconds: 0xa1b2c3d4, nanoseconds: 0xa1b23c4d } as const;
const FILE_HEADER_BYTES = 24;
const RECORD_HEADER_BYTES = 16;

export const pcapOrder = (start: Buffer): ByteOrder | undefined => orderOf(start, 0, Object.values(Magic));

export class Pcap implements FileFormat {
  #linkType: number | undefined;
  #ticksPerMillisecond = 1;

  constructor(
    private readonly frames: FrameReader,
    private readonly order: ByteOrder,
  ) {}

  read(bytes: Buffer, at: number): number {
    const { uint32 } = this.order;
    const linkType = this.#linkType;
    if (linkType === undefined) {
      if (at + FILE_HEADER_BYTES > bytes.length) return 0;
      this.#ticksPerMillisecond = uint32(bytes, at) === Magic.nanoseconds ? 1e6 : 1e3;
      // The upper bits tell of a checksum after each frame, which IP's own length leaves out.
      this.#linkType = uint32(bytes, at + 20) & 0xffff;
      return FILE_HEADER_BYTES;
    }
    const start = at + RECORD_HEADER_BYTES;
    if (start > bytes.length) return 0;
    const captured = uint32(bytes, at + 8);
    if (captured > LONGEST_RECORD) throw new Damage(`a frame claims to have ${captured} bytes`);
    if (start + captured > bytes.length) return 0;
    const time = uint32(bytes, at) * 1000 + uint32(bytes, at + 4) / this.#ticksPerMillisecond;
    const data = bytes.subarray(start, start + captured);
    this.frames.push({ linkType, data, time, length: uint32(bytes, at + 12) });
    return RECORD_HEADER_BYTES + captured;
  }
}
