/** One scope of a store, whose records expire and are bounded in number. A store does neither by itself. */
import type { SessionRecord, SessionStore } from '../../../actors/sessions/store.js';
import { type Awaitable, isThenable } from '../../../actors/util/awaitable.js';
import { quote } from '../../../actors/util/log.js';
import { DiameterError } from '../../../dictionaries/error.js';
import { all, andThen, run, type Steps, wait } from './steps.js';

const FORMAT = 1;

/** What every record starts with. Nothing looks bindings up by `host`, so they all have the same. */
export const HEAD = { format: FORMAT, open: true, host: 'affinity' } as const;

/** What a read found. A record that has expired is not given, though its version is. */
export interface Seen<Kept> {
  readonly version: number | undefined;
  readonly record: Kept | undefined;
}

export const NOTHING: Seen<never> = { version: undefined, record: undefined };
const SWEEP_INTERVAL = 1000;
const BATCH = 256;
const MAX_CONFLICTS = 16;
const MAX_EVICTIONS = 4;
/** Further off than any deadline. */
const FAR_AHEAD = 2 ** 36;

export class BindingTable<Kept extends SessionRecord> {
  /** The store's count at the last sweep, and this table's own changes since. */
  size = 0;
  evicted = 0;
  private sweptAt = Number.NEGATIVE_INFINITY;
  private eviction: Awaitable<unknown> = undefined;

  constructor(
    private readonly store: SessionStore,
    private readonly scope: string,
    private readonly maxRecords: number,
    private readonly isKept: (record: SessionRecord) => record is Kept,
  ) {}

  read(id: string, now: number): Awaitable<Seen<Kept>> {
    return andThen(this.store.read(this.scope, id), (stored) => {
      if (!stored) return NOTHING;
      const { version, record } = stored;
      if (record.deadline <= now) return { version, record: undefined };
      if (record.format === FORMAT && this.isKept(record)) return { version, record };
      throw new DiameterError(
        'failure',
        `A record in scope ${quote(this.scope)} is no binding, or is of a newer release`,
      );
    });
  }

  /**
   * Writes what `change` makes of the record, or deletes it for undefined. If another writer came first, `change` is
   * asked again. Gives the record before, and what a read would find after.
   */
  update(
    id: string,
    now: number,
    change: (record: Kept | undefined) => Kept | undefined,
    seen?: Seen<Kept>,
    conflicts = 0,
  ): Awaitable<[Kept | undefined, Seen<Kept>]> {
    if (conflicts === MAX_CONFLICTS)
      throw new DiameterError(
        'failure',
        `A binding was changed by others ${MAX_CONFLICTS} times while it was being saved`,
      );
    return andThen(seen ?? this.read(id, now), (before) => {
      const next = change(before.record);
      return andThen(next === before.record ? before : this.write(id, before.version, next, now), (after) =>
        after ? [before.record, after] : this.update(id, now, change, undefined, conflicts + 1),
      );
    });
  }

  /**
   * Requests drive the sweeps, so there is no timer to stop, and without them nothing is added either. One that
   * finds much to do makes the next due at once.
   */
  isSweepDue(now: number): boolean {
    return Math.abs(now - this.sweptAt) >= SWEEP_INTERVAL;
  }

  *sweep(now: number): Steps<void> {
    this.sweptAt = now;
    // An eviction that the store never answered must not hold up all later ones.
    this.eviction = undefined;
    this.size = (yield* wait(this.store.count(this.scope))).records;
    if ((yield* this.dropDue(now, BATCH)) > BATCH / 2) this.sweptAt = Number.NEGATIVE_INFINITY;
  }

  /** Gives undefined if another writer came first. */
  private write(
    id: string,
    version: number | undefined,
    next: Kept | undefined,
    now: number,
    evictions = 0,
  ): Awaitable<Seen<Kept> | undefined> {
    if (!next)
      return version === undefined
        ? NOTHING
        : andThen(this.drop(id, version), (isDropped) => (isDropped ? NOTHING : undefined));
    if (version === undefined && this.size >= this.maxRecords) {
      if (evictions === MAX_EVICTIONS)
        throw new DiameterError(
          'overload',
          'Bindings are made faster than the store can drop old ones (maxBindings)',
        );
      return andThen(run(this.makeRoom(now)), () => this.write(id, version, next, now, evictions + 1));
    }
    // Before the write, so that writes that overlap do not all take the last place. A sweep corrects any failure.
    if (version === undefined) this.size++;
    return andThen(this.store.compareAndSet(this.scope, id, version, next), (written) => {
      if (written !== undefined) return { version: written, record: next };
      if (version === undefined) this.size--;
      return undefined;
    });
  }

  /** Drops the records that are nearest their deadlines. Writers that overlap wait for one batch. */
  private *makeRoom(now: number): Steps<void> {
    const eviction = isThenable(this.eviction) ? this.eviction : run(this.evict(now));
    this.eviction = eviction;
    try {
      yield* wait(eviction);
    } finally {
      if (this.eviction === eviction) this.eviction = undefined;
    }
  }

  private *evict(now: number): Steps<void> {
    const dropped = yield* this.dropDue(now + FAR_AHEAD, Math.min(BATCH, Math.ceil(this.maxRecords / 100)));
    this.evicted += dropped;
    // Then another agent has dropped them, and the count is stale.
    if (dropped === 0) this.size = (yield* wait(this.store.count(this.scope))).records;
  }

  /** Gives how many it dropped. */
  private *dropDue(time: number, limit: number): Steps<number> {
    const dropped: string[] = [];
    const ids = yield* wait(this.store.due(this.scope, time, limit));
    try {
      yield* all(ids.map((id) => this.dropIfDue(id, time, dropped)));
    } catch (error) {
      // A damaged record cannot be read, so it stays first in line. It must not hold up those behind it.
      if (dropped.length === 0) throw error;
    }
    return dropped.length;
  }

  private *dropIfDue(id: string, time: number, dropped: string[]): Steps<void> {
    const stored = yield* wait(this.store.read(this.scope, id));
    if (stored && stored.record.deadline <= time && (yield* wait(this.drop(id, stored.version))))
      dropped.push(id);
  }

  private drop(id: string, version: number): Awaitable<boolean> {
    return andThen(this.store.delete(this.scope, id, version), (isDropped) => {
      if (isDropped && this.size > 0) this.size--;
      return isDropped;
    });
  }
}
