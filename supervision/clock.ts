import { performance } from 'node:perf_hooks';

/** The source of all time. Inject a virtual one to run a whole network without waiting. */
export interface Clock {
  /** Milliseconds on a scale that never goes back. */
  now(): number;
  /** Milliseconds since 1970. */
  wallTime(): number;
  /** Calls `callback` once, after `delay` milliseconds. Returns a function that cancels it. */
  setTimer(callback: () => void, delay: number): () => void;
  /** Calls `callback` once timers and sockets have had a turn. */
  defer(callback: () => void): void;
}

/** Node fires a longer timeout at once, so a longer delay is slept in parts. */
const LONGEST_TIMEOUT = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => performance.now(),
  wallTime: () => Date.now(),
  setTimer(callback, delay) {
    const sleep = (left: number): NodeJS.Timeout => {
      if (left <= LONGEST_TIMEOUT) return setTimeout(callback, left);
      return setTimeout(() => {
        timeout = sleep(left - LONGEST_TIMEOUT);
      }, LONGEST_TIMEOUT);
    };
    let timeout = sleep(Math.ceil(delay));
    return () => clearTimeout(timeout);
  },
  defer: (callback) => void setImmediate(callback),
};
