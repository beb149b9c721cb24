// `diameter decode --summary` beside tshark's response time statistics, each as a whole process on the same file.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { busyCapture, exchangesIn } from '../capture/large.js';
import { avp } from '../capture/make.js';
import { here, interleave, isInstalled } from './processes.js';

const ROUNDS_IN_FILE = 2000;
const EXCHANGES = exchangesIn(ROUNDS_IN_FILE);

/** A subscriber, and the usage of two rating groups. */
const USAGE = [
  avp(443, [avp(450, 1), avp(444, '001010000000001')]),
  ...[1, 2].map((group) => avp(456, [avp(437, []), avp(446, [avp(420, 60)]), avp(432, group)])),
];

/** `answersIn` reads how many exchanges the program counted, so that one that skips some cannot win. */
const timed = (command, args, answersIn) => () => {
  const start = performance.now();
  const output = execFileSync(command, args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] });
  const seconds = (performance.now() - start) / 1000;
  if (answersIn(output) !== EXCHANGES)
    throw new Error(`${command} did not count ${EXCHANGES} answers:\n${output}`);
  return { seconds, perSecond: (2 * EXCHANGES) / seconds };
};

export async function capture() {
  if (!isInstalled('tshark', '--version'))
    return { figures: {}, checks: [], note: 'tshark is not installed, so this was not measured.' };
  const folder = mkdtempSync(join(tmpdir(), 'diameter-bench-'));
  const file = join(folder, 'busy.pcap');
  try {
    await writeFile(file, busyCapture(ROUNDS_IN_FILE, USAGE));
    const decode = [here('../../dist/src/cli/diameter.js'), 'decode', '--summary', '--json', file];
    const figures = await interleave({
      ours: timed(process.execPath, decode, (output) => JSON.parse(output).answers),
      tshark: timed('tshark', ['-n', '-q', '-z', 'diameter,srt', '-r', file], (output) =>
        Number(/Credit-Control\s+(\d+)/.exec(output)?.[1]),
      ),
    });
    const value = figures.ours.perSecond / figures.tshark.perSecond;
    return {
      figures,
      note: `${2 * EXCHANGES} Credit-Control messages on 50 connections, half of them SCTP.`,
      checks: [{ name: 'Summary of a capture: rate over tshark’s', value, target: '≥ 1', met: value >= 1 }],
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
