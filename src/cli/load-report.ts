/** Counts what comes of the requests of a load test, and shows it. */
import { createHistogram } from 'node:perf_hooks';
import { baseResultCodeOf, resultCodeOf } from '../../dictionaries/codec/scan.js';
import { DiameterError } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import { isSuccess } from './client.js';
import type { Vocabulary } from './vocabulary.js';

/** What `load --json` prints. */
export interface Report {
  sent: number;
  answered: number;
  /** Answers that have a 2xxx result and no decode error. */
  succeeded: number;
  /** With a rate: how many were due by the end, but held back by the limit on concurrency. */
  missed: number;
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

export type Answer = Pick<Packet, 'bin' | 'errors'>;

const MAX_KEYS = 256;
const PERCENTILES = [50, 90, 99, 99.9];

/** Counts by a key that a peer or a capture chooses, and so cannot grow beyond a few hundred keys. */
export class Counts extends Map<string, number> {
  add(wanted: string): void {
    const key = this.size < MAX_KEYS || this.has(wanted) ? wanted : 'other';
    this.set(key, (this.get(key) ?? 0) + 1);
  }
}

export const reasonOf = (error: unknown): string => (error instanceof DiameterError ? error.code : 'failure');

export class Tally {
  readonly #began = performance.now();
  readonly #microseconds = createHistogram();
  readonly #results = new Counts();
  readonly #experimental = new Counts();
  readonly #errors = new Counts();
  #sent = 0;
  #succeeded = 0;

  /** Counts a call, with its latency from the time `since`. Gives its answer, or nothing if there is none. */
  count(call: Promise<Answer>, since: number): Promise<Answer | undefined> {
    this.#sent++;
    return call.then(
      (answer) => this.#answered(answer, performance.now() - since),
      (error: unknown) => void this.#errors.add(reasonOf(error)),
    );
  }

  #answered(answer: Answer, latency: number): Answer {
    const { bin, errors } = answer;
    this.#microseconds.record(Math.max(1, Math.round(latency * 1000)));
    const code = resultCodeOf(bin);
    const isExperimental = code !== undefined && baseResultCodeOf(bin) === undefined;
    (isExperimental ? this.#experimental : this.#results).add(String(code ?? 'none'));
    if (errors.length > 0) this.#errors.add('malformed');
    else if (isSuccess(code)) this.#succeeded++;
    return answer;
  }

  /** The figures so far. */
  report(missed: number): Report {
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
      missed,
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

export const row = (title: string, text: string): string => `${title.padEnd(10)}${text}`;

/** @param unit What the rate counts, in the plural. */
export function reportLines(report: Report, vocabularies: readonly Vocabulary[], unit: string): string[] {
  const results = (avp: string, counts: Record<string, number>): string[] =>
    Object.entries(counts).map(([code, count]) => {
      const label = vocabularies.map((each) => each.label(avp, Number(code))).find(Boolean);
      return row('Result', `${count} × ${avp} ${code}${label ? ` (${label})` : ''}`);
    });
  const latency = Object.entries(report.latency ?? {}).map(([name, value]) => `${name} ${value.toFixed(2)}`);
  const missed = `${report.missed} ${unit} were due, but --concurrency held them back until the end`;
  return [
    row('Requests', `${report.sent} sent, ${report.answered} answered, ${report.succeeded} succeeded`),
    ...(report.missed > 0 ? [row('Missed', missed)] : []),
    row('Rate', `${report.rate} answers/s over ${report.seconds} s`),
    ...(report.latency ? [row('Latency', `${latency.join(', ')} ms`)] : []),
    ...results('Result-Code', report.resultCodes),
    ...results('Experimental-Result-Code', report.experimentalResultCodes),
    ...Object.entries(report.errors).map(([code, count]) => row('Error', `${count} × ${code}`)),
  ];
}

/** Writes a line each second, over the last on a terminal. Returns a function that ends it. */
export function showProgress(load: { report(): Report }): () => void {
  const erase = process.stderr.isTTY ? '\r\x1b[K' : '';
  let last = load.report();
  const timer = setInterval(() => {
    const now = load.report();
    const rate = Math.round((now.answered - last.answered) / (now.seconds - last.seconds));
    const counts = `${now.sent} sent, ${now.answered} answered, ${now.succeeded} succeeded`;
    process.stderr.write(`${erase}${Math.round(now.seconds)} s: ${counts}, ${rate}/s${erase ? '' : '\n'}`);
    last = now;
  }, 1000);
  return () => {
    clearInterval(timer);
    process.stderr.write(erase);
  };
}
