import { answerMessage, relay } from 'diameter-actors';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import { expect, test } from 'vitest';
import { ccr, network, never } from '../support/network.js';

const [A, B] = ['a.example.net', 'b.example.net'];

/** A has a request in hand and is stopping. `caller` reaches it and `others` directly, or through a plain relay. */
async function withDrainingServer(relayed: boolean, others: string[]) {
  const net = network();
  const caller = await net.service('client.example.com');
  const next = relayed
    ? await net.server('dra.example.org', { dictionary: relayDictionary, handleRequest: () => relay() })
    : caller;
  if (relayed) await net.connect(caller, next);
  const a = await net.server(A, { handleRequest: { CCR: never } });
  await net.connect(next, a);
  caller.call('cc', 'CCR', ccr()).catch(() => {});
  await net.clock.advance();
  for (const host of others) await net.connect(next, await net.server(host));
  a.stop();
  await net.clock.advance();
  const call = async () => (await net.clock.run<any>(caller.call('cc', 'CCR', ccr()), 0)).msg;
  return [await call(), await call()].map((msg) => `${msg['Origin-Host']} ${msg['Result-Code']}`);
}

test.each([false, true])(
  'a request that a draining server turns away goes to another (relayed: %s)',
  async (relayed) => {
    expect(await withDrainingServer(relayed, [B])).toEqual([`${B} 2001`, `${B} 2001`]);
  },
);

test.each([false, true])('with no other server the 3004 stands (relayed: %s)', async (relayed) => {
  expect(await withDrainingServer(relayed, [])).toEqual([`${A} 3004`, `${A} 3004`]);
});

test('any other 3004 goes to the caller', async () => {
  const net = network();
  const client = await net.service('client.example.com');
  await net.connect(client, await net.server(A, { handleRequest: () => answerMessage(3004) }));
  await net.connect(client, await net.server(B));
  const { msg } = await net.clock.run<any>(client.call('cc', 'CCR', ccr()));
  expect(msg['Result-Code']).toBe(3004);
});
