// Starts the processes that are measured, and takes samples from them in turn.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

// Many short turns, because a shared machine's speed can change by half within seconds.
export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 9);
export const SECONDS = Number(process.env.BENCH_SECONDS ?? 1);
export const WARM_UP_SECONDS = 0.2;

export const here = (name) => fileURLToPath(new URL(name, import.meta.url));
export const isInstalled = (command, ...args) => !spawnSync(command, args).error;
export const hasErlang = isInstalled('escript');
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

const running = new Set();
const folder = mkdtempSync(join(tmpdir(), 'diameter-bench-'));
process.once('exit', () => {
  for (const child of running) child.kill();
  rmSync(folder, { recursive: true });
});
process.once('SIGINT', () => process.exit(130));

/** Resolves with the child's first report. Reports are lines of JSON after a `=`, which sets them apart from logs. */
export async function start(command, args, env = {}) {
  const child = spawn(command, args.map(String), { env: { ...process.env, ...env } });
  const closed = once(child, 'close');
  running.add(child);
  child.once('close', () => running.delete(child));
  let output = '';
  const keep = (text) => {
    output = `${output}${text}`.slice(-2000);
  };
  child.stderr.on('data', keep);
  child.stdin.on('error', keep);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const report = async () => {
    for (let line = await lines.next(); !line.done; line = await lines.next()) {
      if (line.value.startsWith('=')) return JSON.parse(line.value.slice(1));
      keep(`${line.value}\n`);
    }
    await closed;
    throw new Error(`${command} ${args.join(' ')} ended:\n${output}`);
  };
  const order = (...words) => {
    child.stdin.write(`${JSON.stringify(words)}\n`);
    return report();
  };
  return { ...(await report()), pid: child.pid, order };
}

/** Closing their input lets them write a profile before they end. */
export async function stopAll() {
  for (const child of running) child.stdin.end();
  await Promise.all([...running].map((child) => once(child, 'close')));
}

const nodeFlags = process.env.BENCH_NODE_FLAGS?.split(' ') ?? [];
export const startScript = (name, ...args) =>
  start(process.execPath, ['--expose-gc', ...nodeFlags, here(name), ...args]);
export const startOurs = (...args) => startScript('ours.js', ...args);
export const startEcho = () => start(process.execPath, [here('echo.js')]);
export const startOtp = (...args) =>
  hasErlang ? start('escript', [here('otp.escript'), ...args]) : undefined;

/** A path in a folder that goes when the benchmark ends. */
export const scratch = (name) => join(folder, name);

function loaderFor(tls) {
  const loader = scratch(tls ? 'load-tls' : 'load');
  if (existsSync(loader)) return loader;
  if (!isInstalled('cc', '--version')) throw new Error('The load generator needs a C compiler, as cc');
  execFileSync('cc', ['-O2', '-o', loader, here('load.c'), ...(tls ? ['-DTLS', '-lssl'] : [])]);
  return loader;
}

/** `{ perSecond, p50, p99, latest, cpu }`, all but the first in microseconds. A wrong answer rejects. */
export const load = ({ port, pid, tls }, connections, window, warmUp = WARM_UP_SECONDS, ...mode) =>
  start(loaderFor(tls), [port, connections, window, warmUp, SECONDS, pid, ...mode]);

/** The median of each figure in a list of samples. */
const medians = (samples) =>
  Object.fromEntries(
    Object.keys(samples[0])
      .filter((key) => key !== 'pid' && typeof samples[0][key] === 'number')
      .map((key) => [key, median(samples.map((sample) => sample[key]))]),
  );

/** The cases take turns, after a round to warm up. Those that are undefined are left out. */
export async function interleave(cases) {
  const present = Object.entries(cases).filter(([, sample]) => sample);
  const samples = present.map(() => []);
  for (let round = 0; round <= ROUNDS; round++)
    for (const [index, [, sample]] of present.entries()) samples[index].push(await sample());
  return Object.fromEntries(present.map(([name], index) => [name, medians(samples[index].slice(1))]));
}
