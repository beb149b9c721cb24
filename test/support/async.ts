/** Callbacks that fail or wait, and ways to watch what is still going on. */
import type { VirtualClock } from 'diameter-actors/testing';
import { vi } from 'vitest';

export const fail = () => {
  throw new Error('boom');
};

/** Follows a promise, so that a test can look at it without waiting. `value` or `error` is set once it settles. */
export function track(promise: Promise<any>) {
  const outcome: { settled: boolean; value?: any; error?: any } = { settled: false };
  promise.then(
    (value) => Object.assign(outcome, { settled: true, value }),
    (error) => Object.assign(outcome, { settled: true, error }),
  );
  return outcome;
}

/** A promise that the test resolves. */
export function gate() {
  let open: (value?: unknown) => void = () => {};
  const promise = new Promise<any>((resolve) => {
    open = resolve;
  });
  return { promise, open };
}

/** Reads a stream in the background. `entries` fills as it goes, and `done` resolves at its end. */
export function drain(stream: AsyncIterable<any>, entries: any[] = []) {
  const done = (async () => {
    for await (const entry of stream) entries.push(entry);
    return entries;
  })();
  return { entries, done };
}

export const sleepOn = (clock: VirtualClock, milliseconds: number) =>
  new Promise<void>((resolve) => clock.setTimer(resolve, milliseconds));

/** Asserts that `happened` turns true exactly `milliseconds` from now. */
export async function exactlyAfter(clock: VirtualClock, milliseconds: number, happened: () => boolean) {
  await clock.advance(milliseconds - 1);
  if (happened()) throw new Error(`It happened before ${milliseconds} ms`);
  await clock.advance(1);
  if (!happened()) throw new Error(`It had not happened after ${milliseconds} ms`);
}

/** Retries an assertion about something that another thread or process is still doing. */
export const eventually = <T>(check: () => T) => vi.waitFor(check, { timeout: 60_000, interval: 25 });
