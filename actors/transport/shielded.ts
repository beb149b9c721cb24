import { messageOf } from '../../dictionaries/error.js';
import { type Awaitable, isThenable } from '../util/awaitable.js';

export const asError = (thrown: unknown): Error =>
  thrown instanceof Error ? thrown : new Error(messageOf(thrown));

/** Runs a user's function on behalf of Node, which would let a throw or a rejection end the process. */
export function shielded<T>(work: () => Awaitable<T>, failed: (error: Error) => void): void {
  const report = (thrown: unknown): void => failed(asError(thrown));
  try {
    const result = work();
    if (isThenable(result)) result.then(undefined, report);
  } catch (thrown) {
    report(thrown);
  }
}
