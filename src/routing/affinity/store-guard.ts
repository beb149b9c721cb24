import { type Awaitable, isThenable } from '../../../actors/util/awaitable.js';
import { DiameterError } from '../../../dictionaries/error.js';
import type { Clock } from '../../../supervision/clock.js';

/** After this many timeouts in a row the store is taken to hang, and more work would only pile up in its client. */
const STALLED = 16;
const PROBE_INTERVAL = 1000;

/** Limits how long requests wait for a store, and how much work a store that hangs is given. */
export class StoreGuard {
  failures = 0;
  private timeoutsInARow = 0;
  private nextProbe = 0;

  constructor(
    private readonly clock: Pick<Clock, 'now' | 'setTimer' | 'defer'>,
    private readonly timeout: number,
  ) {}

  /** Whether a request may use the store. While that hangs, one a second does, to learn when it is back. */
  admits(): boolean {
    if (this.timeoutsInARow < STALLED) return true;
    const now = this.clock.now();
    const isProbe = now >= this.nextProbe;
    if (isProbe) this.nextProbe = now + PROBE_INTERVAL;
    else this.failures++;
    return isProbe;
  }

  /** Work that is too slow still runs to its end, so a late write is not lost. */
  run<Result>(work: () => Awaitable<Result>): Awaitable<Result> {
    try {
      const result = work();
      return isThenable(result) ? this.limited(result) : result;
    } catch (error) {
      this.failures++;
      throw error;
    }
  }

  private limited<Result>(work: PromiseLike<Result>): Promise<Result> {
    return new Promise((resolve, reject) => {
      let state: 'waiting' | 'settled' | 'late' = 'waiting';
      const giveUp = (): void => {
        if (state === 'settled') return;
        state = 'late';
        this.failures++;
        this.timeoutsInARow++;
        reject(
          new DiameterError('timeout', `The store of bindings took over ${this.timeout} ms (storeTimeout)`),
        );
      };
      // A process that was busy runs its timers before it reads its sockets, where the reply may be waiting.
      const cancel = this.clock.setTimer(() => this.clock.defer(giveUp), this.timeout);
      const inTime = (): boolean => {
        if (state === 'late') return false;
        state = 'settled';
        cancel();
        this.timeoutsInARow = 0;
        return true;
      };
      work.then(
        (result) => inTime() && resolve(result),
        (error: unknown) => {
          if (inTime()) this.failures++;
          reject(error);
        },
      );
    });
  }
}
