/** Takes frames through the layers: link, IP, then TCP or SCTP. */
import type { CaptureEvent } from './events.js';
import { IpReader, Protocol } from './ip.js';
import { LINKS, tunnelled } from './link.js';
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
  readonly #unknownLinks = new Set<number>();
  #stamp: Stamp = { frame: 0, time: 0 };

  constructor(emit: (event: CaptureEvent) => void) {
    this.#report = new Report(emit);
    this.#ip = new IpReader(this.#report);
    this.#tcp = new TcpReader(this.#report);
    this.#sctp = new SctpReader(this.#report);
  }

  push({ linkType, data, time, length = 0 }: Frame): void {
    const stamp = this.count(time);
    const unwrap = LINKS.get(linkType);
    if (unwrap) this.#read(unwrap({ data, length: Math.max(length, data.length) }), stamp, 0);
    else if (!this.#unknownLinks.has(linkType)) {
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
    this.#report.end();
  }

  #read(packet: Span | undefined, stamp: Stamp, depth: number): void {
    const datagram = packet && this.#ip.read(packet, stamp);
    if (!datagram) return;
    if (datagram.protocol === Protocol.tcp) this.#tcp.read(datagram, stamp);
    else if (datagram.protocol === Protocol.sctp) this.#sctp.read(datagram, stamp);
    else if (datagram.protocol === Protocol.esp) this.#report.tally('encrypted', 'IPsec packets', stamp);
    else if (depth < DEEPEST_TUNNEL) this.#read(tunnelled(datagram), stamp, depth + 1);
    else this.#report.tally('unsupported', 'packets in too many tunnels', stamp);
  }
}
