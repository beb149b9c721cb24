/** A connection finishes what it has in hand before it parts. */
import { relay } from 'diameter-actors';
import { describe, expect, test, vi } from 'vitest';
import { exactlyAfter, gate, sleepOn, track } from '../support/async.js';
import { eventsOf } from '../support/events.js';
import { dialling, diallingMany, listening, TW } from '../support/local-service.js';
import { cca, ccr, network } from '../support/network.js';
import { awaitedBy, dialledBy, RawPeer } from '../support/raw-peer.js';

const summary = (raw: RawPeer) =>
  raw.take().map(({ name, msg }) => (msg['Result-Code'] ? `${msg['Result-Code']}` : name));
const dpr = (raw: RawPeer) => raw.request('DPR', { 'Disconnect-Cause': 0 });

/** The peer has sent a request whose handler waits for `finish`. */
async function busy(transport = {}) {
  const slow = gate();
  const CCR = vi.fn((request) => slow.promise.then(() => cca(request)));
  const net = await dialling({ application: { handleRequest: { CCR } }, transport });
  await net.raw.send(net.raw.ccr());
  const finish = () => {
    slow.open();
    return net.clock.advance();
  };
  return { ...net, CCR, finish, peer: eventsOf(net.local, 'up')[0].peer };
}

describe.each([
  ['service.stop', ({ local }, options?) => local.stop(options)],
  ['diameter.stop', ({ diameter }, options?) => diameter.stop(options)],
  ['removeTransport', ({ local }, options?) => local.removeTransport(true, options)],
  ['disconnect', ({ local, peer }, options?) => local.disconnect(peer, options)],
] as [string, (net: any, options?: object) => Promise<void>][])('%s', (_name, part) => {
  test('refuses new work, answers what it has, and only then sends the DPR', async () => {
    const net = await busy();
    const { raw, clock, local, CCR } = net;
    const parted = track(part(net));
    await clock.advance(500);
    await raw.send(raw.ccr());
    const call = track(local.call('cc', 'CCR', ccr()));
    await clock.advance();
    expect([summary(raw), call.error?.code]).toEqual([['3004'], expect.stringMatching(/no_|stopped/)]);
    await net.finish();
    expect((await raw.next('CCA')).msg['Result-Code']).toBe(2001);
    await raw.reply('DPR');
    expect([parted.settled, raw.connected, CCR.mock.calls.length]).toEqual([true, false, 1]);
  });

  test('waits for the answer to a call', async () => {
    const net = await busy();
    await net.finish();
    const { raw, clock, local } = net;
    raw.take();
    const call = track(local.call('cc', 'CCR', ccr()));
    const request = await raw.next('CCR');
    track(part(net));
    await clock.advance(900);
    expect(raw.names()).toEqual([]);
    await raw.send(raw.answer(request));
    expect([call.value.name, raw.names()]).toEqual(['CCA', ['DPR']]);
  });

  test('serves the requests that waited their turn', async () => {
    const net = await busy({ limits: { maxUnanswered: 2 } });
    await net.raw.send(net.raw.ccr(), net.raw.ccr());
    track(part(net));
    await net.clock.advance();
    await net.finish();
    expect(summary(net.raw)).toEqual(['2001', '2001', '2001', 'DPR']);
  });

  test.each([
    [{}, undefined, 1000],
    [{ dpaTimeout: 2500 }, undefined, 2500],
    [{ drain: 4000 }, undefined, 4000],
    [{ drain: 4000 }, { drain: 70 }, 70],
    [{}, { drain: 9000 }, 9000],
    [{}, { drain: 0 }, 0],
  ])('with options %j and argument %j waits %i ms for a handler', async (transport, options, wait) => {
    const net = await busy(transport);
    const parted = track(part(net, options));
    await net.clock.advance(wait);
    expect((await net.raw.reply('DPR')).at).toBe(wait);
    expect(parted.settled).toBe(true);
  });

  test("answers the peer's DPR after what is in hand, and sends none of its own", async () => {
    const net = await busy();
    const parted = track(part(net));
    await net.clock.advance();
    await net.raw.send(dpr(net.raw));
    await net.finish();
    expect([net.raw.names(), net.raw.connected, parted.settled]).toEqual([['CCA', 'DPA'], false, true]);
  });
});

test.each([
  ['disconnect', ({ local, peer }) => local.disconnect(peer)],
  ['removeTransport', ({ local }) => local.removeTransport(true)],
  ["a peer's DPR", ({ raw }) => raw.send(dpr(raw))],
  ['a half-close', ({ raw }) => raw.halfClose()],
])('a stop cuts short the longer drain of %s', async (_name, begin: any) => {
  for (const drain of [0, 50]) {
    const net = await busy({ drain: 20_000, disconnectCb: () => 'close' });
    track(begin(net));
    await net.clock.advance(100);
    const stopped = track(net.local.stop({ drain }));
    await net.clock.advance(drain);
    for (const { name, ...packet } of net.raw.take())
      if (name === 'DPR') await net.raw.send(net.raw.answer({ name, ...packet }));
    expect([stopped.settled, net.raw.connected]).toEqual([true, false]);
  }
});

