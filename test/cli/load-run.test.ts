import { encode } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { LoadRun } from '../../src/cli/load-run.js';
import { identity } from '../support/network.js';

const answer = encode(base, 'DWA', { ...identity('ocs.example.net'), 'Result-Code': 2001 });
const UNLIMITED = { requests: Infinity, milliseconds: Infinity, rate: Infinity, concurrency: Infinity };

/** Runs a plan to its end, against a peer that takes `latencyOf(n)` ms over its nth request. */
async function run(plan: object, latencyOf: (count: number) => number) {
  const began = performance.now();
  const sentAt: number[] = [];
  const call = () => {
    const latency = latencyOf(sentAt.push(performance.now() - began));
    return new Promise<any>((resolve) => setTimeout(resolve, latency, answer));
  };
  const load = new LoadRun({ ...UNLIMITED, ...plan }, call, new AbortController().signal);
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
    const { sentAt } = await run({ requests: 5, concurrency: 2 }, () => 10);
    expect(sentAt).toEqual([0, 0, 10, 10, 20]);
  });

  it('waits for the answers that are still due when its time is up', async () => {
    const { report } = await run({ milliseconds: 100, concurrency: 3 }, () => 250);
    expect(report).toMatchObject({ sent: 3, succeeded: 3, seconds: 0.25 });
  });

  it('reports latencies in milliseconds', async () => {
    const { latency } = (await run({ requests: 100 }, (count) => count)).report;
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
