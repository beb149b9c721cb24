import { Buffer } from 'node:buffer';
import { HEADER_BYTES, hasValidLength, lengthAt } from '../model/wire.js';

const LENGTH_END = 4;
/** Up to this, an unfinished message is part of what any connection costs. */
export const UNREPORTED = 65_536;
/** Short messages are copied this many bytes at a time, which is also the most that one of them pins. */
const WINDOW = 8192;
const EMPTY = Buffer.alloc(0);

/** Where a {@link Framer} sends its results. */
export interface FramerSink {
  /** Longer messages are skipped as they arrive. Read anew for each message. */
  readonly maxMessageLength: number;
  /** Told how many bytes are held of a long unfinished message, and 0 when they are let go. */
  holding?(bytes: number): void;
  readonly parent: {
    send(
      event: { type: 'diameter.recv'; message: Buffer } | { type: 'diameter.oversize'; length: number },
    ): void;
  };
}

/**
 * Cuts a byte stream into Diameter messages, and passes them to a transport actor's parent.
 * Each message is a copy, so that keeping it does not pin the read buffer.
 */
export class Framer {
  /** @internal Whether it has passed on a message whose Message Length is wrong. */
  lostStep = false;
  /** The start of an unfinished message. It grows as bytes arrive, not as the length field claims. */
  private partial = EMPTY;
  private held = 0;
  private skipping = 0;

  /** @param sink A transport actor's own context will do. */
  constructor(private readonly sink: FramerSink) {}

  /** Whether the stream has stopped in the middle of a message. */
  get isPartial(): boolean {
    return this.held > 0 || this.skipping > 0;
  }

  /**
   * Takes the next bytes of the stream, and returns how many it took. That is all of them, unless `stop`
   * returns true: it is asked between messages, so that in-band TLS can leave what follows a CER or CEA.
   * It also stops after `most` messages.
   */
  push(chunk: Uint8Array, stop?: () => boolean, most = 2 ** 30 - 1): number {
    const bytes = Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    let window = EMPTY;
    let windowStart = 0;
    let at = 0;
    for (let left = most; left > 0 && at < bytes.length && !stop?.(); left--) {
      const length = this.wholeLength(bytes, at);
      if (length === 0) {
        at = this.resume(bytes, at);
        continue;
      }
      if (at + length > windowStart + window.length) {
        window = Buffer.allocUnsafe(2 * length > WINDOW ? length : Math.min(WINDOW, bytes.length - at));
        windowStart = at;
        bytes.copy(window, 0, at, at + window.length);
      }
      if (length % 4 !== 0) this.lostStep = true;
      const start = at - windowStart;
      const message = length === window.length ? window : window.subarray(start, start + length);
      this.sink.parent.send({ type: 'diameter.recv', message });
      at += length;
    }
    return at;
  }

  /** Gives up on an unfinished message: what came of it is passed on, and is a length error. */
  flush(): void {
    this.skipping = 0;
    if (this.held === 0) return;
    const message = this.partial.subarray(0, this.held);
    this.letGo();
    this.lostStep ||= !hasValidLength(message);
    this.sink.parent.send({ type: 'diameter.recv', message });
  }

  private letGo(): void {
    if (this.partial.length > UNREPORTED) this.sink.holding?.(0);
    this.partial = EMPTY;
    this.held = 0;
  }

  /** The length of the message that starts at `at`, if all of it is there and it is not refused. Else 0. */
  private wholeLength(bytes: Buffer, at: number): number {
    const available = bytes.length - at;
    if (this.isPartial || available < HEADER_BYTES) return 0;
    const length = lengthAt(bytes, at);
    return length < HEADER_BYTES || length > available || length > this.sink.maxMessageLength ? 0 : length;
  }

  private resume(bytes: Buffer, at: number): number {
    if (this.skipping > 0) {
      const skipped = Math.min(this.skipping, bytes.length - at);
      this.skipping -= skipped;
      return at + skipped;
    }
    const next = this.held < LENGTH_END ? this.hold(bytes, at, LENGTH_END) : at;
    if (this.held < LENGTH_END) return next;
    const length = lengthAt(this.partial, 0);
    if (length > this.sink.maxMessageLength) {
      this.skipping = length - this.held;
      this.letGo();
      this.sink.parent.send({ type: 'diameter.oversize', length });
      return next;
    }
    // An impossible length hides the next boundary, so everything at hand goes with it.
    const wanted = length < HEADER_BYTES ? this.held + bytes.length - next : length;
    const end = this.hold(bytes, next, wanted);
    if (this.held === wanted) this.flush();
    return end;
  }

  /** Holds bytes from `at` until `wanted` are held or they run out. Returns where it stopped. */
  private hold(bytes: Buffer, at: number, wanted: number): number {
    const end = Math.min(bytes.length, at + wanted - this.held);
    const needed = this.held + end - at;
    if (needed > this.partial.length) {
      const grown = Buffer.allocUnsafe(Math.min(wanted, needed * 2));
      this.partial.copy(grown, 0, 0, this.held);
      this.partial = grown;
      if (grown.length > UNREPORTED) this.sink.holding?.(grown.length);
    }
    this.held += bytes.copy(this.partial, this.held, at, end);
    return end;
  }
}
