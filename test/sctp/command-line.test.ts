import { sctp } from 'diameter-actors/sctp';
import { expect, test } from 'vitest';
import { run as load } from '../../src/cli/load.js';
import { run as send } from '../../src/cli/send.js';
import { inProcess, replay, wholeSession } from '../cli/replay-support.js';
import { ccrFile, chargingServer } from '../cli/support.js';
import { authority } from '../support/certificates.js';
import { eventsOf } from '../support/events.js';
import { folder } from '../support/files.js';

const server = (more = {}) =>
  chargingServer(undefined, { listen: sctp({ host: '127.0.0.1', port: 0, ...more }) });
const files = { 'r.json': ccrFile() };

test('diameter send speaks SCTP, with TLS too', async () => {
  const { issue } = authority();
  const ocs = await server({ tls: issue('ocs.example.net') });
  const path = folder({ ...files, ...issue('cli.localdomain') });
  const tls = ['ca', 'cert', 'key'].flatMap((name) => [`--${name}`, path(name)]);
  const { status, stdout } = await inProcess(send, [
    ocs.address,
    path('r.json'),
    '--sctp',
    '--timeout=60s',
    ...tls,
  ]);
  expect({ status, stdout }).toEqual({ status: 0, stdout: expect.stringMatching(/^CCA /) });
  expect(eventsOf(ocs, 'up').map(({ peer }) => peer.secure)).toEqual([true]);
});

test('diameter load speaks SCTP to a URI that asks for it', async () => {
  const ocs = await server();
  const args = [
    `aaa://${ocs.address};transport=sctp`,
    folder(files)('r.json'),
    '-n50',
    '-q',
    '--json',
    '--timeout=60s',
  ];
  expect((await inProcess(load, args)).summary).toMatchObject({ sent: 50, succeeded: 50 });
});

test('diameter replay speaks SCTP', async () => {
  const ocs = await server();
  const { summary } = await replay(wholeSession('s'), `${ocs.address} --sctp --json --timeout 60s`);
  expect(summary).toMatchObject({ sent: 3, same: 3 });
  expect(ocs.requests.map(({ msg }) => msg['CC-Request-Number'])).toEqual([0, 1, 2]);
});
