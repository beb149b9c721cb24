import { expect, test } from 'vitest';
import { avp, proxyInfo, repeated } from '../codec/wire.js';
import { eventually } from '../support/async.js';
import { MB, server } from './support.js';
import { ccr, cer, filler } from './wire.js';

const MSCC = 456;
const REQUESTED_UNITS = 437;
const RATING_GROUP = 432;

test('a message over incomingMaxlen is skipped without being held, and the next is answered', async () => {
  const { open, unharmed } = await server({ incomingMaxlen: MB, fragmentTimer: 60_000 });
  const peer = await open();
  const huge = ccr('quick', filler(15 * MB));
  await peer.flood(huge.subarray(0, -4), 1);
  expect((await unharmed()).buffers).toBeLessThan(8);
  peer.socket.write(huge.subarray(-4));
  expect((await peer.ask(ccr('quick'))).msg['Result-Code']).toBe(2001);
  expect(peer.received).toEqual([]);
  expect((await unharmed()).warnings).toContain('incomingMaxlen');
});

test('a CER over maxCapxLength closes the connection as soon as its length is read', async () => {
  const { dial, unharmed } = await server({ capxTimeout: 120_000 });
  const { socket } = dial();
  socket.write(cer('rough.example.com', filler(65_536)).subarray(0, 20));
  await eventually(() => expect(socket.destroyed).toBe(true));
  await unharmed();
});

test('too deep, too many and too wrong are each refused with a small answer', async () => {
  const { open, unharmed } = await server({ limits: { maxGroupDepth: 1 } });
  const peer = await open();
  for (const [avps, code, why] of [
    [avp(MSCC, avp(REQUESTED_UNITS, '')), 5012, 'maxGroupDepth'],
    [repeated(filler(0), 2_000_000), 5012, 'maxAvps'],
    [repeated(avp(999_999, Buffer.alloc(248)), 60_000), 5001, 'is unknown'],
    [avp(999_999, Buffer.alloc(15 * MB)), 5001, 'is unknown'],
  ] as const) {
    const { msg, bin } = await peer.ask(ccr('quick', avps));
    // A CCA's grammar does not name Error-Message.
    const said = msg['Error-Message'] ?? msg.AVP?.find((each) => each.name === 'Error-Message')?.value;
    expect([msg['Result-Code'], said]).toEqual([code, expect.stringContaining(why)]);
    expect(bin.length).toBeLessThanOrEqual(65_536);
  }
  await unharmed();
});

test('groups nested 100,000 deep are answered', async () => {
  const { open, unharmed } = await server();
  const level = proxyInfo('proxy.example.com');
  const nested = repeated(level, 100_000);
  for (let at = 0; at < nested.length; at += level.length) nested.writeUIntBE(nested.length - at, at + 5, 3);
  expect((await (await open()).ask(ccr('quick', nested))).msg['Result-Code']).toBe(5012);
  await unharmed();
});

test.each([
  ['the longest messages', () => ccr('slow', filler(16 * MB - 1024))],
  ['the most empty groups', () => ccr('slow', repeated(avp(MSCC, ''), 65_000))],
  ['the most empty unknown AVPs', () => ccr('slow', repeated(filler(0), 65_000))],
  ['small messages full of empty groups', () => repeated(ccr('slow', repeated(avp(MSCC, ''), 200)), 100)],
  ['ordinary requests', () => repeated(ccr('slow'), 1000)],
])('with the defaults, a flood of %s to a slow handler is paused', async (_, make) => {
  const { open, unharmed } = await server();
  const written = await (await open()).flood(make(), 400 * MB);
  const { heap, buffers, slowRequests } = await unharmed();
  expect(written).toBeLessThan(100 * MB);
  expect(slowRequests).toBeGreaterThan(0);
  expect(slowRequests).toBeLessThanOrEqual(10_000);
  expect(heap).toBeLessThan(160);
  expect(buffers).toBeLessThan(100);
});

test('with the defaults, twenty such floods at once share maxHandlingMemory', async () => {
  const { open, unharmed } = await server();
  const peers = await Promise.all(Array.from({ length: 20 }, () => open()));
  const burst = repeated(ccr('slow', repeated(avp(MSCC, ''), 200)), 100);
  await Promise.all(peers.map((peer) => peer.flood(burst, 8 * MB)));
  const { heap, slowRequests } = await unharmed();
  expect(slowRequests).toBeGreaterThan(500);
  expect(heap).toBeLessThan(200);
});

test('with the default maxErrors, a flood of faulty requests to a slow handler is paused', async () => {
  const { open, unharmed } = await server({ seesErrors: true });
  const faulty = ccr('slow', repeated(avp(MSCC, avp(RATING_GROUP, '')), 40));
  await (await open()).flood(repeated(faulty, 100), 8 * MB);
  const { heap, mostErrors, slowRequests } = await unharmed();
  expect(mostErrors).toBe(32);
  expect(slowRequests).toBeGreaterThan(100);
  expect(heap).toBeLessThan(160);
});

test("with overload: 'answer', requests over maxUnanswered get 3004", async () => {
  const { open, unharmed } = await server({ overload: 'answer', limits: { maxUnanswered: 100 } });
  const answer = await (await open()).ask(repeated(ccr('slow'), 101));
  expect(answer.msg['Result-Code']).toBe(3004);
  expect((await unharmed()).slowRequests).toBe(100);
});

test('a peer that asks for large answers and reads none is held to maxUnsentBytes', async () => {
  const { open, unharmed } = await server();
  const peer = await open();
  peer.socket.pause();
  expect(await peer.flood(repeated(ccr('big-answer'), 1000), 400 * MB)).toBeLessThan(100 * MB);
  expect((await unharmed()).buffers).toBeLessThan(100);
});
