import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { eventually } from '../support/async.js';
import { ccr } from '../support/network.js';
import { start } from '../support/processes.js';
import { startBroker, startService } from './support.js';

const examples = fileURLToPath(new URL('../../docs/examples/', import.meta.url));

/** Two processes on one port, and two clients. `homes` gives the process that serves each of some sessions. */
async function runExample(...more: string[]) {
  expect(await start('npx', ['tsc', '-p', examples]).exit).toMatchObject({ status: 0, stdout: '' });
  const primary = start(process.execPath, [`${examples}dist/processes.js`, 0, 2, ...more]);
  const listening = async () => Number((await primary.line(/listens on port (\d+)/))[1]);
  const port = await listening();
  expect(await listening()).toBe(port);
  const clients = [await startService('one.example.org'), await startService('two.example.org')];
  for (const client of clients) {
    await client.dial(port);
    await client.waitForPeer();
  }
  const homesFor = async (client) => {
    const calls = Array.from({ length: 20 }, (_, n) =>
      client.call('cc', 'CCR', ccr({ 'Session-Id': `s;${n}` })),
    );
    return (await Promise.all(calls)).map(({ msg }) => msg['User-Name']);
  };
  return { primary, homes: () => Promise.all(clients.map(homesFor)) };
}

test('the processes of the example share a port, and each serves its own connections', async () => {
  const { primary, homes } = await runExample();
  expect((await homes()).map((each) => [...new Set(each)]).sort()).toEqual([['ocs-0'], ['ocs-1']]);
  expect(await primary.stop('SIGTERM')).toMatchObject({ status: 0, stderr: '' });
});

test('with a broker, a session has one home whichever connection it comes by', async () => {
  const { primary, homes } = await runExample((await startBroker()).servers);
  await eventually(async () => {
    const [first, second] = await homes();
    expect(first).toEqual(second);
    expect(new Set(first)).toEqual(new Set(['ocs-0', 'ocs-1']));
  });
  expect((await primary.stop('SIGTERM')).status).toBe(0);
});
