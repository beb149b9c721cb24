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

/** With more actors than this ready, work that has begun is finished before more begins. */
const CROWD = 64;
/** How many actors in a row may go ahead of the queue. */
const CHAIN = 4;

const resolved = Promise.resolve();

/** Runs ready actors in turn, in bounded batches. */
export class Scheduler {
  private readonly ready = new Queue<Runnable>();
  /** The first actor that the running one woke. Among 1,000 busy peers, running it next keeps messages in the cache. */
  private follower: Runnable | undefined = undefined;
  private running: Runnable | undefined = undefined;
  private awake = false;
  /** Spent across microtasks too: a chain of promises must not starve the event loop either. */
  private budget = BATCH;
  /** The clock's time at the start. */
  readonly origin: number;
  private batchTime = -1;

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
    const follows = this.ready.size > CROWD && this.running !== undefined && actor !== this.running;
    if (follows && !this.follower) this.follower = actor;
    else this.ready.push(actor);
    if (this.awake) return;
    this.awake = true;
    // Cheaper than queueMicrotask, which makes an async resource each time.
    resolved.then(this.drain);
  }

  private readonly drain = (): void => {
    this.batchTime = this.now;
    while (this.budget > 0) {
      const actor = this.ready.shift();
      if (!actor) break;
      this.runChain(actor);
    }
    this.batchTime = -1;
    if (this.ready.size > 0) this.clock.defer(this.resume);
    else this.awake = false;
  };

  private runChain(first: Runnable): void {
    this.running = first;
    for (let length = 0; this.running && length <= CHAIN; length++) {
      this.budget -= this.running.runSlice(SLICE);
      this.running = this.follower;
      this.follower = undefined;
    }
    if (this.running) this.ready.push(this.running);
    this.running = undefined;
  }

  private readonly resume = (): void => {
    this.budget = BATCH;
    this.drain();
  };
}
