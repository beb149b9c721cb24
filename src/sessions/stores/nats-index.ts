/** A bucket can be asked only by key. So each node watches it, and keeps every record's head in memory. */
import { MemoryStore } from '../../../actors/sessions/memory-store.js';
import { type BucketEntry, type BucketWatch, type Head, headOf, RECORD_KEYS } from './nats-bucket.js';

/** A watch that is behind, and gets nothing for this long, has lost its consumer or its connection. */
const SILENCE = 2000;
const LOOK_INTERVAL = 5;

/** What one watch has told so far. It is of no more use once that has ended. */
export class BucketIndex {
  readonly heads = new MemoryStore();
  /** The revisions of the delete markers that are still in the bucket, oldest first. */
  readonly markers = new Set<number>();
  /** The revision of the latest entry. */
  seen = 0;
  private ended = false;
  private readonly byKey = new Map<string, Head>();

  constructor(private readonly watch: BucketWatch) {
    const end = (): void => this.end();
    this.follow().then(end, end);
  }

  /** Resolves with whether the watch got as far as `revision`. */
  async reach(revision: number): Promise<boolean> {
    let silentFor = 0;
    while (this.seen < revision && !this.ended && silentFor < SILENCE) {
      const before = this.seen;
      await new Promise((resolve) => setTimeout(resolve, LOOK_INTERVAL));
      silentFor = this.seen === before ? silentFor + LOOK_INTERVAL : 0;
    }
    return this.seen >= revision && !this.ended;
  }

  headAt(key: string): Head | undefined {
    return this.byKey.get(key);
  }

  forget(key: string): void {
    const head = this.byKey.get(key);
    const stored = head && this.heads.read(head.scope, head.id);
    if (stored) this.heads.delete(head.scope, head.id, stored.version);
    this.byKey.delete(key);
  }

  end(): void {
    this.ended = true;
    this.watch.stop();
  }

  private async follow(): Promise<void> {
    for await (const entry of this.watch) {
      if (entry.key.startsWith(RECORD_KEYS)) this.note(entry);
      this.seen = entry.revision;
    }
  }

  private note(entry: BucketEntry): void {
    this.forget(entry.key);
    if (entry.operation !== 'PUT') return void this.markers.add(entry.revision);
    const head = headOf(entry.string());
    if (!head) return;
    this.byKey.set(entry.key, head);
    this.heads.compareAndSet(head.scope, head.id, undefined, head);
  }
}
