import { expect, test } from 'vitest';
import { pack, unpack } from '../../actors/cluster/messages.js';
import { membersOf } from '../../actors/cluster/names.js';
import { NODE_TIMEOUT, pair } from './support.js';

const STRANGER = 'f'.repeat(24);
const headOf = (data: Uint8Array) => (unpack(data) as any).head;

test("a node's peers are taken up to 64 MiB of descriptions, and those that go make room", async () => {
  const { b, broker, clock } = await pair(undefined, { maxPayload: 2 ** 25 });
  const raw = await broker.node('faulty').connect(clock);
  let record: any;
  raw.subscribe(membersOf('front'), (_key, data) => {
    if (headOf(data).node === 'a') record = headOf(data);
  });
  await clock.advance(NODE_TIMEOUT);

  // The faulty node borrows a sound description from node a, and pads it with white space.
  let peer = '';
  let live = [1, 2, 3, 4];
  raw.subscribe(STRANGER, (_subject, data, replyTo) => {
    const head = headOf(data);
    if (head.type === 'peers') {
      peer = head.added[0].peer.padEnd(20 * 2 ** 20);
      return;
    }
    const last = live.at(-1)!;
    const added = head.node === 'b' && head.cursor < last ? [{ serial: head.cursor + 1, peer }] : [];
    const cursor = added[0]?.serial ?? head.cursor;
    const more = added.length > 0 && cursor < last;
    raw.publish(replyTo!, pack({ type: 'peers', now: 0, revision: last, live, added, cursor, more }));
  });
  const sync = pack({ type: 'sync', node: 'faulty', wanted: true, cursor: 0 });
  raw.publish(`${record.address}.ask`, sync, `${STRANGER}.1`);
  await clock.advance();

  const theirs = { ...record, node: 'faulty', address: STRANGER, host: 'other', sharing: false };
  async function taken() {
    raw.publish(`${membersOf('front')}.${STRANGER}`, pack({ ...theirs, revision: live.at(-1) }));
    await clock.advance();
    return b.shared().filter((each) => each.endsWith('on faulty')).length;
  }
  expect(await taken()).toBe(3);
  expect(b.logs).toMatchObject([{ why: "A node's peers take more than 67108864 bytes to describe" }]);
  live = [3, 5];
  expect(await taken()).toBe(2);
});
