import { expect, test } from 'vitest';
import { claimKey } from '../../actors/cluster/names.js';
import { closedReasons } from '../support/events.js';
import { clustered, listen, NODE_TIMEOUT } from './support.js';

/** Two listening nodes, and a client that is willing to have a connection to each. */
async function setUp(first = {}, second = first) {
  const net = clustered();
  const [a, b] = [await net.node('a', first), await net.node('b', second)];
  const wires = { a: await listen(a), b: await listen(b) };
  const client = await net.service('client.example.org', {}, { restrictConnections: false });
  const dial = (name: 'a' | 'b') =>
    client.addTransport({ connect: wires[name].wire, connectTimer: 3_000_000 });
  const counts = async (after = 0) => {
    await net.clock.advance(after);
    return [a, b].map((node) => node.info('connections').length);
  };
  return { ...net, a, b, client, dial, counts };
}

test('of two simultaneous connections from one host to two nodes, one is accepted and one gets 4003', async () => {
  const { client, dial, counts } = await setUp();
  await Promise.all([dial('a'), dial('b')]);
  expect((await counts()).sort()).toEqual([0, 1]);
  expect(closedReasons(client)).toMatchObject([{ resultCode: 4003 }]);
});

test('a claim lasts as long as its connection, and the refusal names the node that has it', async () => {
  const { b, client, dial, counts } = await setUp();
  const first = await dial('a');
  await counts(10 * NODE_TIMEOUT);
  await dial('b');
  expect(await counts()).toEqual([1, 0]);
  expect(b.seen.at(-1).reason.message).toMatch(/Node "a" already has a connection/);
  await client.removeTransport(first);
  await counts();
  await dial('b');
  expect(await counts()).toEqual([0, 1]);
});

test("a crashed node's claim expires; if the node was only cut off, it closes its connection on return", async () => {
  const { broker, dial, counts } = await setUp();
  await dial('a');
  await counts();
  broker.disconnect('a');
  await dial('b');
  expect(await counts(NODE_TIMEOUT)).toEqual([1, 0]);
  await dial('b');
  expect(await counts()).toEqual([1, 1]);
  broker.restore('a');
  expect(await counts(2000)).toEqual([0, 1]);
});

test('a node that restarts under its name does not wait for its old claim to expire', async () => {
  const { node, server, connect, broker, clock } = clustered();
  const ocs = await server(undefined, {}, { restrictConnections: false });
  const crashed = await node('a');
  await connect(crashed, ocs);
  broker.disconnect('a');
  await clock.run(crashed.diameter.stop());
  broker.restore('a');
  const restarted = await node('a');
  await connect(restarted, ocs);
  expect([clock.now(), restarted.info('connections').length]).toEqual([0, 1]);
});

test('while the broker is down connections are accepted, and afterwards one is left', async () => {
  const { broker, dial, counts } = await setUp();
  broker.stop();
  await Promise.all([dial('a'), dial('b')]);
  expect(await counts()).toEqual([1, 1]);
  broker.start();
  expect((await counts(2000)).sort()).toEqual([0, 1]);
});

test('a silent broker delays a connection by two seconds', async () => {
  const { broker, dial, counts } = await setUp();
  broker.freeze('a');
  await dial('a');
  expect([await counts(1999), await counts(1)]).toEqual([
    [0, 0],
    [1, 0],
  ]);
});

test.each(['broker', 'cluster', 'membership'])('a claim outlives the %s actor', async (kind) => {
  const { a, dial, counts } = await setUp();
  await dial('a');
  await counts();
  a.diameter.debug.kill(a.actors(kind)[0].id);
  await counts(2 * NODE_TIMEOUT);
  await dial('b');
  expect(await counts()).toEqual([1, 0]);
});

test.each([
  ['nodes', [1, 0]],
  ['node', [1, 1]],
  [false, [1, 2]],
  [['a'], [1, 0]],
  [
    ['b', 'c'],
    [1, 1],
  ],
  [['c'], [1, 2]],
  [() => ['a', 'b'], [1, 0]],
])(
  'with a connection on a, restrictConnections %o on b leaves %j of two more',
  async (restriction, expected) => {
    const { dial, counts } = await setUp(
      { restrictConnections: 'node' },
      { restrictConnections: restriction },
    );
    await dial('a');
    await counts();
    await Promise.all([dial('b'), dial('b')]);
    expect(await counts(3 * NODE_TIMEOUT)).toEqual(expected);
  },
);

test('two nodes that dial one server keep one connection between them', async () => {
  const { node, server, connect } = clustered();
  const ocs = await server(undefined, {}, { restrictConnections: false });
  for (const name of ['a', 'b']) await connect(await node(name), ocs);
  expect(ocs.info('connections')).toHaveLength(1);
});

/** Node a is to dial a host that is to dial node b. */
async function crossing(host: string, options = {}) {
  const net = clustered();
  const [a, b] = [await net.node('a'), await net.node('b')];
  const other = await net.server(host, {}, options);
  const { wire } = await listen(b);
  const once = { connectTimer: 3_000_000, watchdogTimer: 3_000_000 };
  const dialIn = () => other.addTransport({ connect: wire, peerHost: 'front.example.com', ...once });
  const dialOut = () => a.addTransport({ connect: other.wire, peerHost: host, ...once });
  const counts = async (after = 0) => {
    await net.clock.advance(after);
    return [a, b, other].map((each) => each.info('connections').length);
  };
  return { ...net, dialIn, dialOut, counts };
}

const ELECTIONS: [string, number[]][] = [
  ['alder.example.org', [0, 1, 1]],
  ['Willow.example.org', [1, 0, 1]],
];

test.each(ELECTIONS)('when %s and another node dial at once, the election decides', async (host, left) => {
  const { dialIn, dialOut, counts } = await crossing(host);
  await Promise.all([dialIn(), dialOut()]);
  expect(await counts()).toEqual(left);
  expect(await counts(2 * NODE_TIMEOUT)).toEqual(left);
});

test.each(ELECTIONS)('if %s would keep both connections, the cluster closes one', async (host, left) => {
  const { dialIn, dialOut, counts } = await crossing(host, { restrictConnections: false });
  await dialIn();
  await counts();
  await dialOut();
  expect(await counts(NODE_TIMEOUT / 5)).toEqual(left);
});

test('after the store is lost, a revision that comes round again does not let a claim be overwritten', async () => {
  const { broker, clock, dial, counts } = await setUp();
  const key = claimKey('front', 'front.example.com', 'client.example.org');
  const store = () => broker.node('observer').connect(clock);
  const revision = async () => (await clock.run((await store()).get(key)))!.revision;
  await dial('a');
  await counts();
  const before = await revision();
  broker.stop();
  broker.disconnect('a');
  await dial('b');
  broker.start();
  // Node b writes its record, and then its claim.
  for (let n = 2; n < before; n++) await clock.run((await store()).put('filler', Buffer.alloc(1)));
  await counts(100);
  expect(await revision()).toBe(before);
  broker.restore('a');
  expect(await counts(2000)).toEqual([0, 1]);
});
