import type { Limits } from '../options.js';
import type { Channel } from './channel.js';

/** What a connection may hold of each kind past a shared limit, so that floods cannot starve it. */
export const ALLOWANCE = 16_384;

/** Bounds what the connections of one transport, together, have waiting to be handled or sent. */
export class Queues {
  /** Bytes of requests that wait for a handler. */
  waiting = 0;
  /** Bytes of bursts that transport actors have yet to take from their mailboxes. */
  private posted = 0;
  /** Bytes that transport actors have taken, and cannot send yet. */
  private unsent = 0;
  private readonly backlogged = new Set<Channel>();

  constructor(private readonly limits: Required<Limits>) {}

  /** Whether a connection that has anything waiting should stop reading. */
  get crowded(): boolean {
    return this.waiting > this.limits.maxQueuedBytes;
  }

  /** Whether a connection may have this much waiting. A further quarter is for what was read before a pause. */
  seats(bytes: number): boolean {
    return bytes <= ALLOWANCE || this.waiting <= this.limits.maxQueuedBytes * 1.25;
  }

  congests({ unsentBytes, postedBytes }: Channel): boolean {
    const { maxUnsentBytes, maxQueuedBytes } = this.limits;
    return (
      unsentBytes > maxUnsentBytes ||
      (unsentBytes > ALLOWANCE && this.unsent > maxQueuedBytes) ||
      // A burst becomes unsent bytes, so it gets what those leave. Any more, and calls alone could cause an eviction.
      (postedBytes > 0 && this.posted > Math.max(maxQueuedBytes - this.unsent, maxQueuedBytes / 4))
    );
  }

  setPosted(channel: Channel, bytes: number): void {
    this.posted += bytes - channel.postedBytes;
    channel.postedBytes = bytes;
  }

  setUnsent(channel: Channel, bytes: number): void {
    const { maxQueuedBytes } = this.limits;
    const grew = bytes > channel.unsentBytes;
    const wasOver = this.unsent > maxQueuedBytes;
    this.unsent += bytes - channel.unsentBytes;
    channel.unsentBytes = bytes;
    if (bytes > 0) this.backlogged.add(channel);
    else this.backlogged.delete(channel);
    if (grew) this.evict(channel);
    else if (wasOver && this.unsent <= maxQueuedBytes)
      for (const { owner } of this.backlogged) owner.opened?.connection.inflow.wake();
  }

  /** The connection has ended. */
  release(channel: Channel): void {
    this.setPosted(channel, 0);
    this.setUnsent(channel, 0);
  }

  /**
   * Requests that are already being handled add their answers however congested a connection is, so only
   * closing bounds those. The longest backlog is left out of the sum: one peer's burst is no reason to lose it.
   */
  private evict(grown: Channel): void {
    const { maxQueuedBytes } = this.limits;
    const isOver = ({ unsentBytes }: Channel): boolean => this.unsent - unsentBytes > 1.5 * maxQueuedBytes;
    if (!isOver(grown)) return;
    let longest = grown;
    for (const each of this.backlogged) if (each.unsentBytes > longest.unsentBytes) longest = each;
    if (isOver(longest))
      longest.owner.abort(`Unsent messages take far more than ${maxQueuedBytes} bytes (maxQueuedBytes)`);
  }
}
