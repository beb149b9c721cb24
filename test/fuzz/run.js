/** `npm run fuzz -- TARGET SECONDS [FIRST_SEED]`. Cases run on a worker thread, so that a hang can be named. */
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { runCase, targets } from './targets.js';

const HANG_MS = 20_000;
const MOST_FAILURES = 10;

function supervise([name, seconds = '60', first = '1']) {
  if (!Object.hasOwn(targets, name) || !(Number(seconds) > 0) || !Number.isInteger(Number(first))) {
    console.error(`usage: npm run fuzz -- ${Object.keys(targets).join('|')} SECONDS [FIRST_SEED]`);
    process.exit(2);
  }
  const current = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(new URL(import.meta.url), {
    workerData: { name, seconds: Number(seconds), first: Number(first), current },
    resourceLimits: { maxOldGenerationSizeMb: 256 },
  });
  let last;
  setInterval(() => {
    if (current[0] === last) {
      console.error(`${name} hangs at seed ${last}`);
      process.exit(1);
    }
    last = current[0];
  }, HANG_MS).unref();
  worker.on('error', (error) => console.error(`${name} crashes at seed ${current[0]}:`, error));
  worker.on('exit', (code) => {
    process.exitCode = code;
  });
}

function fuzz({ name, seconds, first, current }) {
  const end = performance.now() + 1000 * seconds;
  const outcomes = {};
  let failures = 0;
  let seed = first;
  for (; performance.now() < end; seed++) {
    Atomics.store(current, 0, seed);
    try {
      const outcome = runCase(name, seed);
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
    } catch (error) {
      console.error(error);
      if (++failures === MOST_FAILURES) break;
    }
  }
  console.log(`${name}: ${seed - first} cases, ${failures} failed.`, outcomes);
  process.exitCode = failures > 0 ? 1 : 0;
}

if (isMainThread) supervise(process.argv.slice(2));
else fuzz(workerData);
