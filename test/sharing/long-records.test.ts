import { expect, test } from 'vitest';
import { pack } from '../../actors/cluster/messages.js';
import { membersOf } from '../../actors/cluster/names.js';
import { clustered, NODE_TIMEOUT } from './support.js';

const STRANGER = 'f'.repeat(24);

test.each([
  [1000, 1],
  [100_000, 0],
])('a node whose record has a host of %i characters makes %i members', async (length, members) => {
  const { node, broker, clock } = clustered();
  const a = await node('a', { sharePeers: true, useSharedPeers: true });
  const raw = await broker.node('faulty').connect(clock);
  await clock.advance(NODE_TIMEOUT);
  // Somebody must listen at its address, or the node counts as lost at once.
  raw.subscribe(STRANGER, () => {});
  const record = { node: 'faulty', address: STRANGER, first: false, sharing: false, handles: [] };
  const counts = { firstId: 0, lastId: 1, revision: 0, now: 0 };
  raw.publish(
    `${membersOf('front')}.${STRANGER}`,
    pack({ type: 'member', ...record, ...counts, host: 'h'.repeat(length) }),
  );
  await clock.advance();
  expect(a.actors('node')).toHaveLength(members);
});
