/** Takes frames through the layers: link, IP, then TCP or SCTP. */
import type { CaptureEvent } from './events.js';
import { ExportedPduReader } from './exported-pdu.js';
import { type Datagram, IpReader, Protocol } from './ip.js';
import { LINKS, LinkType, sctpOverUdp, tunnelled } from './link.js';
import { hidesMessage } from './recognise.js';
import { type ProblemCode, Report, type Stamp } from './report.js';
import { SctpReader } from './sctp.js';
import type { Span } from './span.js';
import { TcpReader } from './tcp.js';

const DEEPEST_TUNNEL = 4;

export interface Frame {
  readonly linkType: number;
  /** Read during `push` only. */
  readonly data: Buffer;
  /** Milliseconds since 1970. */
  readonly time: number;
  /** Its length on the wire, if that is more than was captured. */
  readonly length?: number;
}

export class FrameReader {
  readonly #report: Report;
  readonly #ip: IpReader;
  readonly #tcp: TcpReader;
  readonly #sctp: SctpReader;
  readonly #exported: ExportedPduReader;
  readonly #unknownLinks = new Set<number>();
  #stamp: Stamp = { frame: 0, time: 0 };

  constructor(emit: (event: CaptureEvent) => void) {
    this.#report = new Report(emit);
    this.#ip = new IpReader(this.#report);
    this.#tcp = new TcpReader(this.#report);
    this.#sctp = new SctpReader(this.#report);
    this.#exported = new ExportedPduReader(this.#report);
  }

  push({ linkType, data, time, length = 0 }: Frame): void {
    const stamp = this.count(time);
    const unwrap = LINKS.get(linkType);
    const frame = { data, length: Math.max(length, data.length) };
    const packet = unwrap?.(frame);
    if (packet) this.#read(packet, stamp, 0);
    else if (unwrap) this.#passOver(frame, 'a frame that is not plain IP', stamp);
    else if (linkType === LinkType.exportedPdu) {
      if (!this.#exported.read(frame, stamp)) this.#passOver(frame, 'a PDU of another protocol', stamp);
    } else if (!this.#unknownLinks.has(linkType)) {
      this.#unknownLinks.add(linkType);
      this.#report.problem('unsupported', `frames of link type ${linkType} are not read`, stamp);
    }
  }

  /** Gives the next number to a frame, or to a record that Wireshark counts as one. */
  count(time = this.#stamp.time): Stamp {
    this.#stamp = { frame: this.#stamp.frame + 1, time };
    return this.#stamp;
  }

  /** Reports a fault of the file, where the next frame should be. */
  fault(code: ProblemCode, message: string): void {
    this.#report.problem(code, message, this.count());
  }

  /** Gives the messages that were waiting behind gaps, and reports what is incomplete. */
  end(): void {
    this.#ip.end();
    this.#tcp.end();
    this.#sctp.end();
    this.#exported.end();
    this.#report.end();
  }

  #read(packet: Span, stamp: Stamp, depth: number): void {
    const carrier = this.#ip.read(packet, stamp);
    if (!carrier) return;
    const datagram = sctpOverUdp(carrier) ?? carrier;
    if (datagram.protocol === Protocol.tcp) this.#tcp.read(datagram, stamp);
    else if (datagram.protocol === Protocol.sctp) this.#sctp.read(datagram, stamp);
    else if (datagram.protocol === Protocol.esp) this.#report.tally('encrypted', 'IPsec packets', stamp);
    else if (depth < DEEPEST_TUNNEL) this.#readTunnel(datagram, stamp, depth);
    else this.#report.tally('unsupported', 'packets in too many tunnels', stamp);
  }

  #readTunnel(datagram: Datagram, stamp: Stamp, depth: number): void {
    const { protocol } = datagram;
    const inner = tunnelled(datagram);
    if (inner) this.#read(inner, stamp, depth + 1);
    else if (protocol === Protocol.udp) this.#passOver(datagram, 'a UDP datagram', stamp);
    // An ICMP error only quotes a packet that was sent before.
    else if (protocol !== Protocol.icmp && protocol !== Protocol.icmpV6)
      this.#passOver(datagram, `a packet of IP protocol ${protocol}`, stamp);
  }

  /** There are more ways to wrap a packet than can be read, so what is left is searched for a message. */
  #passOver({ data }: Span, what: string, stamp: Stamp): void {
    if (hidesMessage(data))
      this.#report.problem('unsupported', `${what} has Diameter inside, in a form that is not read`, stamp);
  }
}
