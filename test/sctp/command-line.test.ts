import { sctp } from 'diameter-actors/sctp';
import { expect, test } from 'vitest';
import { replay, wholeSession } from '../cli/replay-support.js';
import { ccrFile, chargingServer, diameter } from '../cli/support.js';
import { authority } from '../support/certificates.js';
import { eventsOf } from '../support/events.js';

const server = (more = {}) =>
  chargingServer(undefined, { listen: sctp({ host: '127.0.0.1', port: 0, ...more }) });
const files = { 'r.json': ccrFile() };

test('diameter send speaks SCTP, with TLS too', async () => {
  const { issue } = authority();
  const ocs = await server({ tls: issue('ocs.example.net') });
  const line = `send ${ocs.address} r.json --sctp --timeout=60s --ca ca --cert cert --key key`;
  const { status, stdout } = await diameter(line, { ...files, ...issue('cli.localdomain') });
  expect({ status, stdout }).toEqual({ status: 0, stdout: expect.stringMatching(/^CCA /) });
  expect(eventsOf(ocs, 'up').map(({ peer }) => peer.secure)).toEqual([true]);
});

test('diameter load speaks SCTP to a URI that asks for it', async () => {
  const ocs = await server();
  const { stdout } = await diameter(
    `load aaa://${ocs.address};transport=sctp r.json -n50 -q --json --timeout=60s`,
    files,
  );
  expect(JSON.parse(stdout)).toMatchObject({ sent: 50, succeeded: 50 });
});

test('diameter replay speaks SCTP', async () => {
  const ocs = await server();
  const { summary } = await replay(wholeSession('s'), `${ocs.address} --sctp --json --timeout 60s`);
  expect(summary).toMatchObject({ sent: 3, same: 3 });
  expect(ocs.requests.map(({ msg }) => msg['CC-Request-Number'])).toEqual([0, 1, 2]);
});
