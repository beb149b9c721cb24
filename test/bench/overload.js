// The row `overload`: servers with `overload: 'shed'`, offered multiples of the capacity that they show in this run.
import { atLeast, atMost } from './checks.js';
import { here, start, stopAll } from './processes.js';

const SECONDS = Number(process.env.BENCH_OVERLOAD_SECONDS ?? 5);
/** What each phase leaves out at its start, which is also the time allowed for recovery. */
const SETTLE_SECONDS = 1;

const startNode = (...args) => start(process.execPath, [here('overload-nodes.js'), ...args]);

async function measure(handler, label) {
  const { port } = await startNode('server', handler);
  const load = await startNode('load', port);
  const { perSecond: capacity } = await load.order('capacity', SETTLE_SECONDS, SECONDS);
  const phases = (...factors) => factors.map((factor) => [factor * capacity, SETTLE_SECONDS, SECONDS]);
  const [light, twice, fiveTimes, after] = (await load.order('offer', phases(0.8, 2, 5, 0.8))).results;
  const client = await startNode('client', port);
  const warmUp = [0.5 * capacity, SETTLE_SECONDS, SETTLE_SECONDS];
  const [, doic] = (await client.order('offer', [warmUp, ...phases(5)])).results;
  await stopAll();
  const figures = { '0.8×': light, '2×': twice, '5×': fiveTimes, '0.8× again': after, '5×, DOIC': doic };
  return {
    figures: Object.entries(figures).map(([name, each]) => [`${label}, ${name}`, { capacity, ...each }]),
    checks: [
      atMost(`${label}, 0.8×: requests not served`, light.notServed + light.notServedAtFirst, 0),
      atLeast(`${label}, 2×: 2001s over capacity`, twice.perSecond / capacity, 0.85),
      atMost(`${label}, 2×: p99 in ms`, twice.p99 / 1000, 250),
      atLeast(`${label}, 5×: 2001s over capacity`, fiveTimes.perSecond / capacity, 0.7),
      atMost(`${label}, 5×: p99 in ms`, fiveTimes.p99 / 1000, 250),
      atMost(`${label}, from a second after the load falls: requests not served`, after.notServed, 0),
      atLeast(`${label}, 5× with DOIC: 2001s over capacity`, doic.perSecond / capacity, 0.85),
    ],
  };
}

export async function overload() {
  const both = [await measure('cpu', 'CPU-bound'), await measure('pool', 'Pool-bound')];
  return {
    figures: Object.fromEntries(both.flatMap(({ figures }) => figures)),
    note: `One run of ${SECONDS} s each, after ${SETTLE_SECONDS} s at that load. The p99 is of the 2001s.`,
    checks: both.flatMap(({ checks }) => checks),
  };
}
