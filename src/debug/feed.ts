import { Deferred } from '../../actors/util/deferred.js';
import { Queue } from '../../supervision/index.js';
import type { Dropped } from './types.js';

const MOST_BYTES = 4 * 1024 * 1024;

/**
 * Carries what an observer sees to a reader, outside the actor's turn. While it is full it only counts,
 * so a slow reader costs neither memory nor much time, and learns what it missed.
 */
export class Feed<T> implements AsyncIterableIterator<T | Dropped> {
  private unread = new Queue<{ entry: T | Dropped; bytes: number }>();
  private bytes = 0;
  private dropped = 0;
  private arrival: Deferred | undefined;
  private releases: (() => void)[] | undefined = [];

  constructor(private readonly capacity: number) {}

  /** Calls `release` when the feed ends, or now if it has. */
  onEnd(release: () => void): void {
    if (this.releases) this.releases.push(release);
    else release();
  }

  /** Never throws. `make` is called only if there is room, and may find that there is nothing to add. */
  offer(make: () => T | undefined, bytes = 0): void {
    if (!this.releases) return;
    if (this.unread.size >= this.capacity || this.bytes >= MOST_BYTES) this.dropped++;
    else this.add(make, bytes);
    this.wake();
  }

  /** Everything unread, without waiting. */
  drain(): (T | Dropped)[] {
    const entries: (T | Dropped)[] = [];
    for (let entry = this.take(); entry; entry = this.take()) entries.push(entry);
    return entries;
  }

  /** Takes no more entries. Those unread can still be read. */
  end(): void {
    const { releases = [] } = this;
    this.releases = undefined;
    for (const release of releases) release();
    this.wake();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<T | Dropped>> {
    for (;;) {
      const value = this.take();
      if (value) return { value, done: false };
      if (!this.releases) return { value: undefined, done: true };
      this.arrival ??= new Deferred();
      await this.arrival.promise;
    }
  }

  async return(): Promise<IteratorResult<T | Dropped>> {
    this.unread = new Queue();
    this.dropped = 0;
    this.end();
    return { value: undefined, done: true };
  }

  private add(make: () => T | undefined, bytes: number): void {
    try {
      const entry = make();
      if (entry === undefined) return;
      if (this.dropped > 0) this.unread.push({ entry: this.gap(), bytes: 0 });
      this.unread.push({ entry, bytes });
      this.bytes += bytes;
    } catch {
      // An actor that cannot be described must not crash for being watched.
      this.dropped++;
    }
  }

  private take(): T | Dropped | undefined {
    const next = this.unread.shift();
    if (!next) return this.dropped > 0 ? this.gap() : undefined;
    this.bytes -= next.bytes;
    return next.entry;
  }

  private gap(): Dropped {
    const count = this.dropped;
    this.dropped = 0;
    return { type: 'dropped', count, text: `… ${count} dropped` };
  }

  private wake(): void {
    this.arrival?.resolve();
    this.arrival = undefined;
  }
}
