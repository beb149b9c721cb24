import { Ring } from '../../actors/service/ring.js';

/** What a {@link BoundedCache} holds. */
export interface CacheEntry {
  readonly key: string;
  readonly expiresAt: number;
  /** Change it only through `resize`. */
  bytes: number;
}

/** A map that forgets entries when they expire, and its oldest when it is full. It sets no timer. */
export class BoundedCache<Entry extends CacheEntry> {
  private readonly entries = new Map<string, Entry>();
  /** A Map's own order would do, but finding its first key is slow after many deletions. */
  private readonly byAge = new Ring<Entry>();
  private bytes = 0;

  constructor(
    private readonly maxEntries: number,
    private readonly maxBytes = Number.POSITIVE_INFINITY,
  ) {}

  get size(): number {
    return this.entries.size;
  }

  get(key: string, now: number): Entry | undefined {
    for (let oldest = this.byAge.oldest; oldest && oldest.expiresAt <= now; oldest = this.byAge.oldest)
      this.delete(oldest);
    const entry = this.entries.get(key);
    if (!entry || entry.expiresAt > now) return entry;
    this.delete(entry);
    return undefined;
  }

  add(entry: Entry): void {
    const replaced = this.entries.get(entry.key);
    if (replaced) this.delete(replaced);
    this.entries.set(entry.key, entry);
    this.byAge.add(entry);
    this.bytes += entry.bytes;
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
