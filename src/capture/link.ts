/** Finds the IP packet in a frame, or in a tunnel such as those that carry mirrored traffic. */
import { type Datagram, Protocol } from './ip.js';
import { type Span, spanFrom } from './span.js';

/** As tcpdump.org numbers them. */
export const LinkType = { loopback: 0, ethernet: 1, raw: 101, linuxCooked: 113, linuxCooked2: 276 } as const;

const EtherType = { ipv4: 0x0800, ipv6: 0x86dd, mpls: 0x8847, ethernet: 0x6558, erspan: 0x88be } as const;
/** 802.1Q, 802.1ad, and what was used for the latter before it was a standard. */
const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];
const VXLAN_PORT = 4789;

/** Returns undefined for what is not IP, and an empty span for what is too short to tell. */
type Unwrap = (frame: Span) => Span | undefined;

function afterEtherType(frame: Span, typeAt: number, start: number): Span | undefined {
  const { data } = frame;
  let [type, at] = [typeAt + 2 <= data.length ? data.readUInt16BE(typeAt) : EtherType.ipv4, start];
  for (; VLAN_TYPES.includes(type); at += 4)
    type = at + 4 <= data.length ? data.readUInt16BE(at + 2) : EtherType.ipv4;
  if (type === EtherType.mpls) {
    while (at < data.length && !((data[at + 2] ?? 0) & 1)) at += 4;
    // Nothing names what follows the last label, but IP starts with its version.
    return [4, 6].includes((data[at + 4] ?? 0) >> 4) ? spanFrom(frame, at + 4) : undefined;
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

/** RFC 2890. */
function gre(packet: Span): Span | undefined {
  const flags = packet.data.readUInt8(0);
  const [hasChecksum, hasKey, hasSequence] = [flags & 0x80, flags & 0x20, flags & 0x10];
  const start = 4 + 4 * [hasChecksum, hasKey, hasSequence].filter(Boolean).length;
  const type = packet.data.readUInt16BE(2);
  // ERSPAN type II has a sequence number and a header of 8 bytes. Type I has neither.
  if (type === EtherType.erspan) return ethernet(spanFrom(packet, hasSequence ? start + 8 : start));
  return type === EtherType.ethernet ? ethernet(spanFrom(packet, start)) : afterEtherType(packet, 2, start);
}

/** The IP packet inside a datagram, if it is one of IP in IP, GRE, ERSPAN or VXLAN. */
export function tunnelled(datagram: Datagram): Span | undefined {
  const { protocol, data } = datagram;
  if (protocol === Protocol.ipv4 || protocol === Protocol.ipv6) return datagram;
  if (data.length < 4) return undefined;
  if (protocol === Protocol.gre) return gre(datagram);
  const isVxlan = protocol === Protocol.udp && data.readUInt16BE(2) === VXLAN_PORT;
  return isVxlan ? ethernet(spanFrom(datagram, 16)) : undefined;
}
