import { memory, tcp } from 'diameter-actors';
import { VirtualClock } from 'diameter-actors/testing';
import { describe, expect, test, vi } from 'vitest';
import { gate } from '../support/async.js';
import { authority } from '../support/certificates.js';
import { cca, network, never } from '../support/network.js';
import { awaitedBy, RawPeer } from '../support/raw-peer.js';
import { bare, ccrBytes, resultIn } from './bare-peer.js';
import { host, padding, resultOf, sockets, steady, until } from './support.js';

const KB = 1024;
const MB = KB * KB;
const tls = authority().issue('ocs.example.net');
const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));
const outcome = (call: Promise<number>) => call.catch((error) => error.code);
const kinds = (outcomes: unknown[]) => [...new Set(outcomes)].sort();

/** A CCA that is only a header, and answers no request. */
const stray = Buffer.from('0100001400000110000000040000000700000007', 'hex');

/** A handler that answers nothing until `open` is called. */
function gated(more = {}) {
  const { open, promise } = gate();
  return { open, handler: vi.fn((request) => promise.then(() => cca(request, more))) };
}

describe.each(['tcp', 'tls', 'memory'])('over %s', (kind) => {
  async function pair(options: object, serverHandler: any, clientHandler: any = cca, nodeOptions = {}) {
    const node = sockets(nodeOptions);
    const ocs = await node.service('ocs.example.net', serverHandler);
    const pgw = await node.service('pgw.example.com', clientHandler);
    const wire = memory();
    const on = (port: number) =>
      kind === 'memory' ? wire : tcp({ host, port, tls: kind === 'tls' ? tls : undefined });
    const { address } = await ocs.addTransport({ listen: on(0), ...options });
    await pgw.addTransport({ connect: on(address?.port), ...options });
    await Promise.all([ocs.event('up'), pgw.event('up')]);
    const stayedUp = () => ![...ocs.seen, ...pgw.seen].some(({ type }) => type === 'down');
    return { ...node, ocs, pgw, stayedUp };
  }

  test('slow handlers pause reading, further calls get overload, and nothing that was sent is lost', async () => {
    const { open, handler } = gated();
    const { ocs, pgw } = await pair({ limits: { maxUnanswered: 20, maxUnsentBytes: MB } }, handler);
    const calls = times(1500, () => outcome(resultOf(pgw, padding(16 * KB), { timeout: 50_000 })));
    await until(() => handler.mock.calls.length === 20);
    expect(await steady(() => ocs.connection().traffic.bytesReceived)).toBeLessThan(4 * MB);
    expect(handler).toHaveBeenCalledTimes(20);
    await expect(resultOf(pgw)).rejects.toMatchObject({
      code: 'overload',
      message: expect.stringContaining('maxUnsentBytes'),
    });

    open();
    const outcomes = await Promise.all(calls);
    expect(kinds(outcomes).filter((each) => each !== 'overload')).toEqual([2001]);
    expect(await resultOf(pgw)).toBe(2001);
  });

  test('maxUnansweredBytes bounds a few large requests', async () => {
    const { open, handler } = gated();
    const { pgw } = await pair({ limits: { maxUnansweredBytes: MB } }, handler);
    const calls = times(40, () => resultOf(pgw, padding(256 * KB), { timeout: 50_000 }));
    await until(() => handler.mock.calls.length >= 4);
    expect(await steady(() => handler.mock.calls.length)).toBe(4);
    open();
    expect(kinds(await Promise.all(calls))).toEqual([2001]);
  });

  test("overload: 'answer' gives 3004 to the requests over the limit", async () => {
    const { open, handler } = gated();
    const { pgw } = await pair({ overload: 'answer', limits: { maxUnanswered: 5 } }, handler);
    const calls = times(500, () => resultOf(pgw, {}, { timeout: 50_000 }));
    expect(kinds(await Promise.all(calls.slice(5)))).toEqual([3004]);
    open();
    expect(kinds(await Promise.all(calls.slice(0, 5)))).toEqual([2001]);
    expect(await resultOf(pgw)).toBe(2001);
  });

  test("overload: 'answer' does not refuse a burst that handlers keep up with", async () => {
    const { pgw } = await pair({ overload: 'answer', limits: { maxUnanswered: 5 } }, cca);
    expect(kinds(await Promise.all(times(500, () => resultOf(pgw))))).toEqual([2001]);
  });

  test('two nodes that flood each other both finish', async () => {
    const bulky = async (request) => cca(request, padding(8 * KB));
    const { ocs, pgw, stayedUp } = await pair(
      { limits: { maxUnanswered: 10, maxUnsentBytes: 64 * KB } },
      bulky,
      bulky,
    );
    const flood = (from) => times(1500, () => outcome(resultOf(from, padding(8 * KB), { timeout: 50_000 })));
    const outcomes = await Promise.all([...flood(ocs), ...flood(pgw)]);
    expect(kinds(outcomes).filter((each) => each !== 'overload')).toEqual([2001]);
    expect(stayedUp()).toBe(true);
  });

  test('two nodes whose calls have all timed out do not wait for each other to read', async () => {
    const clock = new VirtualClock();
    const { open, handler } = gated(padding(256 * KB));
    const limits = { maxUnanswered: 100, maxUnsentBytes: 64 * KB };
    const { ocs, pgw } = await pair({ limits }, handler, handler, { clock });
    const calls = [ocs, pgw].flatMap((from) =>
      times(250, () => outcome(resultOf(from, {}, { timeout: 100 }))),
    );
    const traffic = () => [ocs, pgw].map((each) => each.connection().traffic);
    await until(() => traffic().every(({ messagesReceived }) => messagesReceived === 251));
    await clock.advance(100);
    expect(kinds(await Promise.all(calls))).toEqual(['timeout']);

    open();
    await until(() => traffic().every(({ messagesReceived }) => messagesReceived === 501));
    expect(await Promise.all([resultOf(ocs), resultOf(pgw)])).toEqual([2001, 2001]);
  });

  test('a node that has paused still gets the answers to its own calls', async () => {
    const { ocs, pgw } = await pair({ limits: { maxUnanswered: 2 } }, never);
    times(2000, () => outcome(resultOf(pgw, padding(4 * KB), { timeout: 50_000 })));
    expect(await steady(() => ocs.connection().traffic.messagesReceived)).toBeLessThan(2000);
    expect(await resultOf(ocs, {}, { timeout: 50_000 })).toBe(2001);
  });

  test('a pause starves neither watchdog', async () => {
    const clock = new VirtualClock();
    const { ocs, pgw, stayedUp } = await pair(
      { watchdogTimer: 6000, limits: { maxUnanswered: 2 } },
      never,
      cca,
      { clock },
    );
    const received = () =>
      ocs.connection().traffic.messagesReceived + pgw.connection().traffic.messagesReceived;
    times(1000, () => outcome(resultOf(pgw, padding(4 * KB), { timeout: 50_000 })));
    expect(await steady(received)).toBeLessThan(1000);
    for (let round = 0; round < 4; round++) {
      await clock.advance(6000);
      await steady(received);
    }
    expect(stayedUp()).toBe(true);
    expect(ocs.connection().traffic.messagesReceived).toBeGreaterThan(1000);
  });
});

