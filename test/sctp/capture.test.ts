import { readCapture } from 'diameter-actors/capture';
import { sctp } from 'diameter-actors/sctp';
import { expect, test } from 'vitest';
import { record } from '../debug/support.js';
import { drain } from '../support/async.js';
import { ccr } from '../support/network.js';
import { host, sockets } from '../transport/support.js';

test('an association is captured as one TCP connection between its addresses', async () => {
  const { diameter, service } = sockets();
  const finish = record(diameter);
  const [ocs, pgw] = [await service('ocs.example.net'), await service('pgw.example.com')];
  const { address } = await ocs.addTransport({ listen: sctp({ host, port: 0 }) });
  await pgw.addTransport({ connect: sctp({ host, port: address.port }) });
  await pgw.waitForPeer({ timeout: 30_000 });
  const answer = await pgw.call('cc', 'CCR', ccr());
  const { file } = await finish();
  const messages = await drain(readCapture(file)).done;
  expect(messages.map(({ header }) => header.commandCode)).toEqual([257, 257, 272, 272]);
  expect(messages[3]).toMatchObject({
    connection: messages[0].connection,
    from: { address: host, port: 3868 },
    bin: answer.bin,
  });
  expect(file.toString()).toMatch(new RegExp(`${host}:${address.port}\\) over sctp`));
});
