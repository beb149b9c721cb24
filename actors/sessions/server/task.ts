/**
 * Work that waits only if it must. A store's methods and the handlers may each be sync or async, and with
 * `async` functions every request would pay for promises. A task is a generator that yields only to wait.
 */
import { type Awaitable, isThenable } from '../../util/awaitable.js';

/** Resume after `limit` milliseconds, or as soon as `pending` settles. */
export interface Wait {
  readonly limit: number;
  readonly pending?: Pick<Pending<unknown>, 'wake'>;
}

export type Task<Result = void> = Generator<Wait, Result, void>;

/** A promise whose outcome can be read without awaiting it. */
export class Pending<T> {
  outcome: { readonly value: T } | { readonly error: unknown } | undefined = undefined;
  wake: (() => void) | undefined = undefined;

  constructor(promise: PromiseLike<T>) {
    const settle = (outcome: Pending<T>['outcome']): void => {
      this.outcome = outcome;
      this.wake?.();
    };
    Promise.resolve(promise).then(
      (value) => settle({ value }),
      (error: unknown) => settle({ error }),
    );
  }

  /** Its value. Throws its error, or one that says `late` if it has not settled. */
  take(late: string): T {
    if (!this.outcome) throw new Error(late);
    if ('error' in this.outcome) throw this.outcome.error;
    return this.outcome.value;
  }
}

export const STORE_IS_LATE = 'The store did not respond in time (storeTimeout)';

/** What a store's method gives, within `limit` milliseconds. */
export function* fromStore<T>(result: Awaitable<T>, limit: number): Task<T> {
  if (!isThenable(result)) return result;
  const pending = new Pending(result);
  yield { limit, pending };
  return pending.take(STORE_IS_LATE);
}