test('a peer that floods and does not read is held back, harms no other, and loses nothing', async () => {
  const { server, client, actors } = sockets();
  const limits = { maxUnanswered: 100, maxUnsentBytes: MB };
  const ocs = await server({}, { limits }, (request) => cca(request, padding(4 * KB)));
  const { socket, messages } = await bare(ocs.port);
  socket.pause();
  socket.write(Buffer.concat(times(8000, (id) => ccrBytes(id, padding(KB)))));
  await until(() => ocs.connection().traffic.unsentBytes > MB);
  expect(await steady(() => ocs.connection().traffic.messagesReceived)).toBeLessThan(6000);
  expect(ocs.connection().traffic.unsentBytes).toBeLessThan(4 * MB);
  expect(actors('transport')[0].mailbox).toBe(0);

  const pgw = await client(ocs.port);
  await pgw.event('up');
  expect(await resultOf(pgw)).toBe(2001);

  socket.resume();
  await until(() => messages.length === 8000);
  expect(messages.findIndex((each, id) => each.readUInt32BE(12) !== id)).toBe(-1);
  expect(kinds(messages.map(resultIn))).toEqual([2001]);
});

test('a peer that never reads is dropped by the watchdog, though it keeps writing', async () => {
  const clock = new VirtualClock();
  const limits = { maxUnanswered: 10, maxUnansweredBytes: MB, maxUnsentBytes: MB };
  const { server, actors } = sockets({ clock });
  const ocs = await server({}, { limits, watchdogTimer: 6000 }, (request) => cca(request, padding(64 * KB)));
  const { socket } = await bare(ocs.port);
  socket.pause();
  const burst = Buffer.concat(times(1000, (id) => ccrBytes(id, padding(KB))));
  for (let round = 0; round < 8 && actors('peer').length > 0; round++) {
    socket.write(burst);
    await steady(() => ocs.connection()?.traffic.messagesReceived ?? 0);
    await clock.advance(6000);
  }
  expect(actors('peer')).toEqual([]);
});

test('a flood of the smallest messages keeps every mailbox short', async () => {
  const ocs = await sockets({ maxMailbox: 20_000 }).server();
  const { socket, messages } = await bare(ocs.port);
  socket.write(Buffer.concat([Buffer.alloc(stray.length * 400_000, stray), ccrBytes(2)]));
  expect(resultIn(await until(() => messages[0]))).toBe(2001);
});

