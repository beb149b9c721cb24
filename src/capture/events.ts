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
  readonly code: /** Data was sent that the capture lacks. */
    | 'gap'
    /** The snap length cut a packet short, or the capture ends within a message or a frame. */
    | 'truncated'
    /** A Diameter connection has bytes that belong to no whole message. */
    | 'skipped'
    /** TLS, DTLS or IPsec. */
    | 'encrypted'
    /** A link type that is not read. */
    | 'unsupported'
    /** The file, or a packet's headers, make no sense. */
    | 'damaged'
    /** Reassembly dropped something, to keep within its bounds. */
    | 'limit';
  /** The frame at which it showed. */
  readonly frame: number;
  readonly time: number;
  /** The problem in words, with the connection's ends. */
  readonly message: string;
}

export type CaptureEvent = CapturedMessage | CaptureProblem;
