import type { RequestTrace } from '../../actors/model/request-trace.js';
import type { Reading } from './protocol.js';

const SAMPLES = 512;
/** A click makes the page ask early, and a rate over a few milliseconds would be noise. */
const SHORTEST_PERIOD = 400;

/** Request rates between two readings, and the latency of the latest requests, in constant memory. */
export class Meter {
  private readonly durations = new Float32Array(SAMPLES);
  private samples = 0;
  private finished = { incoming: 0, outgoing: 0 };
  private period = 0;
  private rates = { incoming: 0, outgoing: 0 };

  add({ direction, duration = 0 }: RequestTrace): void {
    this.finished[direction]++;
    this.durations[this.samples++ % SAMPLES] = duration;
  }

  /** @param elapsed Milliseconds since the last reading. */
  read(elapsed: number): Reading {
    this.period += elapsed;
    if (this.period >= SHORTEST_PERIOD) {
      const { incoming, outgoing } = this.finished;
      this.rates = { incoming: (incoming * 1000) / this.period, outgoing: (outgoing * 1000) / this.period };
      this.finished = { incoming: 0, outgoing: 0 };
      this.period = 0;
    }
    const sorted = this.durations.slice(0, this.samples).sort();
    const percentile = (share: number): number | undefined => sorted[Math.ceil(sorted.length * share) - 1];
    return { ...this.rates, median: percentile(0.5), p99: percentile(0.99) };
  }
}
