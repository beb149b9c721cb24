import { discard } from 'diameter-actors';
import { expect, test } from 'vitest';
import { ccr, network } from '../support/network.js';

async function callWith(spawnOpt) {
  const net = network();
  const client = await net.service('client.example.com');
  await net.connect(client, await net.server(undefined, {}, { spawnOpt }));
  return {
    ...net,
    outcome: await net.clock.run<any>(client.call('cc', 'CCR', ccr()).catch((error) => error)),
  };
}

test('a spawnOpt function sees the request and its peer, and returning nothing handles it here', async () => {
  const seen: string[] = [];
  const { outcome } = await callWith(({ name }, { peer }) => void seen.push(name, peer.host));
  expect(seen).toEqual(['CCR', 'client.example.com']);
  expect(outcome.msg['Result-Code']).toBe(2001);
});

test('a spawnOpt function can discard a request', async () => {
  expect((await callWith(() => discard())).outcome.code).toBe('timeout');
});

test.each([() => 7, () => Promise.reject(new Error('late'))])(
  'a spawnOpt function that returns anything else gives 5012 (%#)',
  async (spawnOpt) => {
    const { outcome, logs } = await callWith(spawnOpt);
    expect(outcome.msg['Result-Code']).toBe(5012);
    expect(logs[0].err.message).toMatch(/spawnOpt must return a placement/);
  },
);

test.each([
  [{ spawnOpt: [] }, /spawnOpt as a list has no meaning here/],
  [{ sharePeers: true }, /sharePeers needs a cluster/],
  [{ useSharedPeers: ['b'] }, /useSharedPeers needs a cluster/],
  [{ sharePeers: 'b' }, /must be true, false, an array of node names or a function/],
])('%j is refused without a cluster', async (options, message) => {
  await expect(network().service('a.example.com', {}, options)).rejects.toThrow(message);
});
