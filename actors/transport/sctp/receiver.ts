import type { TransportContext } from '../../model/transport.js';
import { hasValidLength } from '../../model/wire.js';
import { UNREPORTED } from '../framer.js';
import { lastInfo, type Piece, receivePiece } from './messages.js';
import type { SctpOptions } from './options.js';
import { fromSockaddr } from './sockaddr.js';
import type { SctpSocket } from './socket.js';

const ASSOC_CHANGE = 0x8001;
const PEER_ADDR_CHANGE = 0x8002;
const COMM_LOST = 1;
const RESTART = 2;
const SHUTDOWN_COMP = 3;
const ADDR_UNREACHABLE = 1;

/** How much one turn reads, so that other connections get theirs and a pause takes hold. */
const PIECES_PER_TURN = 256;
const BYTES_PER_TURN = 2 ** 18;

/** Given each piece as it is read. `bytes` holds only until it returns. */
export type ByteListener = (bytes: Buffer, stream: number) => void;

/** Reads an association's messages and notifications. */
export class Receiver {
  messages = 0;
  /** Set once closing: the end must still be read, but nothing before it is wanted. */
  discarding = false;
  private pieces: Buffer[] = [];
  private length = 0;

  constructor(
    private readonly self: Omit<TransportContext, 'send' | 'after'>,
    private readonly socket: SctpSocket,
    private readonly packet: SctpOptions['packet'],
    private readonly onBytes?: ByteListener,
  ) {}

  /** Returns false once the association has been shut down, and throws if it was lost. */
  read(): boolean {
    for (let count = 0, bytes = 0; count < PIECES_PER_TURN && bytes < BYTES_PER_TURN; count++) {
      const piece = receivePiece(this.socket.fd);
      if (typeof piece === 'string') return piece === 'empty';
      bytes += piece.bytes.length;
      if (piece.isNotification && !this.survives(piece.bytes)) return false;
      if (piece.isNotification || this.discarding) continue;
      if (this.onBytes) this.onBytes(piece.bytes, lastInfo().stream);
      else this.take(piece);
    }
    return true;
  }

  private take({ bytes, isLast }: Piece): void {
    const { self } = this;
    const length = this.length + bytes.length;
    const fits = length <= self.maxMessageLength;
    const earlier = this.pieces;
    if (!isLast) {
      this.length = length;
      if (fits) earlier.push(Buffer.from(bytes));
      else earlier.length = 0;
      if (length > UNREPORTED) self.holding(fits ? length : 0);
      return;
    }
    if (this.length > UNREPORTED) self.holding(0);
    if (this.length > 0) this.pieces = [];
    this.length = 0;
    this.messages++;
    if (!fits) return self.parent.send({ type: 'diameter.oversize', length });
    const message = Buffer.concat([...earlier, bytes], length);
    // RFC 6733 2.1: what cannot be parsed ends in an ABORT, not a shutdown.
    if (!hasValidLength(message)) this.socket.abortOnClose();
    self.parent.send({ type: 'diameter.recv', message, transportData: this.transportData() });
  }

  private transportData(): unknown {
    if (this.packet === false) return undefined;
    return this.packet === 'raw' ? lastInfo() : { stream: lastInfo().stream };
  }

  /** Reads a `struct sctp_assoc_change` or `sctp_paddr_change`. */
  private survives(bytes: Buffer): boolean {
    const type = bytes.length >= 10 ? bytes.readUInt16LE(0) : undefined;
    if (type === ASSOC_CHANGE) {
      const state = bytes.readUInt16LE(8);
      // The end that began the shutdown reads no end of file, only this.
      if (state === SHUTDOWN_COMP) return false;
      if (state === COMM_LOST)
        throw new AssociationLost('The SCTP association was aborted, or its last path was lost');
      // The new process at the other end knows nothing of our capabilities exchange.
      if (state === RESTART) throw new AssociationLost('The peer restarted the SCTP association');
    } else if (
      type === PEER_ADDR_CHANGE &&
      bytes.length >= 140 &&
      bytes.readInt32LE(136) === ADDR_UNREACHABLE
    ) {
      this.self.warn(`The SCTP path to ${fromSockaddr(bytes.subarray(8)).address} is unreachable`);
    }
    return true;
  }
}

export class AssociationLost extends Error {}
