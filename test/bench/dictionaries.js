// Usage: node test/bench/dictionaries.js
// What a fresh process pays to compile a large dictionary and to import a bundled one. Run `npm run build` first.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const ROUNDS = 7;
const url = (path) => new URL(path, import.meta.url);
const large = fileURLToPath(url('../../../shared/corpus/dia/sebastiw+otc/dia_3gpp.dia'));
const compiler = `(await import(${JSON.stringify(url('../../dist/src/compiler.js'))}))`;

const CASES = [
  { name: 'generate dia_3gpp.dia', target: 1000, code: `${compiler}.generate(${JSON.stringify(large)})` },
  { name: 'load dia_3gpp.dia', target: 1000, code: `${compiler}.loadDictionary(${JSON.stringify(large)})` },
  {
    name: 'import Ro',
    target: 50,
    code: `await import(${JSON.stringify(url('../../dist/dictionaries/generated/ro.js'))})`,
  },
];

/** Milliseconds for the code, and for Node to start before it, which shows how fast the machine is. */
function measure(code) {
  const script = `const start = performance.now(); ${code}; console.log(performance.now() - start, start);`;
  const output = execFileSync(process.execPath, ['--input-type=module', '-e', script], { encoding: 'utf8' });
  const [elapsed, startUp] = output.split(' ').map(Number);
  return { elapsed, startUp };
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

const rows = CASES.map(({ name, target, code }) => {
  const rounds = Array.from({ length: ROUNDS }, () => measure(code));
  const elapsed = median(rounds.map((round) => round.elapsed));
  const ratio = median(rounds.map((round) => round.elapsed / round.startUp));
  return [
    name,
    {
      ms: Math.round(elapsed),
      'target ms': target,
      met: elapsed < target,
      'x Node start-up': Number(ratio.toFixed(1)),
    },
  ];
});
console.table(Object.fromEntries(rows));
