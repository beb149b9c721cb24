/** Finds the IP packet in a frame, or in a tunnel such as those that carry mirrored traffic. */
import { type Datagram, Protocol } from './ip.js';
import { type Span, spanFrom } from './span.js';

/** As tcpdump.org numbers them. */
export const LinkType = {
  loopback: 0,
  ethernet: 1,
  raw: 101,
  linuxCooked: 113,
  exportedPdu: 252,
  linuxCooked2: 276,
} as const;

const EtherType = { ipv4: 0x0800, ipv6: 0x86dd, mpls: 0x8847, ethernet: 0x6558, erspan: 0x88be } as const;
/** 802.1Q, 802.1ad, and what was used for the latter before it was a standard. */
const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];
const UdpPort = { gtpUser: 2152, vxlan: 4789, geneve: 6081, sctp: 9899 } as const;
const UDP_HEADER_BYTES = 8;
/** Version 1 of GTP, and the type of a message that carries a user's packet. */
const Gtp = { version: 0x30, userPacket: 255, hasExtension: 0x04, hasOptions: 0x07 } as const;

/** Returns undefined for what is not IP, and an empty span for what is too short to tell. */
type Unwrap = (frame: Span) => Span | undefined;

/** For where nothing names what follows. IP starts with its version. */
const ipAt = (frame: Span, at: number): Span | undefined =>
  [4, 6].includes((frame.data[at] ?? 0) >> 4) ? spanFrom(frame, at) : undefined;

function afterEtherType(frame: Span, typeAt: number, start: number): Span | undefined {
  const { data } = frame;
  let [type, at] = [typeAt + 2 <= data.length ? data.readUInt16BE(typeAt) : EtherType.ipv4, start];
  for (; VLAN_TYPES.includes(type); at += 4)
    type = at + 4 <= data.length ? data.readUInt16BE(at + 2) : EtherType.ipv4;
  if (type === EtherType.mpls) {
    while (at < data.length && !((data[at + 2] ?? 0) & 1)) at += 4;
    return ipAt(frame, at + 4);
  }
  return type === EtherType.ipv4 || type === EtherType.ipv6 ? spanFrom(frame, at) : undefined;
}

const ethernet: Unwrap = (frame) => afterEtherType(frame, 12, 14);
const raw: Unwrap = (frame) => frame;
/** The four bytes hold an address family, whose number and byte order differ between systems. */
const loopback: Unwrap = (frame) => spanFrom(frame, 4);

export const LINKS: ReadonlyMap<number, Unwrap> = new Map<number, Unwrap>([
  [LinkType.loopback, loopback],
  [LinkType.ethernet, ethernet],
  [LinkType.raw, raw],
  [LinkType.linuxCooked, (frame) => afterEtherType(frame, 14, 16)],
  [LinkType.linuxCooked2, (frame) => afterEtherType(frame, 0, 20)],
  // OpenBSD's loopback, two older numbers for raw IP, and raw IP of one version.
  [108, loopback],
  ...[12, 14, 228, 229].map((type): [number, Unwrap] => [type, raw]),
]);

/** GRE and Geneve both have an EtherType in their third and fourth bytes. */
const ethernetOrIp = (packet: Span, start: number): Span | undefined =>
  packet.data.readUInt16BE(2) === EtherType.ethernet
    ? ethernet(spanFrom(packet, start))
    : afterEtherType(packet, 2, start);

/** RFC 2890. */
function gre(packet: Span): Span | undefined {
  const flags = packet.data.readUInt8(0);
  const [hasChecksum, hasKey, hasSequence] = [flags & 0x80, flags & 0x20, flags & 0x10];
  const start = 4 + 4 * [hasChecksum, hasKey, hasSequence].filter(Boolean).length;
  const type = packet.data.readUInt16BE(2);
  // ERSPAN type II has a sequence number and a header of 8 bytes. Type I has neither.
  if (type === EtherType.erspan) return ethernet(spanFrom(packet, hasSequence ? start + 8 : start));
  return ethernetOrIp(packet, start);
}

/** RFC 8926. */
const geneve = (packet: Span): Span | undefined =>
  packet.data.length < 4 ? undefined : ethernetOrIp(packet, 8 + 4 * (packet.data.readUInt8(0) & 0x3f));

/** 3GPP TS 29.281 5. */
function gtpUser(packet: Span): Span | undefined {
  const { data } = packet;
  const flags = data[0] ?? 0;
  if ((flags & 0xf0) !== Gtp.version || data[1] !== Gtp.userPacket) return undefined;
  let at = flags & Gtp.hasOptions ? 12 : 8;
  // The byte before an extension header is its type, or 0 for none. Its first byte is its length in words.
  while (flags & Gtp.hasExtension && data[at - 1] && data[at]) at += 4 * data.readUInt8(at);
  return ipAt(packet, at);
}

/** By the destination port. */
const UDP_TUNNELS = new Map<number, Unwrap>([
  [UdpPort.gtpUser, gtpUser],
  [UdpPort.vxlan, (packet) => ethernet(spanFrom(packet, 8))],
  [UdpPort.geneve, geneve],
]);

/** RFC 6951. Only a server need use the port, so it may be either one. */
export function sctpOverUdp(datagram: Datagram): Datagram | undefined {
  const { protocol, data } = datagram;
  if (protocol !== Protocol.udp || data.length < 4) return undefined;
  if (data.readUInt16BE(0) !== UdpPort.sctp && data.readUInt16BE(2) !== UdpPort.sctp) return undefined;
  return { ...datagram, ...spanFrom(datagram, UDP_HEADER_BYTES), protocol: Protocol.sctp };
}

/** The IP packet inside a datagram, if it is one of IP in IP, GRE, ERSPAN, or a tunnel over UDP. */
export function tunnelled(datagram: Datagram): Span | undefined {
  const { protocol, data } = datagram;
  if (protocol === Protocol.ipv4 || protocol === Protocol.ipv6) return datagram;
  if (data.length < 4) return undefined;
  if (protocol === Protocol.gre) return gre(datagram);
  if (protocol !== Protocol.udp) return undefined;
  return UDP_TUNNELS.get(data.readUInt16BE(2))?.(spanFrom(datagram, UDP_HEADER_BYTES));
}
