/** A server's dealings with its store: reading, locking and saving one record, with a limit on every wait. */
import { type Awaitable, isThenable } from '../../util/awaitable.js';
import type { SessionApplication } from '../application.js';
import type { SessionStore } from '../store.js';
import { type Draft, draftOf, isServerRecord, type ServerRecord } from './record.js';
import { fromStore, Pending, type Task } from './task.js';
import { Unavailable } from './turns.js';

const SAVE_RETRY = 100;
const FIRST_BACK_OFF = 5;
const LONGEST_BACK_OFF = 100;

export interface Ledger {
  readonly application: SessionApplication;
  readonly store: SessionStore;
  readonly scope: string;
  readonly storeTimeout: number;
  readonly lockTimeout: number;
  /** The store's last count, and this node's writes since. */
  records: number;
  open: number;
}

/** One session's record, for the length of one turn. */
export class Slot {
  record: ServerRecord | undefined = undefined;
  private version: number | undefined = undefined;
  private waited = 0;
  /** The latest `lockedUntil` that has been sent to the store, whether or not it was written. */
  private claimed = 0;
  /** Whether a write has failed in a way that leaves its outcome, and so the version, unknown. */
  private unsure = false;

  /** @param troubled Hears that a save has failed and is being tried again. */
  constructor(
    private readonly ledger: Ledger,
    readonly id: string,
    private readonly troubled: { fail(error: unknown): void },
  ) {}

  get now(): number {
    return Math.floor(this.ledger.application.clock.wallTime());
  }

  *read(): Task {
    const { store, scope, storeTimeout } = this.ledger;
    const result = store.read(scope, this.id);
    const stored = isThenable(result) ? yield* fromStore(result, storeTimeout) : result;
    const record = stored?.record;
    if (record && !isServerRecord(record))
      throw new Unavailable(
        `The session's record has format ${record.format}, which this release cannot read`,
        'store',
      );
    // No transition could end such a session, and its upkeep would never be done.
    if (record?.open && record.status === 'idle')
      throw new Unavailable("The session's record is damaged", 'store');
    this.record = record;
    this.version = stored?.version;
  }

  /** Replaces the record that was read, or with nothing deletes it. Gives false if it had changed meanwhile. */
  *write(next: ServerRecord | undefined): Task<boolean> {
    const { ledger, id, record, version } = this;
    const { store, scope } = ledger;
    const result: Awaitable<number | boolean | undefined> = next
      ? store.compareAndSet(scope, id, version, next)
      : version === undefined || store.delete(scope, id, version);
    const written = isThenable(result) ? yield* fromStore(result, ledger.storeTimeout) : result;
    if (!written) return false;
    ledger.records += Number(next !== undefined) - Number(record !== undefined);
    ledger.open += Number(next?.open === true) - Number(record?.open === true);
    this.record = next;
    this.version = written === true ? undefined : written;
    return true;
  }

  /** Marks a draft as this node's alone. Its deadline must not come first, and must come if the node dies. */
  locked(draft: Draft): Draft {
    this.claimed = this.now + this.ledger.lockTimeout;
    draft.lockedUntil = this.claimed;
    draft.deadline = Math.max(draft.deadline, this.claimed);
    return draft;
  }

  /** Waits for another node to finish with the record, for long enough that a dead node's lock lapses. */
  *backOff(): Task {
    const { lockTimeout, storeTimeout } = this.ledger;
    if (this.waited > lockTimeout + storeTimeout)
      throw new Unavailable('Another node is working on the session');
    const limit = Math.min(Math.max(this.waited, FIRST_BACK_OFF), LONGEST_BACK_OFF);
    this.waited += limit;
    yield { limit };
  }

  /** Waits for a callback, and renews the lock meanwhile. */
  *holdDuring<T>(promise: PromiseLike<T>, limit: number): Task<T> {
    const { clock } = this.ledger.application;
    const pending = new Pending(promise);
    const renewAfter = Math.ceil(this.ledger.lockTimeout / 3);
    const end = clock.now() + limit;
    for (let left = limit; !pending.outcome && left > 0; left = Math.ceil(end - clock.now())) {
      yield { limit: Math.min(renewAfter, left), pending };
      if (!pending.outcome) yield* this.renew();
    }
    return pending.take('It did not finish in time (callbackTimeout)');
  }

  /**
   * As `write`, under the lock. A callback has run and would have to run again, so while the lock lasts a store
   * that fails is tried again.
   */
  *save(next: ServerRecord | undefined): Task {
    for (let isRetry = false; ; isRetry = true) {
      try {
        if (this.unsure) yield* this.findVersion();
        if (yield* this.write(next)) return;
        // Nobody else writes while the lock lasts, so it was an earlier try that released it.
        if (isRetry && this.holdsLock && !next?.lockedUntil) return;
        break;
      } catch (error) {
        if (!this.holdsLock) throw error;
        if (!isRetry) this.troubled.fail(error);
        this.unsure = true;
      }
      yield { limit: SAVE_RETRY };
    }
    throw new Unavailable("The session's record changed while it was locked");
  }

  private get holdsLock(): boolean {
    return this.record !== undefined && this.now < this.record.lockedUntil;
  }

  private *renew(): Task {
    try {
      if (this.unsure) yield* this.findVersion();
      if (this.record && this.holdsLock) yield* this.write(this.locked(draftOf(this.record)));
    } catch {
      // The save that follows will tell of a store that is still down.
      this.unsure = true;
    }
  }

  /** Another node can lock a record only after our lock has lapsed, so its lock ends later than any that we asked for. */
  private *findVersion(): Task {
    const { store, scope, storeTimeout } = this.ledger;
    const stored = yield* fromStore(store.read(scope, this.id), storeTimeout);
    const { record: ours, claimed } = this;
    this.unsure = false;
    if (!ours || !stored || !isServerRecord(stored.record)) return;
    const { lockedUntil } = stored.record;
    if (lockedUntil < ours.lockedUntil || lockedUntil > claimed) return;
    if (lockedUntil >= ours.lockedUntil + this.ledger.lockTimeout) return;
    this.record = stored.record;
    this.version = stored.version;
  }
}
