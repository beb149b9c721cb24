/** Paces the requests of `load`, and counts what comes of them. */
import { createHistogram } from 'node:perf_hooks';
import { baseResultCodeOf, resultCodeOf } from '../../dictionaries/codec/scan.js';
import { DiameterError } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import { isSuccess } from './client.js';

/** Limits that are not wanted are infinite. */
export interface Plan {
  readonly requests: number;
  readonly milliseconds: number;
  /** Requests a second. */
  readonly rate: number;
  readonly concurrency: number;
}

/** What `load --json` prints. */
export interface Report {
  sent: number;
  answered: number;
  /** Answers that have a 2xxx result and no decode error. */
  succeeded: number;
  seconds: number;
  /** Answers a second. */
  rate: number;
  /** In milliseconds. Absent without an answer. */
  latency: Record<string, number> | undefined;
  resultCodes: Record<string, number>;
  experimentalResultCodes: Record<string, number>;
  /** Calls without an answer by `DiameterError` code, and `malformed` answers. */
  errors: Record<string, number>;
}

/** A peer cannot grow the tables beyond this. */
const MAX_KEYS = 256;
const PERCENTILES = [50, 90, 99, 99.9];

function count(table: Map<string, number>, wanted: string): void {
  const key = table.size < MAX_KEYS || table.has(wanted) ? wanted : 'other';
  table.set(key, (table.get(key) ?? 0) + 1);
}

export class LoadRun {
  readonly #began = performance.now();
  readonly #microseconds = createHistogram();
  readonly #results = new Map<string, number>();
  readonly #experimental = new Map<string, number>();
  readonly #errors = new Map<string, number>();
  #sent = 0;
  #pending = 0;
  #succeeded = 0;

  constructor(
    private readonly plan: Plan,
    private readonly call: () => Promise<Packet>,
    /** Ends the sending early. */
    private readonly signal: AbortSignal,
  ) {}

  /** Resolves once every request is sent and has ended. */
  run(): Promise<void> {
    return new Promise((resolve) => {
      const pump = (): void => {
        const more = this.#sendWhatIsDue(pump);
        if (more || this.#pending > 0) return;
        clearInterval(timer);
        resolve();
      };
      const timer = setInterval(pump, 1);
      pump();
    });
  }

  /** Returns false once there is nothing more to send. */
  #sendWhatIsDue(onAnswer: () => void): boolean {
    const { requests, milliseconds, rate, concurrency } = this.plan;
    const elapsed = performance.now() - this.#began;
    if (this.signal.aborted || elapsed >= milliseconds) return false;
    const paced = Number.isFinite(rate) ? Math.floor((elapsed * rate) / 1000) + 1 : requests;
    const due = Math.min(requests, paced);
    while (this.#sent < due && this.#pending < concurrency) {
      const sentAt = performance.now();
      this.#sent++;
      this.#pending++;
      this.call().then(
        (answer) => {
          this.#answered(answer, performance.now() - sentAt);
          onAnswer();
        },
        // The timer sends the next. Doing it here would starve the socket when calls fail at once.
        (error: unknown) => {
          this.#pending--;
          count(this.#errors, error instanceof DiameterError ? error.code : 'failure');
        },
      );
    }
    return this.#sent < requests;
  }

  #answered({ bin, errors }: Packet, latency: number): void {
    this.#pending--;
    this.#microseconds.record(Math.max(1, Math.round(latency * 1000)));
    const code = resultCodeOf(bin);
    const isExperimental = code !== undefined && baseResultCodeOf(bin) === undefined;
    count(isExperimental ? this.#experimental : this.#results, String(code ?? 'none'));
    if (errors.length > 0) count(this.#errors, 'malformed');
    else if (isSuccess(code)) this.#succeeded++;
  }

  /** The figures so far. */
  report(): Report {
    const histogram = this.#microseconds;
    const seconds = (performance.now() - this.#began) / 1000;
    const latencies: [string, number][] = [
      ['min', histogram.min],
      ...PERCENTILES.map((each): [string, number] => [`p${each}`, histogram.percentile(each)]),
      ['max', histogram.max],
    ];
    return {
      sent: this.#sent,
      answered: histogram.count,
      succeeded: this.#succeeded,
      seconds: Number(seconds.toFixed(3)),
      rate: Number((histogram.count / seconds).toFixed(1)),
      latency:
        histogram.count > 0
          ? Object.fromEntries(latencies.map(([name, value]) => [name, value / 1000]))
          : undefined,
      resultCodes: Object.fromEntries(this.#results),
      experimentalResultCodes: Object.fromEntries(this.#experimental),
      errors: Object.fromEntries(this.#errors),
    };
  }
}