describe('disconnect', () => {
  test('sends the cause given, and leaves other peers and the dialler alone', async () => {
    const { raws, peers, local, clock } = await diallingMany(['a.example.net', 'b.example.net']);
    const parted = track(local.disconnect(peers[0], { cause: 'busy' }));
    expect((await raws[0].reply('DPR')).msg['Disconnect-Cause']).toBe(1);
    expect([parted.settled, raws[1].connected]).toEqual([true, true]);
    await local.disconnect(peers[0]);
    await exactlyAfter(clock, 30_000, () => raws[0].connected);
  });

  test.each([[{ cause: 'tired' }], [{ drain: -1 }], [{ drian: 1 }]])('rejects %j', async (options) => {
    const { local, peer, raw } = await busy();
    await expect(local.disconnect(peer, options)).rejects.toThrow(Object.keys(options)[0]);
    expect(raw.connected).toBe(true);
  });
});

describe("a peer's DPR", () => {
  test('is answered after the requests before it, and those behind it are not handled', async () => {
    const { raw, finish, CCR } = await busy();
    await raw.send(dpr(raw), raw.ccr());
    expect(raw.names()).toEqual([]);
    await finish();
    expect([raw.names(), CCR.mock.calls.length]).toEqual([['CCA', 'DPA'], 1]);
  });

  test('waits no longer than drain', async () => {
    const { raw, clock } = await busy({ drain: 300 });
    await raw.send(dpr(raw));
    await clock.advance(1000);
    expect(raw.take()).toMatchObject([{ name: 'DPA', at: 300 }]);
  });

  test('with a half-close behind it still gets both answers', async () => {
    const { raw, finish } = await busy();
    await raw.send(dpr(raw));
    await raw.halfClose();
    await finish();
    expect([raw.names().sort(), raw.connected]).toEqual([['CCA', 'DPA'], false]);
  });
});

test('a half-close fails calls over at once, and closes after the answers in hand or after drain', async () => {
  const { raw, local, clock, peer } = await busy();
  const other = await dialledBy(local, clock, {}, 'other.example.net');
  const call = track(local.call('cc', 'CCR', ccr(), { peer: [peer, eventsOf(local, 'up')[1].peer] }));
  await raw.next('CCR');
  await raw.halfClose();
  const again = await other.next('CCR');
  await exactlyAfter(clock, 1000, () => !raw.connected);
  await other.send(other.answer(again));
  expect([again.header.isRetransmitted, call.value.name, other.names()]).toEqual([true, 'CCA', []]);
});

describe('a relay that stops', () => {
  async function relaying(delay = 0) {
    const net = network();
    const { clock } = net;
    const handleRequest = () => sleepOn(clock, delay).then(() => relay({ filter: 'realm' }));
    const agent = await net.service('agent.example.org', { handleRequest });
    const client = await awaitedBy(agent, clock, {}, 'client.example.com');
    await client.dial();
    const servers = [
      await dialledBy(agent, clock, {}, 'a.example.net'),
      await dialledBy(agent, clock, {}, 'b.example.net'),
    ];
    await client.send(client.ccr());
    const stopped = track(agent.stop());
    await clock.advance(delay);
    return { client, servers, stopped };
  }

  test.each([0, 200])('passes on the answer to a request relayed %i ms into the stop', async (delay) => {
    const { client, servers, stopped } = await relaying(delay);
    await servers[0].reply('CCR');
    await client.next('CCA');
    for (const raw of [client, ...servers]) await raw.reply('DPR');
    expect(stopped.settled).toBe(true);
  });

  test('still fails a request over', async () => {
    const { client, servers } = await relaying();
    await servers[0].close();
    expect((await servers[1].reply('CCR')).header.isRetransmitted).toBe(true);
    expect(summary(client)).toEqual(['2001', 'DPR']);
  });
});

describe('ready', () => {
  test('is true of a listener from when it listens until the stop begins', async () => {
    const { service, clock } = network();
    const local = await service('local.example.com');
    expect(local.ready).toBe(false);
    await awaitedBy(local, clock);
    expect(local.ready).toBe(true);
    track(local.stop());
    expect(local.ready).toBe(false);
  });

  test('is true of a dialler while a peer that it dialled is OKAY', async () => {
    const { local, raw, clock } = await listening();
    await raw.dial();
    const server = new RawPeer(clock, 'server.example.net');
    await local.addTransport({ connect: server.wire });
    const seen = [local.ready];
    await server.accept();
    seen.push(local.ready);
    await clock.advance(2 * TW);
    seen.push(local.ready);
    await server.reply('DWR');
    seen.push(local.ready);
    await server.ask(dpr(server));
    expect([...seen, local.ready]).toEqual([false, true, false, true, false]);
  });
});