test('a long run of small messages is all read, though the peer closes right behind it', async () => {
  const handler = vi.fn(cca);
  const ocs = await sockets().server({}, {}, handler);
  const { socket } = await bare(ocs.port);
  socket.end(Buffer.concat([Buffer.alloc(stray.length * 3000, stray), ccrBytes(2)]));
  await ocs.event('down');
  expect(handler).toHaveBeenCalledOnce();
});

test('past maxQueuedBytes only small requests may wait, until a connection ends and frees its room', async () => {
  const { service, clock } = network();
  const ocs = await service('ocs.example.net', { handleRequest: never });
  const limits = { maxUnanswered: 1, maxQueuedBytes: 100 * KB };
  const hog = await awaitedBy(ocs, clock, { limits });
  const other = new RawPeer(clock, 'other.example.com', hog);
  await hog.dial();
  await other.dial();
  await hog.send(hog.ccr(), hog.ccr(padding(200 * KB)));
  await other.send(other.ccr(), other.ccr());
  expect([hog.names(), other.names()]).toEqual([[], []]);
  expect((await other.ask(other.ccr(padding(20 * KB)))).msg['Result-Code']).toBe(3004);

  await hog.close();
  await other.send(other.ccr(padding(20 * KB)));
  expect(other.names()).toEqual([]);
});

test('bursts that have been sent no longer count against maxQueuedBytes', async () => {
  const { server, client } = sockets();
  const pgw = await client((await server()).port, {}, { limits: { maxQueuedBytes: MB } });
  await pgw.event('up');
  for (let round = 0; round < 3; round++) {
    const outcomes = await Promise.all(times(30, () => outcome(resultOf(pgw, padding(64 * KB)))));
    expect([outcomes.lastIndexOf(2001), kinds(outcomes)]).toEqual([15, [2001, 'overload']]);
  }
});

test('unsent bytes past maxQueuedBytes hold back those who have some, and then cost the longest backlog its connection', async () => {
  const { service, clock, logs } = network();
  const ocs = await service('ocs.example.net', { handleRequest: (request) => cca(request) });
  const first = await awaitedBy(ocs, clock, { limits: { maxQueuedBytes: MB } });
  const [second, quiet] = ['second', 'quiet'].map((name) => new RawPeer(clock, `${name}.example.com`, first));
  const peers = [first, second, quiet];
  for (const peer of peers) await peer.dial();
  await first.backlog(10 * MB);
  await second.backlog(100 * KB);
  for (const peer of peers) await peer.send(peer.ccr());
  expect(peers.map((peer) => peer.names())).toEqual([[], [], ['CCA']]);
  expect(first.connected).toBe(true);

  await second.backlog(2 * MB);
  expect(peers.map((peer) => peer.connected)).toEqual([false, true, true]);
  expect(logs.at(-1).why).toContain('maxQueuedBytes');
  await second.backlog(100 * KB);
  expect(second.names()).toEqual(['CCA']);
});

test('bursts of calls to slow peers get overload, and cost no connection', async () => {
  const { server, service, connect, clock } = network();
  const several = { restrictConnections: false };
  const ocs = await server('ocs.example.net', { handleRequest: never }, several, {
    limits: { maxUnanswered: 1 },
  });
  const pgw = await service('pgw.example.com', {}, several);
  await connect(pgw, ocs, { poolSize: 8, limits: { maxQueuedBytes: 8 * MB } });
  const calls = [];
  const burst = (count: number) => {
    calls.push(...times(count, () => outcome(resultOf(pgw, padding(64 * KB)))));
    return clock.advance();
  };
  const unsent = () => pgw.info('connections').reduce((sum, { traffic }) => sum + traffic.unsentBytes, 0);
  while (unsent() < 7 * MB) await burst(8);
  await burst(200);
  expect(pgw.info('connections')).toHaveLength(8);
  expect(kinds(await clock.run(Promise.all(calls)))).toEqual(['overload', 'timeout']);
});

test("requests held back by another connection's unsent bytes are handled once those have gone", async () => {
  const { service, clock } = network();
  const ocs = await service('ocs.example.net', { handleRequest: (request) => cca(request) });
  const hog = await awaitedBy(ocs, clock, { limits: { maxQueuedBytes: MB } });
  const other = new RawPeer(clock, 'other.example.com', hog);
  await hog.dial();
  await other.dial();
  await other.backlog(100 * KB);
  for (const relieve of [() => hog.backlog(0), () => hog.close()]) {
    await hog.backlog(2 * MB);
    await other.send(other.ccr());
    expect(other.names()).toEqual([]);
    await relieve();
    expect(other.names()).toEqual(['CCA']);
  }
});
