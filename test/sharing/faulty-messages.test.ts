import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pack } from '../../actors/cluster/messages.js';
import { claimKey, membersOf } from '../../actors/cluster/names.js';
import { ccr } from '../support/network.js';
import { clustered, NODE_TIMEOUT } from './support.js';

const STRANGER = 'f'.repeat(24);

/** Node a, and a bare connection to the broker that plays a faulty node. */
async function setUp() {
  const net = clustered();
  const a = await net.node('a', { sharePeers: true, useSharedPeers: true });
  const raw = await net.broker.node('faulty').connect(net.clock);
  let record: any;
  raw.subscribe(membersOf('front'), (_key, value) => {
    record ??= JSON.parse(Buffer.from(value).toString('utf8', 5));
  });
  await net.clock.advance(NODE_TIMEOUT);
  const join = (data: Buffer) => raw.publish(`${membersOf('front')}.${STRANGER}`, data);
  return {
    ...net,
    a,
    raw,
    join,
    record,
    theirs: { ...record, node: 'faulty', address: STRANGER, host: 'other', sharing: false },
  };
}

test('a node of another version is ignored, and the log names both versions', async () => {
  const { a, join, theirs, clock } = await setUp();
  join(pack(theirs).fill(2, 0, 1));
  await clock.advance();
  expect(a.actors('node')).toEqual([]);
  expect(a.logs).toMatchObject([{ why: 'It has version 2, and this node speaks version 1' }]);
});

test('a peer that is described wrongly is left out', async () => {
  const { a, raw, join, theirs, clock } = await setUp();
  const added = ['{', '{}', 'null'].map((peer, index) => ({ serial: index + 1, peer }));
  const page = pack({ type: 'peers', now: 0, revision: 0, live: [1, 2, 3], added, cursor: 3, more: true });
  raw.subscribe(STRANGER, (_subject, _data, replyTo) => raw.publish(replyTo!, page));
  join(pack(theirs));
  await clock.advance();
  expect(a.info('cluster')).toMatchObject({ nodes: ['faulty'], peers: [] });
});

test('a claim that cannot be read keeps nobody out', async () => {
  const { a, raw, server, connect } = await setUp();
  await raw.put(claimKey('front', 'front.example.com', 'server.example.net'), Buffer.from('nonsense'));
  await connect(a, await server());
  expect(a.info('connections')).toHaveLength(1);
});

test('malformed messages and records crash no actor, and leave nothing behind', async () => {
  const { a, raw, join, record, theirs, clock, node, server, connect, outcome } = await setUp();
  await connect(a, await server());
  const sound = [
    theirs,
    { type: 'sync', node: 'faulty', wanted: true, cursor: 0 },
    { type: 'forward', node: 'faulty', serial: 1, deadline: 1e9 },
    { type: 'handle', node: 'faulty', alias: 'cc', peer: '{}', deadline: 1e9 },
    ...['cancel', 'answer', 'constructor', '__proto__'].map((type) => ({ type })),
  ];
  const damaged = fc
    .tuple(fc.constantFrom(...sound), fc.nat(12), fc.jsonValue(), fc.uint8Array({ maxLength: 40 }))
    .map(([head, at, value, body]) => pack({ ...head, [Object.keys(head)[at] ?? 'more']: value }, body));
  for (const data of fc.sample(fc.oneof(damaged, damaged, fc.uint8Array()), { seed: 1, numRuns: 1500 })) {
    raw.publish(`${record.address}.ask`, data, `${STRANGER}.1`);
    raw.publish(`${record.address}.1`, data);
    join(Buffer.from(data));
  }
  await clock.advance(NODE_TIMEOUT);
  expect(a.logs.filter(({ level }) => level > 40)).toEqual([]);
  expect(a.logs.length).toBeLessThan(20);
  expect(a.actors('membership')).toMatchObject([{ children: [] }]);
  const b = await node('b', { useSharedPeers: true });
  expect((await outcome(b.call('cc', 'CCR', ccr()))).msg['Result-Code']).toBe(2001);
});
