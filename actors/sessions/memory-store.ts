/** The default store: this process's memory. */
import { type Bucket, DeadlineIndex, type Indexed } from './deadline-index.js';
import type { SessionCount, SessionRecord, SessionStore, StoredSession } from './store.js';

/** A Map copies itself whole as it grows or shrinks, which with a million keys would stall the process. */
const SHARDS = 64;

interface Shard {
  readonly byId: Map<string, Entry>;
  readonly byHost: Map<string, Set<Entry>>;
}

class Entry implements Indexed<Entry> {
  bucket: Bucket<Entry> | undefined = undefined;
  earlier: Entry | undefined = undefined;
  later: Entry | undefined = undefined;

  constructor(
    readonly id: string,
    public version: number,
    public record: SessionRecord,
  ) {}

  get deadline(): number {
    return this.record.deadline;
  }
}

/** FNV-1a over every third character, which takes in enough digits of any counter and costs a third. */
function shardIndex(id: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let index = id.length - 1; index >= 0; index -= 3)
    hash = Math.imul(hash ^ id.charCodeAt(index), 0x01000193);
  return (hash ^ (hash >>> 16)) & (SHARDS - 1);
}

class Scope {
  readonly shards: (Shard | undefined)[] = new Array(SHARDS).fill(undefined);
  readonly deadlines = new DeadlineIndex<Entry>();
  records = 0;
  open = 0;
  // One request reads, locks and saves the same id, so it is looked up once.
  private lastId: string | undefined = undefined;
  private lastIndex = 0;
  private lastEntry: Entry | undefined = undefined;

  find(id: string): Entry | undefined {
    if (id !== this.lastId) {
      this.lastId = id;
      this.lastIndex = shardIndex(id);
      this.lastEntry = this.shards[this.lastIndex]?.byId.get(id);
    }
    return this.lastEntry;
  }

  /** For the id that `find` was last given, as `remove` is. */
  add(entry: Entry): void {
    const shard = this.shards[this.lastIndex] ?? { byId: new Map(), byHost: new Map() };
    const { host, open } = entry.record;
    this.shards[this.lastIndex] = shard;
    shard.byId.set(entry.id, entry);
    const siblings = shard.byHost.get(host);
    if (siblings) siblings.add(entry);
    else shard.byHost.set(host, new Set([entry]));
    this.deadlines.place(entry);
    this.lastEntry = entry;
    this.records++;
    if (open) this.open++;
  }

  remove(entry: Entry): void {
    const shard = this.shards[this.lastIndex];
    const { host, open } = entry.record;
    const siblings = shard?.byHost.get(host);
    shard?.byId.delete(entry.id);
    siblings?.delete(entry);
    if (siblings?.size === 0) shard?.byHost.delete(host);
    this.deadlines.remove(entry);
    this.lastEntry = undefined;
    this.records--;
    if (open) this.open--;
  }
}

export class MemoryStore implements SessionStore {
  readonly #scopes = new Map<string, Scope>();
  #lastVersion = 0;

  read(scope: string, id: string): StoredSession | undefined {
    const entry = this.#scopes.get(scope)?.find(id);
    return entry && { version: entry.version, record: entry.record };
  }

  compareAndSet(
    name: string,
    id: string,
    version: number | undefined,
    record: SessionRecord,
  ): number | undefined {
    const scope = this.#scopes.get(name) ?? this.#newScope(name);
    const entry = scope.find(id);
    if (entry?.version !== version) return undefined;
    const next = ++this.#lastVersion;
    if (entry) {
      scope.open += Number(record.open) - Number(entry.record.open);
      entry.version = next;
      entry.record = record;
      scope.deadlines.place(entry);
    } else scope.add(new Entry(id, next, record));
    return next;
  }

  delete(name: string, id: string, version: number): boolean {
    const scope = this.#scopes.get(name);
    const entry = scope?.find(id);
    if (!entry || entry.version !== version) return false;
    scope?.remove(entry);
    return true;
  }

  due(scope: string, time: number, limit: number): string[] {
    return (this.#scopes.get(scope)?.deadlines.due(time, limit) ?? []).map(({ id }) => id);
  }

  count(scope: string): SessionCount {
    const { records = 0, open = 0 } = this.#scopes.get(scope) ?? {};
    return { records, open };
  }

  *ofHost(scope: string, host: string): Iterable<string[]> {
    for (const shard of this.#scopes.get(scope)?.shards ?? []) {
      const entries = shard?.byHost.get(host);
      if (entries) yield Array.from(entries, ({ id }) => id);
    }
  }

  #newScope(name: string): Scope {
    const scope = new Scope();
    this.#scopes.set(name, scope);
    return scope;
  }
}

/** Keeps sessions in this process. They outlive a restart of the service, but not of the process. */
export const memoryStore = (): SessionStore => new MemoryStore();
