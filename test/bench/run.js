// Usage: npm run bench -- [ROW...]
// Measures this stack beside Erlang/OTP's diameter: see docs/reference/performance.md. It exits with 1 if a target is missed.
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { canDraw, chart } from './chart.js';
import { hasErlang, here, ROUNDS, stopAll } from './processes.js';
import { ROWS } from './rows.js';

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !Object.hasOwn(ROWS, name));
if (unknown !== undefined) {
  console.error(`There is no row ${JSON.stringify(unknown)}. The rows are ${Object.keys(ROWS).join(', ')}.`);
  process.exit(2);
}

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
const rounded = (value) => (value >= 100 ? Math.round(value) : value && Number(value.toPrecision(3)));

console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node.js ${process.version}`);
console.log(`Medians of ${ROUNDS}. CPU time per request and latencies are in microseconds.`);
if (!hasErlang) console.log('Erlang (escript) is not installed, so this stack is measured alone.');

const results = {};
for (const name of asked.length > 0 ? asked : Object.keys(ROWS)) {
  console.log(`\n${name}`);
  results[name] = await ROWS[name]();
  await stopAll();
  const { figures, note } = results[name];
  if (Object.keys(figures).length > 0) console.table(mapValues(figures, (each) => mapValues(each, rounded)));
  if (note) console.log(note);
}

const checks = Object.values(results).flatMap((result) => result.checks);
console.log('\n| Measure | Result | Target | Met |\n| --- | --- | --- | --- |');
for (const { name, value, target, met } of checks) {
  const [result, verdict] = Number.isNaN(value) ? ['', 'needs Erlang'] : [rounded(value), met ? 'yes' : 'no'];
  console.log(`| ${name} | ${result} | ${target} | ${verdict} |`);
}
if (checks.some(({ value, met }) => !met && !Number.isNaN(value))) process.exitCode = 1;

if (asked.length === 0 && canDraw(results)) {
  writeFileSync(here('../../docs/performance.svg'), chart(results));
  console.log('\nDrew docs/performance.svg');
}
