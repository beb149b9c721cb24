/** Work on a store that may or may not be async. It is written once, and makes no promise unless the store does. */
import { type Awaitable, isThenable } from '../../../actors/util/awaitable.js';

export type Steps<Result> = Generator<PromiseLike<unknown>, Result, void>;

/** `yield* wait(x)` is `await x`, but goes straight on if `x` is no promise. */
export function* wait<T>(value: Awaitable<T>): Steps<T> {
  if (!isThenable(value)) return value;
  let outcome = (): T => {
    throw new Error('The steps went on before their promise had settled');
  };
  yield value.then(
    (result) => {
      outcome = () => result;
    },
    (error: unknown) => {
      outcome = () => {
        throw error;
      };
    },
  );
  return outcome();
}

/** `value.then(next)`, at once if `value` is no promise. For what every request does, where steps cost too much. */
export const andThen = <T, Result>(
  value: Awaitable<T>,
  next: (value: T) => Awaitable<Result>,
): Awaitable<Result> => (isThenable(value) ? Promise.resolve(value).then(next) : next(value));

export function run<Result>(steps: Steps<Result>): Awaitable<Result> {
  const step = steps.next();
  return step.done ? step.value : Promise.resolve(step.value).then(() => run(steps));
}

/** Runs them side by side. One's failure does not stop the others, and is thrown once all have ended. */
export function* all(several: readonly Steps<unknown>[]): Steps<void> {
  const errors: unknown[] = [];
  function* caught(steps: Steps<unknown>): Steps<void> {
    try {
      yield* steps;
    } catch (error) {
      errors.push(error);
    }
  }
  for (const running of several.map((steps) => run(caught(steps)))) yield* wait(running);
  if (errors.length > 0) throw errors[0];
}
