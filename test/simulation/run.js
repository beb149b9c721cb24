/** `npm run simulate -- --count 20000` runs many seeds; `--seed N` replays one and prints its history. */
import { parseArgs } from 'node:util';
import { report, simulate } from './simulate.js';

const number = { type: 'string' };
const { values } = parseArgs({ options: { seed: number, first: number, count: number } });
const first = Number(values.seed ?? values.first ?? 1);
const count = values.seed ? 1 : Number(values.count ?? 1000);
if (!Number.isInteger(first) || !(count >= 1))
  throw new Error('--seed, --first and --count take whole numbers');
const outcomes = {};
const endings = {};
let failures = 0;

for (let seed = first; seed < first + count; seed++) {
  const world = await simulate(seed);
  for (const { outcome } of world.calls) outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  for (const life of world.sessions.lives)
    for (const { reason } of life.endings.slice(0, 1)) endings[reason] = (endings[reason] ?? 0) + 1;
  if (values.seed) console.log(world.history.join('\n'));
  if (world.violations.length === 0) continue;
  failures++;
  console.log(report(seed, world));
}
console.log(`${failures} of ${count} seeds failed. Calls by outcome:`, outcomes);
console.log('Sessions by reason:', endings);
process.exitCode = failures > 0 ? 1 : 0;
