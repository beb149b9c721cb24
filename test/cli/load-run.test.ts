import { encode } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { LoadRun, planFrom } from '../../src/cli/load-run.js';
import { identity } from '../support/network.js';

const answer = encode(base, 'DWA', { ...identity('ocs.example.net'), 'Result-Code': 2001 });
const UNLIMITED = {
  count: Infinity,
  latencyFrom: 'due' as const,
  milliseconds: Infinity,
  rate: Infinity,
  concurrency: Infinity,
};

/** Runs a plan to its end, against a peer that takes `latencyOf(n)` ms over its nth request. */
async function run(plan: object, latencyOf: (count: number) => number) {
  const began = performance.now();
  const sentAt: number[] = [];
  const call = () => {
    const latency = latencyOf(sentAt.push(performance.now() - began));
    return new Promise<any>((resolve) => setTimeout(resolve, latency, answer));
  };
  const load = new LoadRun(
    { ...UNLIMITED, ...plan },
    (measure) => measure(call),
    new AbortController().signal,
  );
  await Promise.all([load.run(), vi.runAllTimersAsync()]);
  return { sentAt, report: load.report() };
}

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

describe('a load run', () => {
  it('sends at its rate, for its duration', async () => {
    const { sentAt, report } = await run({ rate: 10, milliseconds: 500 }, () => 5);
    expect(sentAt).toEqual([0, 100, 200, 300, 400]);
    expect(report).toMatchObject({ sent: 5, answered: 5, seconds: 0.5, rate: 10 });
  });

  it('at its concurrency, sends the next request when one is answered', async () => {
    const { sentAt } = await run({ count: 5, concurrency: 2 }, () => 10);
    expect(sentAt).toEqual([0, 0, 10, 10, 20]);
  });

  it('waits for the answers that are still due when its time is up', async () => {
    const { report } = await run({ milliseconds: 100, concurrency: 3 }, () => 250);
    expect(report).toMatchObject({ sent: 3, succeeded: 3, seconds: 0.25 });
  });

  /** Ten requests are due in the first second, and the answer to the first takes all of it. */
  const stalled = (plan: object) =>
    run({ rate: 10, concurrency: 1, ...plan }, (count) => (count === 1 ? 1000 : 1));

  it('counts the wait of requests that a stall held back as latency', async () => {
    const { sentAt, report } = await stalled({ count: 10 });
    expect(sentAt.slice(0, 3)).toEqual([0, 1000, 1001]);
    expect(report.latency!.min).toBeCloseTo(109, 0);
    expect(report.latency!.p50).toBeCloseTo(505, 0);
  });

  it('counts from the sending when asked to', async () => {
    expect((await stalled({ count: 10, latencyFrom: 'sent' })).report.latency!.p90).toBeCloseTo(1, 1);
  });

  it('takes from when to count as a flag', () => {
    expect([{}, { 'latency-from': 'sent' }].map((flags) => planFrom(flags, 1).latencyFrom)).toEqual([
      'due',
      'sent',
    ]);
    expect(() => planFrom({ 'latency-from': 'now' }, 1)).toThrow(
      '--latency-from takes due or sent, not "now"',
    );
  });

  it('says how many requests a stall held back until the end', async () => {
    expect((await stalled({ milliseconds: 800 })).report).toMatchObject({ sent: 1, missed: 7 });
  });

  it('sends all that were due in its last millisecond', async () => {
    const { report } = await run({ rate: 10_000, milliseconds: 10 }, () => 1);
    expect(report).toMatchObject({ sent: 100, missed: 0 });
  });

  it('reports latencies in milliseconds', async () => {
    const { latency } = (await run({ count: 100 }, (count) => count)).report;
    const rounded = Object.entries(latency!).map(([name, value]) => [name, Math.round(value)]);
    expect(Object.fromEntries(rounded)).toEqual({
      min: 1,
      p50: 50,
      p90: 90,
      p99: 99,
      'p99.9': 100,
      max: 100,
    });
  });
});
