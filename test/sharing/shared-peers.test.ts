import { relay } from 'diameter-actors';
import { expect, test } from 'vitest';
import { ccr } from '../support/network.js';
import { RawPeer } from '../support/raw-peer.js';
import { both, clustered, listen, pair } from './support.js';

test("a node that joins late calls over another's connection, with an End-to-End Identifier of its own", async () => {
  const { b, got, outcome } = await pair();
  const answer = await outcome(b.call('cc', 'CCR', ccr()));
  expect(answer.msg).toMatchObject({ 'Result-Code': 2001, 'Origin-Host': 'ocs.example.net' });
  expect(got.map(({ header }) => [header.hopByHopId >>> 24, header.endToEndId >>> 24])).toEqual([[1, 2]]);
  expect(b.info('statistics')).toMatchObject([{ commandCode: 272, requestsSent: 1, answersReceived: 1 }]);
});

test('a remote peer has its capabilities, and is in the debug tree under its node', async () => {
  const { a, b } = await pair();
  const [here, there] = [await a.waitForPeer(), await b.waitForPeer()];
  expect(there).toMatchObject({ node: 'a', host: here.host, remote: here.remote, local: here.local });
  expect(b.actors('node')).toMatchObject([
    { name: 'a', state: 'up', children: [{ id: there.ref, kind: 'remote-peer', name: 'ocs.example.net' }] },
  ]);
});

test.each([
  { 'Vendor-Specific-Application-Id': [{ 'Vendor-Id': [10415, 193], 'Auth-Application-Id': 4 }] },
  {
    'Vendor-Specific-Application-Id': [
      { 'Vendor-Id': 193, 'Auth-Application-Id': 4, 'Acct-Application-Id': 3 },
    ],
  },
  { 'Host-IP-Address': ['2001:db8::1', { family: 8, data: Buffer.from('1555') }], 'Product-Name': '' },
  {
    AVP: [
      { code: 9, vendorId: 193, data: Buffer.from('abc') },
      { code: 1, data: Buffer.from('user') },
    ],
  },
])('a peer that is accepted with %j is shared with those capabilities', async (more) => {
  const { node, clock } = clustered();
  const [a, b] = [await node('a', both), await node('b', both)];
  const raw = new RawPeer(clock);
  await a.addTransport({ listen: raw.wire });
  await raw.dial(more);
  expect(b.info('cluster').peers).toMatchObject([{ remote: a.info('connections')[0].peer.remote }]);
});

test('pickPeer gets remote candidates apart from local ones, and can choose one', async () => {
  const { node, server, connect, outcome } = await pair();
  const offered: any[] = [];
  const pickPeer = (local, { remote }) => {
    offered.push([local, remote].map((peers) => peers.map(({ host }) => host)));
    return remote[0];
  };
  const c = await node('c', { useSharedPeers: true }, { pickPeer });
  await outcome(c.call('cc', 'CCR', ccr()));
  await connect(c, await server('near.example.net'));
  expect((await outcome(c.call('cc', 'CCR', ccr()))).msg['Origin-Host']).toBe('ocs.example.net');
  expect(offered).toEqual([
    [[], ['ocs.example.net']],
    [['near.example.net'], ['ocs.example.net']],
  ]);
});

test('by default a local peer is preferred, unless a remote one matches the destination better', async () => {
  const { b, server, connect, outcome } = await pair();
  const via = async (more = {}, options = {}) =>
    (await outcome(b.call('cc', 'CCR', ccr(more), options))).msg['Origin-Host'];
  await connect(b, await server('far.example.org'));
  expect(await via()).toBe('ocs.example.net');
  expect(await via({ 'Destination-Realm': 'example.info' })).toBe('far.example.org');
  await connect(b, await server('near.example.net'));
  expect([await via(), await via()]).toEqual(['near.example.net', 'near.example.net']);
  expect(await via({ 'Destination-Host': 'ocs.example.net' })).toBe('ocs.example.net');
  expect(await via({}, { filter: { first: [{ host: 'ocs.example.net' }, 'realm'] } })).toBe(
    'ocs.example.net',
  );
  expect(await via({}, { peer: b.info('cluster').peers })).toBe('ocs.example.net');
});

test("a request is relayed over another node's connection", async () => {
  const { node, service, connect, got, outcome } = await pair();
  const agent = await node('c', { useSharedPeers: true }, { handleRequest: () => relay() });
  const client = await service('client.example.org');
  await connect(client, await listen(agent));
  expect((await outcome(client.call('cc', 'CCR', ccr()))).msg['Origin-Host']).toBe('ocs.example.net');
  expect(got[0].msg['Route-Record']).toEqual(['client.example.org']);
});

test.each([
  [true, true, true],
  [['a', 'b'], ['a', 'b'], true],
  [(nodes) => nodes, (nodes) => nodes.includes('a'), true],
  [false, true, false],
  [true, false, false],
  [['c'], true, false],
  [true, ['c'], false],
  [() => [], true, false],
  [() => 7, true, false],
  [true, () => Promise.reject(new Error('async')), false],
])('sharePeers %o with useSharedPeers %o shares: %s', async (sharePeers, useSharedPeers, shares) => {
  const { node, server, connect } = clustered();
  const [a, b] = [await node('a', { sharePeers }), await node('b', { useSharedPeers })];
  await connect(a, await server());
  expect(b.shared()).toEqual(shares ? ['server.example.net on a'] : []);
});

test('the functions are asked again when a peer comes up', async () => {
  const { node, server, connect } = clustered();
  let open = false;
  const [a, b] = [await node('a', { sharePeers: () => open }), await node('b', both)];
  await connect(a, await server('one.example.net'));
  open = true;
  await connect(a, await server('two.example.net'));
  expect(b.shared()).toEqual(['one.example.net on a', 'two.example.net on a']);
});

test('peers are shared only between services of one name', async () => {
  const { b, clock } = await pair();
  const { capabilities, applications } = b.info();
  const other = await b.diameter.startService('other', {
    capabilities,
    applications: { cc: { dictionary: applications[0].dictionary } },
    ...both,
  });
  await clock.advance(1000);
  expect(other.info('cluster')).toEqual({ node: 'b', connected: true, nodes: [], peers: [] });
});

test('more peers than fit in one message all arrive', async () => {
  const { node, server, connect } = clustered({ maxPayload: 2048 });
  const a = await node('a', both);
  for (let n = 0; n < 12; n++) await connect(a, await server(`s${n}.example.net`));
  expect((await node('b', both)).shared()).toHaveLength(12);
});
