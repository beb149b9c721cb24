import { inEmptyContext } from './async-context.js';
import type { Clock } from './clock.js';
import { Queue } from './queue.js';

export interface Runnable {
  /** Handles at most `limit` messages, and returns how many it did. */
  runSlice(limit: number): number;
}

/** Messages for one actor before the next ready one runs. */
const SLICE = 256;
/** Messages for all actors before timers and sockets get a turn. */
const BATCH = 4096;

const resolved = Promise.resolve();

/** Runs ready actors in turn, in bounded batches. */
export class Scheduler {
  private readonly ready = new Queue<Runnable>();
  private awake = false;
  /** Spent across microtasks too: a chain of promises must not starve the event loop either. */
  private budget = BATCH;
  /** The clock's time at the start. */
  readonly origin: number;
  private batchTime = -1;
  /** How many batches have run, by which timers tell whether messages are still coming in. */
  batches = 0;

  constructor(private readonly clock: Clock) {
    this.origin = clock.now();
  }

  /** Whole milliseconds since the start, read from the clock only once per batch. */
  get now(): number {
    return this.batchTime >= 0 ? this.batchTime : this.freshNow;
  }

  /** Like `now`, but read from the clock. A batch can be long, if a callback holds the thread. */
  get freshNow(): number {
    return Math.floor(this.clock.now() - this.origin);
  }

  schedule(actor: Runnable): void {
    this.ready.push(actor);
    if (this.awake) return;
    this.awake = true;
    // Cheaper than queueMicrotask, which makes an async resource each time.
    resolved.then(this.drain);
  }

  private readonly drain = (): void => inEmptyContext(this.runBatch);

  private readonly runBatch = (): void => {
    this.batches++;
    this.batchTime = this.now;
    while (this.budget > 0) {
      const actor = this.ready.shift();
      if (!actor) break;
      this.budget -= actor.runSlice(SLICE);
    }
    this.batchTime = -1;
    if (this.ready.size > 0) this.clock.defer(this.resume);
    else this.awake = false;
  };

  private readonly resume = (): void => {
    this.budget = BATCH;
    this.drain();
  };
}
