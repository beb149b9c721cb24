/** What reading a capture gives. */
import type { Header } from '../../dictionaries/packet.js';

/** One end of a connection. */
export interface CaptureEnd {
  readonly address: string;
  readonly port: number;
}

/** A Diameter message in a capture. */
export interface CapturedMessage {
  readonly type: 'message';
  /** The frame that completed the message, counted from 1 as Wireshark does. */
  readonly frame: number;
  /** That frame's time in milliseconds since 1970, with a fraction that is good to a microsecond. */
  readonly time: number;
  readonly transport: 'tcp' | 'sctp';
  readonly from: CaptureEnd;
  readonly to: CaptureEnd;
  /** The same number for both directions of a connection, and for all addresses of an SCTP association. */
  readonly connection: number;
  /** Which way it went on that connection. An answer has the other direction than its request. */
  readonly direction: 0 | 1;
  readonly header: Header;
  /** The whole message, to give to `decode`. */
  readonly bin: Buffer;
}

/** A part of a capture that could not be read, and so may hide messages. */
export interface CaptureProblem {
  readonly type: 'problem';
  /**
   * - `gap`: data was sent that the capture lacks.
   * - `truncated`: the snap length cut a packet short, or the capture ends within a message or a frame.
   * - `skipped`: a Diameter connection has bytes that belong to no whole message.
   * - `encrypted`: TLS, DTLS or IPsec.
   * - `unsupported`: a link type that is not read, or Diameter inside a protocol that is not.
   * - `damaged`: the file, or a packet's headers, make no sense.
   * - `limit`: reassembly dropped something, to keep within its bounds.
   */
  readonly code: 'gap' | 'truncated' | 'skipped' | 'encrypted' | 'unsupported' | 'damaged' | 'limit';
  /** True for traffic that nothing marks as Diameter, such as TLS on port 443. Those come last, as totals. */
  readonly otherTraffic: boolean;
  /** The frame at which it first showed. */
  readonly frame: number;
  readonly time: number;
  /** The problem in words, with the connection's ends. */
  readonly message: string;
}

/** What `readCapture` gives. `type` tells which it is. */
export type CaptureEvent = CapturedMessage | CaptureProblem;
