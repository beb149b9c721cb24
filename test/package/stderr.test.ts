/** The default logger, in a process whose standard error cannot be written. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { root } from '../support/files.js';

const PROGRAM = `
  import { setTimeout as sleep } from 'node:timers/promises';
  import { createDiameter, defineTransport } from 'diameter-actors';
  import dictionary from 'diameter-actors/dictionaries/credit-control';
  const diameter = createDiameter();
  const service = await diameter.startService('ocs', {
    capabilities: { 'Origin-Host': 'ocs.example.net', 'Origin-Realm': 'example.net' },
    applications: { cc: { dictionary } },
  });
  let warn;
  const listen = (context) => (({ warn } = context), { close() {} });
  await service.addTransport({ listen: defineTransport({ name: 'noisy', listen }) });
  for (const burst of [2, 1, 2]) {
    for (let count = 0; count < burst; count++) warn('A problem');
    await sleep(20);
  }
  await diameter.stop();
  console.log('survived, with listeners:', process.stderr.listenerCount('error'));`;

function runWith(stderr: 'pipe' | number) {
  const child = spawn(process.execPath, ['--input-type=module', '-e', PROGRAM], {
    cwd: root,
    stdio: ['ignore', 'pipe', stderr],
  });
  const outcome = Promise.all([text(child.stdout!), once(child, 'exit')]);
  return { child, outcome };
}

const SURVIVED = ['survived, with listeners: 0\n', [0, null]];

test('warnings go to standard error', async () => {
  const { child, outcome } = runWith('pipe');
  expect((await text(child.stderr!)).match(/"why":"A problem"/g)).toHaveLength(5);
  expect(await outcome).toEqual(SURVIVED);
});

test("the process outlives its log's reader", async () => {
  const { child, outcome } = runWith('pipe');
  child.stderr!.destroy();
  expect(await outcome).toEqual(SURVIVED);
});

test("the process outlives its log's disk filling up", async () => {
  const full = openSync('/dev/full', 'w');
  const { outcome } = runWith(full);
  closeSync(full);
  expect(await outcome).toEqual(SURVIVED);
});
