/** Paces a load test: the requests of `load`, or the sessions of `replay`. */
import { CommandError, duration, positive } from './command.js';
import { type Answer, type Report, showProgress, Tally } from './load-report.js';

/** Limits that are not wanted are infinite. */
export interface Plan {
  /** How many jobs to start. */
  readonly count: number;
  readonly milliseconds: number;
  /** Jobs a second. */
  readonly rate: number;
  readonly concurrency: number;
  /** From when a job's first request counts its latency, if there is a rate. */
  readonly latencyFrom: 'due' | 'sent';
}

export const PLAN_OPTIONS = {
  rate: { type: 'string', short: 'r' },
  concurrency: { type: 'string', short: 'c' },
  duration: { type: 'string' },
  quiet: { type: 'boolean', short: 'q' },
} as const;

const UNLIMITED = Number.POSITIVE_INFINITY;
const MAX_CONCURRENCY = 100_000;

export function concurrencyFrom(text: string | undefined): number | undefined {
  const concurrency = positive('concurrency', text, 'whole number');
  if (concurrency === undefined || concurrency <= MAX_CONCURRENCY) return concurrency;
  throw new CommandError(`--concurrency can be at most ${MAX_CONCURRENCY}`);
}

export function planFrom(
  flags: { rate?: string; concurrency?: string; duration?: string; 'latency-from'?: string },
  count: number | undefined,
): Plan {
  const rate = positive('rate', flags.rate, 'number');
  const { 'latency-from': latencyFrom = 'due' } = flags;
  if (latencyFrom !== 'due' && latencyFrom !== 'sent')
    throw new CommandError(`--latency-from takes due or sent, not "${latencyFrom}"`);
  return {
    rate: rate ?? UNLIMITED,
    count: count ?? UNLIMITED,
    concurrency: concurrencyFrom(flags.concurrency) ?? (rate ? 10_000 : 16),
    milliseconds: duration('duration', flags.duration) ?? (count ? UNLIMITED : 10_000),
    latencyFrom,
  };
}

/** Counts a call in the report. Gives its answer, or nothing if there is none. */
export type Measure = (call: () => Promise<Answer>) => Promise<Answer | undefined>;

/** Makes one call, or several in turn. Gives the last answer, if it came, and never rejects. */
export type Job = (measure: Measure, index: number) => Promise<Answer | undefined>;

export class LoadRun {
  readonly #began = performance.now();
  readonly #tally = new Tally();
  #started = 0;
  #pending = 0;
  #missed = 0;
  #isStarting = true;

  constructor(
    private readonly plan: Plan,
    private readonly job: Job,
    /** Ends the starting of jobs early. */
    private readonly signal: AbortSignal,
  ) {}

  /** Resolves once every job has started and ended. */
  async run({ quiet = true } = {}): Promise<Report> {
    const endProgress = quiet ? undefined : showProgress(this);
    await new Promise<void>((resolve) => {
      const pump = (): void => {
        if (this.#isStarting) this.#startWhatIsDue(pump);
        if (this.#isStarting || this.#pending > 0) return;
        clearInterval(timer);
        resolve();
      };
      const timer = setInterval(pump, 1);
      pump();
    });
    endProgress?.();
    return this.report();
  }

  /** The figures so far. */
  report(): Report {
    return this.#tally.report(this.#missed);
  }

  #startWhatIsDue(onAnswer: () => void): void {
    const { count, milliseconds, rate, concurrency } = this.plan;
    const elapsed = performance.now() - this.#began;
    const isOver = this.signal.aborted || elapsed >= milliseconds;
    let due = isOver ? 0 : count;
    if (rate !== UNLIMITED) {
      const beforeTheEnd = Math.ceil((milliseconds * rate) / 1000);
      due = Math.min(count, beforeTheEnd, Math.floor((elapsed * rate) / 1000) + 1);
    }
    const room = concurrency - this.#pending;
    if (isOver) this.#missed = Math.max(0, due - this.#started - room);
    while (this.#started < due && this.#pending < concurrency && !this.signal.aborted) this.#start(onAnswer);
    this.#isStarting = !isOver && this.#started < count;
  }

  #start(onAnswer: () => void): void {
    const { rate, latencyFrom } = this.plan;
    const index = this.#started++;
    // Users do not wait their turn while a peer stalls, so the wait of a job that was held back is latency too.
    let dueAt = rate !== UNLIMITED && latencyFrom === 'due' ? this.#began + (index * 1000) / rate : undefined;
    const measure: Measure = (call) => {
      const since = dueAt ?? performance.now();
      dueAt = undefined;
      return this.#tally.count(call(), since);
    };
    this.#pending++;
    void this.job(measure, index).then((answer) => {
      this.#pending--;
      // Without an answer the timer starts the next. Doing it here would starve the socket when calls fail at once.
      if (answer) onAnswer();
    });
  }
}

/** Does `work` with a signal that Ctrl-C aborts, as `lost` does. A second Ctrl-C ends the process at once. */
export async function untilInterrupted<T>(
  lost: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  if (lost.aborted) abort();
  lost.addEventListener('abort', abort);
  process.once('SIGINT', abort);
  try {
    return await work(stop.signal);
  } finally {
    process.off('SIGINT', abort);
  }
}
