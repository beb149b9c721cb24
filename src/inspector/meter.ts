import type { RequestTrace } from '../../actors/tracing.js';
import type { Reading } from './protocol.js';

const SAMPLES = 512;

/** Request rates between two readings, and the latency of the latest requests, in constant memory. */
export class Meter {
  private readonly durations = new Float32Array(SAMPLES);
  private samples = 0;
  private finished = { incoming: 0, outgoing: 0 };

  add({ direction, duration = 0 }: RequestTrace): void {
    this.finished[direction]++;
    this.durations[this.samples++ % SAMPLES] = duration;
  }

  /** @param elapsed Milliseconds since the last reading. */
  read(elapsed: number): Reading {
    const { incoming, outgoing } = this.finished;
    const perSecond = elapsed > 0 ? 1000 / elapsed : 0;
    const sorted = this.durations.slice(0, this.samples).sort();
    const percentile = (share: number): number | undefined => sorted[Math.ceil(sorted.length * share) - 1];
    this.finished = { incoming: 0, outgoing: 0 };
    return {
      incoming: incoming * perSecond,
      outgoing: outgoing * perSecond,
      median: percentile(0.5),
      p99: percentile(0.99),
    };
  }
}
