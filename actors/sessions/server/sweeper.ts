/** Finds the sessions that no request will come for: those that are due, and those of a host that has restarted. */
import type { Actor } from '../../../supervision/index.js';
import { type Awaitable, isThenable } from '../../util/awaitable.js';
import type { Hosts } from './hosts.js';
import { type Incarnation, type ServerParts, SessionTurn } from './session-turn.js';
import { STORE_IS_LATE, type Task } from './task.js';

const INTERVAL = 1000;
/** Sessions that are ended before sockets and timers get a turn. */
const BATCH = 256;
/** A slow `ended` holds up its own sweep, so later ones may start beside it. */
const MOST_SWEEPS = 4;
/** Records that are busy or unreadable stay due, and one sweep looks past this many. */
const MOST_PASSED = 4096;
/** In ticks. A search reads all of a host's records, and one that is unreadable fails it every time. */
const LONGEST_SEARCH_PAUSE = 300;

/** Gives whether the record is now up to date. */
class UpkeepTurn extends SessionTurn<boolean> {
  constructor(
    server: ServerParts,
    id: string,
    private readonly sender: Incarnation | undefined,
  ) {
    super(server, id);
  }

  *run(): Task {
    const { slot } = this;
    yield* slot.read();
    // A lock moves the deadline, so a locked record was not due after all. It comes up again if need be.
    const isTaken = !this.sender && slot.record !== undefined && slot.record.lockedUntil > slot.now;
    if (!isTaken) yield* this.catchUp(this.sender);
    this.settle(true);
  }

  protected failed(err: unknown): boolean {
    this.server.storeFailed(err);
    return false;
  }
}

/** A store's result, within `storeTimeout`. A service that stops waits no longer, so that it leaves no timer. */
export function withinLimit<T>(
  { clock, ledger, livingParent }: ServerParts,
  result: Awaitable<T>,
): Awaitable<T> {
  if (!isThenable(result)) return result;
  let cancel: (() => void) | undefined;
  let unhook: (() => void) | undefined;
  return new Promise<T>((resolve, reject) => {
    cancel = clock.setTimer(() => reject(new Error(STORE_IS_LATE)), ledger.storeTimeout);
    unhook = livingParent?.onExit(() => reject(new Error('The service stopped before the store responded')));
    result.then(resolve, reject);
  }).finally(() => {
    cancel?.();
    unhook?.();
  });
}

/** It belongs to one life of the application's actor. */
export class Sweeper {
  private sweeps = 0;
  private searching = false;
  private failedSearches = 0;
  private ticksToSearch = 0;

  constructor(
    private readonly server: ServerParts,
    private readonly hosts: Hosts,
    private readonly actor: Actor,
  ) {}

  readonly tick = (): void => {
    if (!this.alive) return;
    this.server.after(INTERVAL, this.tick);
    this.count().catch(this.failed);
    if (this.sweeps < MOST_SWEEPS) this.sweep().catch(this.failed);
    if (--this.ticksToSearch <= 0) this.search();
  };

  /** Ends the sessions of the hosts that have restarted. What fails is tried again, less and less often. */
  search(): void {
    if (!this.searching && this.hosts.restarted.size > 0) this.searchAll().catch(this.failed);
  }

  private get alive(): boolean {
    return this.server.livingParent === this.actor;
  }

  private readonly failed = (err: unknown): void => {
    if (this.alive) this.server.storeFailed(err);
  };

  private async count(): Promise<void> {
    const { ledger } = this.server;
    const result = withinLimit(this.server, ledger.store.count(ledger.scope));
    const { records, open } = isThenable(result) ? await result : result;
    ledger.records = records;
    ledger.open = open;
  }

  private async sweep(): Promise<void> {
    const { server } = this;
    const { store, scope } = server.ledger;
    this.sweeps++;
    try {
      const passed = new Set<string>();
      for (let last: string | undefined; this.alive && passed.size < MOST_PASSED; await this.breathe()) {
        const limit = BATCH + passed.size;
        const due = await withinLimit(server, store.due(scope, Math.floor(server.clock.wallTime()), limit));
        // A store whose index lags would give the same ids for as long as it was asked.
        if (due.at(-1) === last || !this.alive) return;
        last = due.at(-1);
        for (const id of due) if (server.turns.isBusy(id)) passed.add(id);
        const ids = due.filter((id) => !passed.has(id));
        const done = await this.tidy(ids, undefined);
        for (const [index, id] of ids.entries()) if (!done[index]) passed.add(id);
        if (due.length < limit) return;
      }
    } finally {
      this.sweeps--;
    }
  }

  private async searchAll(): Promise<void> {
    const { restarted } = this.hosts;
    this.searching = true;
    let failed = false;
    try {
      // The request that told of the restart is still being handled.
      await this.breathe();
      for (const [key, stateId] of [...restarted]) {
        if (!(await this.searchHost({ key, stateId }))) failed = true;
        else if (restarted.get(key) === stateId) restarted.delete(key);
      }
    } catch (error) {
      failed = true;
      throw error;
    } finally {
      this.failedSearches = failed ? this.failedSearches + 1 : 0;
      this.ticksToSearch = Math.min(2 ** (this.failedSearches - 1), LONGEST_SEARCH_PAUSE);
      this.searching = false;
    }
  }

  /** Gives whether every session was seen to. */
  private async searchHost(sender: Incarnation): Promise<boolean> {
    if (!this.alive) return false;
    const { store, scope } = this.server.ledger;
    const batches = store.ofHost(scope, sender.key);
    const iterator =
      Symbol.asyncIterator in batches ? batches[Symbol.asyncIterator]() : batches[Symbol.iterator]();
    let complete = true;
    for (;;) {
      const { done, value: ids } = await withinLimit(this.server, iterator.next());
      if (done) return complete;
      for (let start = 0; start < ids.length; start += BATCH) {
        if (!this.alive) {
          await iterator.return?.();
          return false;
        }
        if ((await this.tidy(ids.slice(start, start + BATCH), sender)).includes(false)) complete = false;
        await this.breathe();
      }
    }
  }

  private tidy(ids: readonly string[], sender: Incarnation | undefined): Awaitable<boolean[]> {
    const { server } = this;
    const results = ids.map((id) => server.turns.take(id, new UpkeepTurn(server, id, sender)));
    return results.every((each) => typeof each === 'boolean') ? results : Promise.all(results);
  }

  private breathe(): Promise<void> {
    return new Promise((resolve) => this.server.clock.defer(resolve));
  }
}
