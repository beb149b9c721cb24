import { expect, test } from 'vitest';
import { avp, message, repeated } from '../codec/wire.js';
import { eventually } from '../support/async.js';
import { MB, server } from './support.js';
import { ccr, filler } from './wire.js';

/** A server with the default limits, after `count` peers have each written `burst` and stopped reading. */
async function crowded(count: number, burst: Buffer, most = 1) {
  const { open, unharmed } = await server();
  const peers = await Promise.all(Array.from({ length: count }, () => open()));
  for (const { socket } of peers) socket.pause();
  await Promise.all(peers.map((peer) => peer.flood(burst, most)));
  return { unharmed, peers };
}

test('requests that wait on many connections share maxQueuedBytes', async () => {
  const { unharmed } = await crowded(20, repeated(ccr('slow', filler(60_000)), 16), 20 * MB);
  expect((await unharmed()).buffers).toBeLessThan(200);
});

test('many peers that ask for large answers and read none share maxQueuedBytes', async () => {
  const { unharmed } = await crowded(20, repeated(ccr('big-answer'), 400));
  await eventually(async () => expect((await unharmed()).buffers).toBeGreaterThan(64));
  expect((await unharmed()).buffers).toBeLessThan(200);
});

test('many peers that each send one request of the most empty groups share maxHandlingMemory', async () => {
  const { unharmed, peers } = await crowded(20, ccr('slow', repeated(avp(456, ''), 65_000)));
  for (const { socket } of peers) socket.resume();
  const refused = () => peers.filter(({ received }) => received[0]?.includes(avp(268, 3004))).length;
  await eventually(() => expect(refused()).toBeGreaterThan(0));
  expect((await unharmed()).slowRequests).toBeLessThan(20);
});

test('many peers that flood with the smallest messages do not fill the heap with mailboxes', async () => {
  const stray = message([], { flags: 0, command: 272, application: 4 });
  const { unharmed, peers } = await crowded(500, Buffer.concat([repeated(stray, 6500), ccr('quick')]));
  for (const { socket } of peers) socket.resume();
  await eventually(() => expect(peers.every(({ received }) => received.length === 1)).toBe(true));
  await unharmed();
});
