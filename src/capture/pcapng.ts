/** The pcapng file format: sections of blocks, each section with its own byte order and interfaces. */
import { padded } from '../../dictionaries/codec/wire.js';
import {
  BIG_ENDIAN,
  type ByteOrder,
  Damage,
  type FileFormat,
  LONGEST_RECORD,
  orderOf,
} from './file-format.js';
import type { FrameReader } from './frames.js';

const Block = { section: 0x0a0d0d0a, interface: 1, oldPacket: 2, simplePacket: 3, packet: 6 } as const;
/** Journal entries and custom blocks, to which Wireshark gives frame numbers too. */
const NUMBERED = [9, 0x00000bad, 0x40000bad];
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const Option = { end: 0, timeResolution: 9, timeOffset: 14 } as const;
/** The type and the length before the body, and the length again after it. */
const BLOCK_FRAME_BYTES = 12;
const PACKET_FIELDS_BYTES = 20;
const MAX_INTERFACES = 65_536;

interface Interface {
  readonly linkType: number;
  readonly snapLength: number;
  ticksPerSecond: number;
  offsetSeconds: number;
}

/** The byte order of the section that starts at `at`, if one does. */
export const sectionOrder = (bytes: Buffer, at = 0): ByteOrder | undefined =>
  orderOf(bytes, at, [Block.section]) && orderOf(bytes, at + 8, [BYTE_ORDER_MAGIC]);

export class Pcapng implements FileFormat {
  #order = BIG_ENDIAN;
  #interfaces: Interface[] = [];

  constructor(private readonly frames: FrameReader) {}

  read(bytes: Buffer, at: number): number {
    if (at + BLOCK_FRAME_BYTES > bytes.length) return 0;
    const type = this.#order.uint32(bytes, at);
    const order = type === Block.section ? sectionOrder(bytes, at) : this.#order;
    if (!order) throw new Damage('a section has no byte order');
    const size = order.uint32(bytes, at + 4);
    if (size < BLOCK_FRAME_BYTES || size % 4 !== 0 || size > LONGEST_RECORD)
      throw new Damage(`a block claims to have ${size} bytes`);
    if (at + size > bytes.length) return 0;
    if (order.uint32(bytes, at + size - 4) !== size) throw new Damage("a block's two lengths differ");
    this.#order = order;
    const body = bytes.subarray(at + 8, at + size - 4);
    if (type === Block.packet || type === Block.oldPacket) this.#packet(type, body);
    else if (type === Block.simplePacket) this.#simplePacket(body);
    else if (type === Block.interface) this.#interface(body);
    else if (type === Block.section) this.#interfaces = [];
    else if (NUMBERED.includes(type)) this.frames.count();
    return size;
  }

  #interface(body: Buffer): void {
    const { uint16, uint32, int64 } = this.#order;
    if (body.length < 8) throw new Damage("an interface's description is too short");
    if (this.#interfaces.length >= MAX_INTERFACES)
      throw new Damage(`a section has over ${MAX_INTERFACES} interfaces`);
    const described = {
      linkType: uint16(body, 0),
      snapLength: uint32(body, 4),
      ticksPerSecond: 1e6,
      offsetSeconds: 0,
    };
    for (let at = 8; at + 4 <= body.length; ) {
      const [code, length] = [uint16(body, at), uint16(body, at + 2)];
      if (code === Option.end || at + 4 + length > body.length) break;
      if (code === Option.timeResolution && length === 1) {
        const exponent = body.readUInt8(at + 4);
        described.ticksPerSecond = exponent & 0x80 ? 2 ** (exponent & 0x7f) : 10 ** exponent;
      } else if (code === Option.timeOffset && length === 8)
        described.offsetSeconds = Number(int64(body, at + 4));
      at += 4 + padded(length);
    }
    this.#interfaces.push(described);
  }

  #packet(type: number, body: Buffer): void {
    const { uint16, uint32 } = this.#order;
    const end = body.length < PACKET_FIELDS_BYTES ? Number.NaN : PACKET_FIELDS_BYTES + uint32(body, 12);
    if (!(end <= body.length)) return this.frames.fault('damaged', 'a frame is longer than its block');
    const from = this.#describedAs(type === Block.oldPacket ? uint16(body, 0) : uint32(body, 0));
    if (!from) return;
    const ticks = uint32(body, 4) * 2 ** 32 + uint32(body, 8);
    const time = ticks / (from.ticksPerSecond / 1000) + from.offsetSeconds * 1000;
    const data = body.subarray(PACKET_FIELDS_BYTES, end);
    this.frames.push({ linkType: from.linkType, data, time, length: uint32(body, 16) });
  }

  /** It has no time, and only the interface's snap length tells its data from its padding. */
  #simplePacket(body: Buffer): void {
    if (body.length < 4) return this.frames.fault('damaged', 'a frame is longer than its block');
    const from = this.#describedAs(0);
    if (!from) return;
    const length = this.#order.uint32(body, 0);
    const data = body.subarray(4, 4 + Math.min(length, from.snapLength || length));
    this.frames.push({ linkType: from.linkType, data, time: 0, length });
  }

  #describedAs(id: number): Interface | undefined {
    const described = this.#interfaces[id];
    if (!described) this.frames.fault('damaged', `a frame is from interface ${id}, which is not described`);
    return described;
  }
}
