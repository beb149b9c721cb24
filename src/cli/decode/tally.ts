/** The counts and latencies of one row of `decode --summary`. */
import { createHistogram, type RecordableHistogram } from 'node:perf_hooks';
import { resultOf } from '../../3gpp/result.js';
import type { CapturedMessage } from '../../capture/events.js';

/** Up to this many latencies are kept as they are. More go into a histogram, which is right to within 1%. */
const MAX_EXACT = 1000;
const MAX_RESULTS = 32;
const MAX_FRAMES = 10;
/** Microseconds: more than a day. */
const LONGEST_LATENCY = 2 ** 37;

export interface ResultCount {
  /** Absent for answers that have no result, and for those beyond the first 32 kinds. */
  readonly code?: number;
  readonly vendorId?: number | undefined;
  readonly name: string | undefined;
  count: number;
}

/** In milliseconds. */
export type Latency = Record<'min' | 'p50' | 'p90' | 'p99' | 'max', number>;

export class Tally {
  requests = 0;
  /** Requests that have the T bit. */
  retransmitted = 0;
  answers = 0;
  answersWithoutRequest = 0;
  unanswered = 0;
  /** The first few. */
  unansweredFrames: number[] = [];
  readonly #results = new Map<string, ResultCount>();
  #exact: number[] = [];
  #microseconds: RecordableHistogram | undefined;
  #min = Number.POSITIVE_INFINITY;
  #max = Number.NEGATIVE_INFINITY;

  addAnswer(message: CapturedMessage, latency: number | undefined): void {
    this.answers++;
    if (latency === undefined) this.answersWithoutRequest++;
    else this.#addLatency(latency);
    const result = resultOf(message);
    if (result)
      this.#addResult({ code: result.code, vendorId: result.vendorId, name: result.name, count: 1 });
    else this.#addResult({ name: 'no result', count: 1 });
  }

  addUnanswered(frame: number): void {
    this.unanswered++;
    if (this.unansweredFrames.length < MAX_FRAMES) this.unansweredFrames.push(frame);
  }

  merge(other: Tally): void {
    this.requests += other.requests;
    this.retransmitted += other.retransmitted;
    this.answers += other.answers;
    this.answersWithoutRequest += other.answersWithoutRequest;
    this.unanswered += other.unanswered;
    const frames = [...this.unansweredFrames, ...other.unansweredFrames];
    this.unansweredFrames = frames.sort((a, b) => a - b).slice(0, MAX_FRAMES);
    for (const result of other.#results.values()) this.#addResult({ ...result });
    if (other.#microseconds) this.#histogram().add(other.#microseconds);
    for (const latency of other.#exact) this.#addLatency(latency);
    this.#min = Math.min(this.#min, other.#min);
    this.#max = Math.max(this.#max, other.#max);
  }

  /** The most frequent first. */
  get results(): ResultCount[] {
    return [...this.#results.values()].sort((a, b) => b.count - a.count);
  }

  get latency(): Latency | undefined {
    const [min, max] = [this.#min, this.#max];
    if (min > max) return undefined;
    const sorted = this.#exact.toSorted((a, b) => a - b);
    const percentile = (rank: number): number =>
      this.#microseconds
        ? Math.max(min, Math.min(max, this.#microseconds.percentile(rank) / 1000))
        : (sorted[Math.ceil((sorted.length * rank) / 100) - 1] ?? max);
    return { min, p50: percentile(50), p90: percentile(90), p99: percentile(99), max };
  }

  #addResult(result: ResultCount): void {
    const key = result.code === undefined ? `${result.name}` : `${result.code} ${result.vendorId}`;
    const known = this.#results.get(key);
    if (known) known.count += result.count;
    else if (this.#results.size < MAX_RESULTS || result.code === undefined) this.#results.set(key, result);
    else this.#addResult({ name: 'other results', count: result.count });
  }

  #addLatency(latency: number): void {
    this.#min = Math.min(this.#min, latency);
    this.#max = Math.max(this.#max, latency);
    if (!this.#microseconds && this.#exact.length < MAX_EXACT) this.#exact.push(latency);
    // A clock that steps back makes a latency negative, which a histogram cannot hold.
    else this.#histogram().record(Math.max(1, Math.min(LONGEST_LATENCY, Math.round(latency * 1000))));
  }

  #histogram(): RecordableHistogram {
    if (this.#microseconds) return this.#microseconds;
    this.#microseconds = createHistogram({ highest: LONGEST_LATENCY, figures: 2 });
    for (const latency of this.#exact.splice(0)) this.#addLatency(latency);
    return this.#microseconds;
  }
}
