import type { Duplex } from 'node:stream';
import type { TransportContext, TransportEvent } from '../model/transport.js';
import { CAPABILITIES_EXCHANGE, commandOf } from '../model/wire.js';
import { Framer } from './framer.js';

export type ReaderMessage = { type: 'tcp.read' } | { type: 'tcp.fragmentTimer' };

const READ: ReaderMessage = { type: 'tcp.read' };
const FRAGMENT_TIMER: ReaderMessage = { type: 'tcp.fragmentTimer' };
/**
 * No more are framed in a turn than the peer actor handles in its own. A chunk of tiny messages takes several
 * times its bytes once framed, and many connections may each have one.
 */
const MESSAGES_PER_TURN = 256;

/** Turns what a socket reads into messages for the stack. */
export class SocketReader {
  private socket: Duplex | undefined = undefined;
  private readonly framer: Framer;
  /** Chunks that await this actor's turn. Reading pauses at the second. */
  private readonly chunks: Buffer[] = [];
  private paused = false;
  /** Set from the CER or CEA until we know whether TLS follows it. */
  private holding = false;
  private discarding = false;
  private timing = false;
  /** Whether the stream has moved, or been kept from moving, since the fragment timer last fired. */
  private movedOrPaused = false;
  private onRead: (() => void)[] | undefined = undefined;

  /** @param awaitsExchange Whether to stop after the CER or CEA, until `release` or `detach`. */
  constructor(
    private readonly self: TransportContext<ReaderMessage>,
    private readonly fragmentTimer: number,
    private awaitsExchange: boolean,
  ) {
    const watching = {
      get maxMessageLength(): number {
        return self.maxMessageLength;
      },
      holding: (bytes: number): void => self.holding(bytes),
      parent: { send: (event: TransportEvent): void => this.watch(event) },
    };
    this.framer = new Framer(awaitsExchange ? watching : self);
  }

  /** Whether the boundaries between messages are in doubt. */
  get lostStep(): boolean {
    return this.framer.lostStep;
  }

  attach(socket: Duplex): void {
    this.socket = socket;
    this.holding = false;
    socket.on('data', this.onData);
    this.regulate();
  }

  /** Leaves the socket to TLS, with the bytes that followed the CER or CEA put back. */
  detach(): void {
    const { socket, chunks } = this;
    this.socket = undefined;
    socket?.off('data', this.onData);
    if (chunks.length > 0) socket?.unshift(Buffer.concat(chunks.splice(0)));
  }

  /** Carries on in clear. */
  release(): void {
    this.holding = this.awaitsExchange = false;
    this.read();
  }

  pause(paused: boolean): void {
    this.paused = paused;
    this.movedOrPaused = true;
    this.regulate();
  }

  /** Reads to the end and keeps nothing. Unread bytes would turn our close into a reset. */
  discard(): void {
    this.discarding = true;
    this.chunks.length = 0;
    this.regulate();
  }

  read(): void {
    const { chunks, framer } = this;
    const chunk = this.holding ? undefined : chunks.shift();
    if (chunk) {
      const taken = framer.push(chunk, this.awaitsExchange ? this.isHolding : undefined, MESSAGES_PER_TURN);
      if (taken < chunk.length) chunks.unshift(chunk.subarray(taken));
    }
    if (this.holding || chunks.length === 0) this.finishReading();
    // Sent from here, it would be handled in this same turn.
    else queueMicrotask(() => this.self.send(READ));
    this.movedOrPaused = true;
    if (!this.timing) this.timeFragment();
    this.regulate();
  }

  /** Calls `done` once what has arrived has been passed on. */
  finish(done: () => void): void {
    this.onRead = [...(this.onRead ?? []), done];
    if (this.holding || this.chunks.length === 0) this.finishReading();
  }

  /** Gives up on a message at the second timeout in a row without a byte of it. */
  fragmentTimeout(): void {
    if (!this.movedOrPaused && !this.paused && this.chunks.length === 0) this.framer.flush();
    this.movedOrPaused = false;
    this.timeFragment();
  }

  private finishReading(): void {
    const { onRead } = this;
    this.onRead = undefined;
    if (onRead) for (const done of onRead) done();
  }

  private readonly isHolding = (): boolean => this.holding;

  private readonly onData = (chunk: Buffer): void => {
    if (this.discarding) return;
    if (this.chunks.push(chunk) === 1) this.self.send(READ);
    else this.socket?.pause();
  };

  private watch(event: TransportEvent): void {
    if (
      this.awaitsExchange &&
      event.type === 'diameter.recv' &&
      commandOf(event.message) === CAPABILITIES_EXCHANGE
    ) {
      this.awaitsExchange = false;
      this.holding = true;
    }
    this.self.parent.send(event);
  }

  private timeFragment(): void {
    this.timing = this.framer.isPartial && !this.discarding;
    if (this.timing) this.self.after(this.fragmentTimer, FRAGMENT_TIMER);
  }

  private regulate(): void {
    const stopped = !this.discarding && (this.paused || this.holding || this.chunks.length > 1);
    if (stopped) this.socket?.pause();
    else if (this.socket?.isPaused()) this.socket.resume();
  }
}
