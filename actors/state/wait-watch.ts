import type { Clock } from '../../supervision/index.js';
import type { Log } from '../util/log.js';
import type { HandlerWatcher } from './shedder.js';

const TOO_LONG = 1000;
/** One request in this many is looked at. */
const SAMPLE_EVERY = 64;
/** A turn of the event loop that takes this long leaves requests in the sockets. */
const LONG_TURN = 250;
const REPEAT_AFTER = 60_000;

/** Without `overload: 'shed'`, this samples a service's requests, and warns when they wait over a second. */
export class WaitWatch {
  private untilSample = SAMPLE_EVERY;
  private samples = 0;
  private warnedAt = Number.NEGATIVE_INFINITY;
  private quickest = Number.POSITIVE_INFINITY;
  private timedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** For a request whose handler is about to start. Gives a watcher if it is one of the few to be timed. */
  sample(): HandlerWatcher | undefined {
    return --this.untilSample > 0 ? undefined : this.time();
  }

  waited(milliseconds: number, where: string): void {
    const now = this.clock.now();
    if (milliseconds <= TOO_LONG || now - this.warnedAt < REPEAT_AFTER) return;
    this.warnedAt = now;
    this.log.warn('Requests wait over a second', {
      why: `They wait ${where}. Set overload: 'shed' to refuse early what cannot be answered in time`,
    });
  }

  private time(): HandlerWatcher | undefined {
    const { clock } = this;
    const began = clock.now();
    this.untilSample = SAMPLE_EVERY;
    this.samples++;
    if (began - this.timedAt < LONG_TURN) return undefined;
    this.timedAt = began;
    this.timeTurn(began, began);
    return {
      // What even the quickest handler takes is work, and not waiting.
      ended: () => {
        const took = clock.now() - began;
        this.quickest = Math.min(this.quickest, took);
        this.waited(took - this.quickest, 'in their handlers');
      },
    };
  }

  /** Time in a socket cannot be seen, but long turns that are full of requests, one after another, can. */
  private timeTurn(busySince: number, began: number): void {
    const { clock, samples } = this;
    clock.defer(() => {
      const now = clock.now();
      if (now - began < LONG_TURN || this.samples === samples) return;
      if (now - busySince > TOO_LONG) this.waited(now - busySince, 'for the thread, which is never idle');
      else this.timeTurn(busySince, now);
    });
  }
}
