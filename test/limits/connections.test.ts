import { expect, test } from 'vitest';
import { avp, message, repeated, withCode } from '../codec/wire.js';
import { eventually } from '../support/async.js';
import { MB, server } from './support.js';
import { ccr, cer, filler } from './wire.js';

const closed = (peers: any[]) => peers.filter(({ socket }) => socket.destroyed).length;
const patient = { capxTimeout: 120_000, fragmentTimer: 120_000 };

test('with the default maxHandshakes, unfinished CERs give way to a peer that has one ready', async () => {
  const { dial, open, unharmed } = await server(patient);
  const unfinished = cer('rough.example.com', filler(65_000)).subarray(0, -4);
  const peers = [];
  while (peers.length < 2200) {
    const batch = Array.from({ length: 100 }, dial);
    await Promise.all(batch.map((peer) => peer.flood(unfinished, 1)));
    peers.push(...batch);
  }
  await eventually(() => expect(closed(peers)).toBe(2200 - 2048));
  await open();
  expect((await unharmed()).buffers).toBeLessThan(160);
});

test('a connection over maxConnections is closed, and there is room again when another ends', async () => {
  const { dial, open, unharmed } = await server({ ...patient, limits: { maxConnections: 3 } });
  const [first] = [await open(), await open()];
  const refused = dial();
  await eventually(() => expect(refused.socket.destroyed).toBe(true));
  first.socket.end();
  await eventually(() => expect(first.socket.destroyed).toBe(true));
  expect((await unharmed()).warnings).toContain('maxConnections');
  await open();
});

test('with the defaults, connections that each hold most of a huge message share maxPartialBytes', async () => {
  const { open, unharmed } = await server(patient);
  const unfinished = ccr('quick', filler(15 * MB)).subarray(0, -4);
  const peers = [];
  while (peers.length < 50) {
    peers.push(await open());
    await peers.at(-1).flood(unfinished, 1);
  }
  const answer = await (await open()).ask(ccr('quick', filler(MB)));
  expect(answer.msg['Result-Code']).toBe(2001);
  const { buffers, warnings } = await unharmed();
  expect(buffers).toBeLessThan(160);
  expect(warnings).toContain('maxPartialBytes');
  expect(closed(peers)).toBeLessThan(50);
});

test('finished messages do not count against maxPartialBytes', async () => {
  const { open, unharmed } = await server({ limits: { maxPartialBytes: 2 * MB } });
  for (let count = 0; count < 5; count++) {
    const answer = await (await open()).ask(ccr('quick', filler(MB)));
    expect(answer.msg['Result-Code']).toBe(2001);
  }
  expect((await unharmed()).warnings).toBe('');
});

test('a listener outlives running out of file descriptors', async () => {
  const { dial, open, unharmed } = await server(patient, '128');
  const peers = Array.from({ length: 300 }, dial);
  await eventually(() => expect(closed(peers)).toBeGreaterThan(300 - 128));
  await unharmed();
  for (const { socket } of peers) socket.end();
  await eventually(() => expect(closed(peers)).toBe(300));
  await unharmed();
  expect((await (await open()).ask(ccr('quick'))).msg['Result-Code']).toBe(2001);
});

const toSilentPeer = message(
  [
    avp(263, 'relayed'),
    avp(264, 'a.example.com'),
    avp(296, 'example.com'),
    avp(283, 'example.com'),
    avp(293, 'silent.example.com'),
  ],
  { command: 9000, application: 99 },
);

test('a relay answers requests over maxPendingCalls with 3002', async () => {
  const { open, unharmed } = await server({ limits: { maxPendingCalls: 1000 } });
  await open('silent.example.com');
  const { bin } = await (await open()).ask(repeated(toSilentPeer, 1001));
  expect(withCode(bin, 268)).toEqual([avp(268, 3002)]);
  expect(await unharmed()).toMatchObject({
    pendingCalls: 1000,
    warnings: expect.stringContaining('maxPendingCalls'),
  });
});

test('with the defaults, a relay survives many peers sending to one that never answers', async () => {
  const { open, unharmed } = await server();
  await open('silent.example.com');
  for (let count = 0; count < 13; count++) await (await open()).flood(repeated(toSilentPeer, 10_000), 1);
  const { pendingCalls, heap } = await unharmed();
  expect(pendingCalls).toBeGreaterThan(40_000);
  expect(pendingCalls).toBeLessThan(70_000);
  expect(heap).toBeLessThan(200);
});

test('calls over the default maxPendingCalls are refused', async () => {
  const { open, unharmed } = await server();
  (await open('silent.example.com')).socket.removeAllListeners('data').resume();
  const { pendingCalls, failedCalls } = await unharmed({
    order: 'call',
    host: 'silent.example.com',
    count: 101_000,
  });
  expect([pendingCalls, failedCalls]).toEqual([100_000, { overload: 1000 }]);
});

test('one burst of calls is held to the default maxQueuedBytes', async () => {
  const { open, unharmed } = await server();
  (await open('silent.example.com')).socket.pause();
  const { pendingCalls, failedCalls } = await unharmed({
    order: 'call',
    host: 'silent.example.com',
    count: 10_000,
    padding: 65_536,
  });
  expect(pendingCalls).toBeGreaterThan(1000);
  expect(pendingCalls).toBeLessThanOrEqual(1024);
  expect(failedCalls).toEqual({ overload: 10_000 - pendingCalls });
});

test('a transport that overruns the default maxMailbox ends only its own connection', async () => {
  const { open, unharmed } = await server();
  await unharmed({ order: 'gush', count: 1_100_000 });
  expect((await unharmed()).warnings).toContain('More than 1000000 messages are waiting (maxMailbox)');
  await open();
});
