/** Reads IPv4 (RFC 791) and IPv6 (RFC 8200). Checksums are not checked: offloading leaves them wrong. */
import { Fragments } from './fragments.js';
import type { Report, Stamp } from './report.js';
import { type Span, spanFrom } from './span.js';

export const Protocol = {
  icmp: 1,
  ipv4: 4,
  tcp: 6,
  udp: 17,
  ipv6: 41,
  gre: 47,
  esp: 50,
  icmpV6: 58,
  sctp: 132,
} as const;
const Extension = { hopByHop: 0, routing: 43, fragment: 44, authentication: 51, destination: 60 } as const;
const EXTENSIONS = new Set<number>(Object.values(Extension));
const IPV4_HEADER_BYTES = 20;
const IPV6_HEADER_BYTES = 40;
/** The size of a fragment header, and the least of any extension header. */
const EXTENSION_BYTES = 8;

/** The payload of a whole IP datagram. */
export interface Datagram extends Span {
  readonly protocol: number;
  /** The source and then the destination, with a character for each byte. */
  readonly addresses: string;
}

const datagram = ({ data, length }: Span, protocol: number, addresses: string): Datagram => ({
  data,
  length,
  protocol,
  addresses,
});

export class IpReader {
  readonly #fragments: Fragments;

  constructor(private readonly report: Report) {
    this.#fragments = new Fragments(report);
  }

  /** Undefined for a fragment that completes nothing, and for a faulty packet. */
  read(packet: Span, stamp: Stamp): Datagram | undefined {
    const version = (packet.data[0] ?? 0) >> 4;
    if (version !== 4 && version !== 6) return this.report.unreadable(packet, stamp);
    let payload = version === 4 ? this.#ipv4(packet, stamp) : this.#ipv6(packet, stamp);
    let wasFragmented = false;
    while (payload && EXTENSIONS.has(payload.protocol)) {
      if (version === 4 && payload.protocol !== Extension.authentication) break;
      if (payload.protocol === Extension.fragment) {
        if (wasFragmented) return this.report.unreadable(payload, stamp);
        wasFragmented = true;
      }
      payload = this.#afterExtension(payload, stamp);
    }
    return payload;
  }

  end(): void {
    this.#fragments.end();
  }

  #ipv4(packet: Span, stamp: Stamp): Datagram | undefined {
    const { data } = packet;
    if (data.length < IPV4_HEADER_BYTES) return this.report.unreadable(packet, stamp);
    const headerBytes = (data.readUInt8(0) & 0x0f) * 4;
    // With segmentation offload, the network card fills in the length after the packet is captured.
    const length = data.readUInt16BE(2) || packet.length;
    if (headerBytes < IPV4_HEADER_BYTES || length < headerBytes) return this.report.unreadable(packet, stamp);
    const addresses = data.toString('latin1', 12, 20);
    const payload = datagram(spanFrom(packet, headerBytes, length), data.readUInt8(9), addresses);
    const word = data.readUInt16BE(6);
    return this.#whole(payload, data.readUInt16BE(4), (word & 0x1fff) * 8, (word & 0x2000) === 0, stamp);
  }

  #ipv6(packet: Span, stamp: Stamp): Datagram | undefined {
    const { data } = packet;
    if (data.length < IPV6_HEADER_BYTES) return this.report.unreadable(packet, stamp);
    // Zero is for segmentation offload, or a jumbogram.
    const length = data.readUInt16BE(4);
    const payload = spanFrom(packet, IPV6_HEADER_BYTES, length ? IPV6_HEADER_BYTES + length : packet.length);
    return datagram(payload, data.readUInt8(6), data.toString('latin1', 8, IPV6_HEADER_BYTES));
  }

  #afterExtension(payload: Datagram, stamp: Stamp): Datagram | undefined {
    const { data, protocol, addresses } = payload;
    if (data.length < EXTENSION_BYTES) return this.report.unreadable(payload, stamp);
    const after = (size: number) => datagram(spanFrom(payload, size), data.readUInt8(0), addresses);
    if (protocol === Extension.authentication) return after((data.readUInt8(1) + 2) * 4);
    if (protocol !== Extension.fragment) return after((data.readUInt8(1) + 1) * 8);
    const word = data.readUInt16BE(2);
    return this.#whole(after(EXTENSION_BYTES), data.readUInt32BE(4), word & 0xfff8, (word & 1) === 0, stamp);
  }

  #whole(part: Datagram, id: number, offset: number, isLast: boolean, stamp: Stamp): Datagram | undefined {
    if (offset === 0 && isLast) return part;
    const { data, length, protocol, addresses } = part;
    const key = `${protocol} ${id} ${addresses}`;
    const matters = protocol !== Protocol.udp;
    const whole = this.#fragments.add({ data, length, key, offset, isLast, matters }, stamp);
    return whole && datagram(whole, protocol, addresses);
  }
}
