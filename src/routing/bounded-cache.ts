import { Ring } from '../../actors/util/ring.js';
import type { Clock } from '../../supervision/index.js';

/** Milliseconds between looks for entries that have expired while nobody used the cache. */
const SWEEP_INTERVAL = 1000;

/** What a {@link BoundedCache} holds. */
export interface CacheEntry {
  readonly key: string;
  readonly expiresAt: number;
  /** Change it only through `resize`. */
  bytes: number;
}

/** A map that forgets entries when they expire, and its oldest when it is full. */
export class BoundedCache<Entry extends CacheEntry> {
  private readonly entries = new Map<string, Entry>();
  /** A Map's own order would do, but finding its first key is slow after many deletions. */
  private readonly byAge = new Ring<Entry>();
  private bytes = 0;
  private latestExpiry = Number.NEGATIVE_INFINITY;
  /** While this holds, the oldest entry is the first to expire, and a sweep need look no further. */
  private expiresInOrder = true;
  /** What the next sweep will read the time from, if one is due. */
  private clock: Pick<Clock, 'now'> | undefined;

  constructor(
    private readonly maxEntries: number,
    private readonly maxBytes: number,
  ) {}

  get size(): number {
    return this.entries.size;
  }

  get(key: string, now: number): Entry | undefined {
    this.expireOldest(now);
    const entry = this.entries.get(key);
    if (!entry || entry.expiresAt > now) return entry;
    this.delete(entry);
    return undefined;
  }

  /** @param clock The one on which `expiresAt` is a time. */
  add(entry: Entry, clock: Pick<Clock, 'now'>): void {
    const replaced = this.entries.get(entry.key);
    if (replaced) this.delete(replaced);
    this.entries.set(entry.key, entry);
    this.byAge.add(entry);
    this.bytes += entry.bytes;
    if (entry.expiresAt < this.latestExpiry) this.expiresInOrder = false;
    else this.latestExpiry = entry.expiresAt;
    if (!this.clock) BoundedCache.sweepLater(new WeakRef(this));
    this.clock = clock;
    this.makeRoomFor(entry);
  }

  resize(entry: Entry, bytes: number): void {
    if (this.entries.get(entry.key) !== entry) return;
    this.bytes += bytes - entry.bytes;
    entry.bytes = bytes;
    this.makeRoomFor(entry);
  }

  delete(entry: Entry): void {
    if (this.entries.get(entry.key) !== entry) return;
    this.entries.delete(entry.key);
    this.byAge.delete(entry);
    this.bytes -= entry.bytes;
  }

  /**
   * A sweep only frees memory: `get` gives the same with or without it. So it runs on real time, where it
   * keeps neither the process nor the cache alive, and leaves no timer on a node's own clock.
   */
  private static sweepLater<Entry extends CacheEntry>(cache: WeakRef<BoundedCache<Entry>>): void {
    setTimeout(() => {
      if (cache.deref()?.sweep()) BoundedCache.sweepLater(cache);
    }, SWEEP_INTERVAL).unref();
  }

  /** Returns whether any entry is left. */
  private sweep(): boolean {
    const now = this.clock?.now() ?? 0;
    if (this.expiresInOrder) this.expireOldest(now);
    else for (const entry of this.entries.values()) if (entry.expiresAt <= now) this.delete(entry);
    if (this.entries.size > 0) return true;
    this.clock = undefined;
    this.latestExpiry = Number.NEGATIVE_INFINITY;
    this.expiresInOrder = true;
    return false;
  }

  private expireOldest(now: number): void {
    for (let oldest = this.byAge.oldest; oldest && oldest.expiresAt <= now; oldest = this.byAge.oldest)
      this.delete(oldest);
  }

  private makeRoomFor(entry: Entry): void {
    // One that can never fit must not push all the others out first.
    if (entry.bytes > this.maxBytes) this.delete(entry);
    for (let oldest = this.byAge.oldest; oldest && this.isOverfull(); oldest = this.byAge.oldest)
      this.delete(oldest);
  }

  private isOverfull(): boolean {
    return this.entries.size > this.maxEntries || this.bytes > this.maxBytes;
  }
}
