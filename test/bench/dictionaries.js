// What a fresh process pays to import a bundled dictionary, and to compile the file that BENCH_DICTIONARY names.
import { execFileSync } from 'node:child_process';
import { median } from './processes.js';

const ROUNDS = 7;
const url = (path) => new URL(path, import.meta.url);
const compiler = `(await import(${JSON.stringify(url('../../dist/src/compiler.js'))}))`;

const large = process.env.BENCH_DICTIONARY;

const CASES = [
  ...(large ? ['generate', 'loadDictionary'] : []).map((name) => ({
    name,
    target: 1000,
    code: `${compiler}.${name}(${JSON.stringify(large)})`,
  })),
  {
    name: 'import Ro',
    target: 50,
    code: `await import(${JSON.stringify(url('../../dist/dictionaries/generated/ro.js'))})`,
  },
];

function measure(code) {
  const script = `const start = performance.now(); ${code}; console.log(performance.now() - start);`;
  return Number(execFileSync(process.execPath, ['--input-type=module', '-e', script], { encoding: 'utf8' }));
}

export const benchmarkDictionaries = () =>
  CASES.map(({ name, target, code }) => ({
    name,
    target,
    milliseconds: median(Array.from({ length: ROUNDS }, () => measure(code))),
  }));
