/** Makes up the IP packets of a TCP connection that lost nothing. The inspector's page runs it too. */

/** `ip` has 4 or 16 bytes, and the same number at both ends. */
export interface TcpEnd {
  readonly ip: readonly number[];
  readonly port: number;
}

const Flag = { syn: 0x02, push: 0x08, ack: 0x10 } as const;
const TCP = 6;
const TCP_HEADER = 20;
const HOP_LIMIT = 64;
const WINDOW = 65_535;
/** Two of these fit the window with room to spare. Wireshark warns of a window that is filled exactly. */
const LONGEST_SEGMENT = 32_000;

/** RFC 1071. */
function checksum(bytes: Uint8Array, initial = 0): number {
  let sum = initial;
  for (let at = 0; at < bytes.length; at += 2) sum += ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return ~sum & 0xffff;
}

/** An IP packet with `size` bytes of TCP still to be filled in, which directly follow the two addresses. */
function ipPacket(from: TcpEnd, to: TcpEnd, size: number): Uint8Array {
  const isV4 = from.ip.length === 4;
  const header = isV4 ? 20 : 40;
  const packet = new Uint8Array(header + size);
  const view = new DataView(packet.buffer);
  packet.set([...from.ip, ...to.ip], header - 2 * from.ip.length);
  if (isV4) {
    packet.set([0x45, 0, 0, 0, 0, 0, 0x40, 0, HOP_LIMIT, TCP]);
    view.setUint16(2, packet.length);
    view.setUint16(10, checksum(packet.subarray(0, header)));
  } else {
    packet.set([0x60, 0, 0, 0, 0, 0, TCP, HOP_LIMIT]);
    view.setUint16(4, size);
  }
  return packet;
}

interface Side extends TcpEnd {
  /** Its next sequence number, and how many bytes before that await an acknowledgement. */
  next: number;
  unacknowledged: number;
}

function segment(from: Side, to: Side, flags: number, data: Uint8Array = new Uint8Array()): Uint8Array {
  const size = TCP_HEADER + data.length;
  const packet = ipPacket(from, to, size);
  const start = packet.length - size;
  const view = new DataView(packet.buffer, start);
  view.setUint16(0, from.port);
  view.setUint16(2, to.port);
  view.setUint32(4, from.next);
  view.setUint32(8, flags & Flag.ack ? to.next : 0);
  view.setUint16(12, ((TCP_HEADER / 4) << 12) | flags);
  view.setUint16(14, WINDOW);
  packet.set(data, start + TCP_HEADER);
  view.setUint16(16, checksum(packet.subarray(start - 2 * from.ip.length), TCP + size));
  from.next = (from.next + data.length + (flags & Flag.syn ? 1 : 0)) >>> 0;
  from.unacknowledged += data.length;
  to.unacknowledged = 0;
  return packet;
}

export class MadeUpConnection {
  private readonly client: Side;
  private readonly server: Side;

  /** @param first The first sequence number, by which Wireshark tells connections with the same ports apart. */
  constructor(client: TcpEnd, server: TcpEnd, first: number) {
    this.client = { ...client, next: first, unacknowledged: 0 };
    this.server = { ...server, next: first, unacknowledged: 0 };
  }

  *handshake(): Generator<Uint8Array> {
    const { client, server } = this;
    yield segment(client, server, Flag.syn);
    yield segment(server, client, Flag.syn | Flag.ack);
    yield segment(client, server, Flag.ack);
  }

  *send(fromClient: boolean, bytes: Uint8Array): Generator<Uint8Array> {
    const [from, to] = fromClient ? [this.client, this.server] : [this.server, this.client];
    for (let at = 0; at < bytes.length; at += LONGEST_SEGMENT) {
      if (from.unacknowledged > LONGEST_SEGMENT) yield segment(to, from, Flag.ack);
      yield segment(from, to, Flag.ack | Flag.push, bytes.subarray(at, at + LONGEST_SEGMENT));
    }
  }
}
