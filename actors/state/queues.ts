import type { Actor } from '../../supervision/index.js';
import type { PeerMessage } from '../model/messages.js';
import type { Limits } from '../model/transport-options.js';

/** What a connection may hold of each kind past a shared limit, so that floods cannot starve it. */
export const ALLOWANCE = 16_384;

/** What one connection has waiting to be sent. */
export interface Backlog {
  unsentBytes: number;
  postedBytes: number;
  readonly peerActor: Actor<PeerMessage>;
}

/** Bounds what the connections of one transport, together, have waiting to be handled or sent. */
export class Queues {
  /** Bytes of requests that wait for a handler. */
  waiting = 0;
  /** Bytes of bursts that transport actors have yet to take from their mailboxes. */
  private posted = 0;
  /** Bytes that transport actors have taken, and cannot send yet. */
  private unsent = 0;
  private readonly evicted = new WeakSet<Backlog>();
  private readonly backlogged = new Set<Backlog>();

  constructor(private readonly limits: Required<Limits>) {}

  /** Whether a connection that has anything waiting should stop reading. */
  get crowded(): boolean {
    return this.waiting > this.limits.maxQueuedBytes;
  }

  /** Whether a connection may have this much waiting. A further quarter is for what was read before a pause. */
  mayHold(bytes: number): boolean {
    return bytes <= ALLOWANCE || this.waiting <= this.limits.maxQueuedBytes * 1.25;
  }

  congests({ unsentBytes, postedBytes }: Backlog): boolean {
    const { maxUnsentBytes, maxQueuedBytes } = this.limits;
    return (
      unsentBytes > maxUnsentBytes ||
      (unsentBytes > ALLOWANCE && this.unsent > maxQueuedBytes) ||
      // A burst becomes unsent bytes, so it gets what those leave. Any more, and calls alone could cause an eviction.
      (postedBytes > 0 && this.posted > Math.max(maxQueuedBytes - this.unsent, maxQueuedBytes / 4))
    );
  }

  setPosted(backlog: Backlog, bytes: number): void {
    this.posted += bytes - backlog.postedBytes;
    backlog.postedBytes = bytes;
  }

  setUnsent(backlog: Backlog, bytes: number): void {
    const { maxQueuedBytes } = this.limits;
    if (this.evicted.has(backlog)) return;
    const grew = bytes > backlog.unsentBytes;
    const wasOver = this.unsent > maxQueuedBytes;
    this.unsent += bytes - backlog.unsentBytes;
    backlog.unsentBytes = bytes;
    if (bytes > 0) this.backlogged.add(backlog);
    else this.backlogged.delete(backlog);
    if (grew) this.evict(backlog);
    else if (wasOver && this.unsent <= maxQueuedBytes) this.reviewAll();
  }

  /** The connection has ended. */
  release(backlog: Backlog): void {
    this.setPosted(backlog, 0);
    this.setUnsent(backlog, 0);
  }

  private reviewAll(): void {
    for (const { peerActor } of this.backlogged) peerActor.send({ type: 'peer.review' });
  }

  /**
   * Requests that are already being handled add their answers however congested a connection is, so only
   * closing bounds those. The longest backlog is left out of the sum: one peer's burst is no reason to lose it.
   */
  private evict(grown: Backlog): void {
    const { maxQueuedBytes } = this.limits;
    const isOver = ({ unsentBytes }: Backlog): boolean => this.unsent - unsentBytes > 1.5 * maxQueuedBytes;
    if (!isOver(grown)) return;
    let longest = grown;
    for (const each of this.backlogged) if (each.unsentBytes > longest.unsentBytes) longest = each;
    if (!isOver(longest)) return;
    const why = `Unsent messages take far more than ${maxQueuedBytes} bytes (maxQueuedBytes)`;
    longest.peerActor.send({ type: 'peer.abort', why });
    // Its bytes stop counting now, or each that grew before it ended would close another.
    this.unsent -= longest.unsentBytes;
    this.backlogged.delete(longest);
    this.evicted.add(longest);
    if (this.unsent <= maxQueuedBytes) this.reviewAll();
  }
}
