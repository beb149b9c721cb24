import { relay, retry } from 'diameter-actors';
import { describe, expect, test, vi } from 'vitest';
import { agentBetween, TWO } from '../agents/support.js';
import { clustered } from '../sharing/support.js';
import { exactlyAfter, gate, track } from '../support/async.js';
import { diallingMany } from '../support/local-service.js';
import { ccr } from '../support/network.js';
import { dialledBy } from '../support/raw-peer.js';

/** A call is pending on `a`, the first of two peers. */
async function pending(options: object, application = {}, hosts = TWO) {
  const net = await diallingMany(hosts, { application });
  const [a, b] = net.raws;
  const call = track(net.local.call('cc', 'CCR', ccr(), options));
  return { ...net, a, b, call, first: await a.next('CCR') };
}

describe('attemptTimeout', () => {
  const options = { attemptTimeout: 100, timeout: 1000 };

  test('fails over from a silent peer, with the T flag and the same End-to-End Identifier', async () => {
    const { b, first, call, clock } = await pending(options);
    await clock.advance(500);
    expect(await b.reply('CCR')).toMatchObject({
      at: 100,
      header: { isRetransmitted: true, endToEndId: first.header.endToEndId },
    });
    expect(call.value.msg['Origin-Host']).toBe(b.host);
  });

  test('lets the silent peer answer first', async () => {
    const { a, first, call, clock } = await pending(options);
    await clock.advance(150);
    await a.send(a.answer(first));
    expect(call.value.msg['Origin-Host']).toBe(a.host);
  });

  test('tries each peer once, within the one timeout', async () => {
    const { a, b, call, clock } = await pending(options);
    await exactlyAfter(clock, 1000, () => call.settled);
    expect([call.error.code, a.names(), b.names()]).toEqual(['timeout', [], ['CCR']]);
  });

  test('waits for the only peer, and uses another that comes up', async () => {
    const { local, call, clock } = await pending(options, {}, [TWO[0]]);
    await clock.advance(250);
    const late = await dialledBy(local, clock, {}, TWO[1]);
    await clock.advance(50);
    await late.reply('CCR');
    expect(call.value.msg['Origin-Host']).toBe(late.host);
  });

  test('waits for the silent peer again, if the next one is lost', async () => {
    const { a, b, first, call, clock } = await pending(options);
    await clock.advance(150);
    await b.close();
    await a.send(a.answer(first));
    expect(call.value?.msg['Origin-Host']).toBe(a.host);
  });

  test.each([
    ['a', 'b'],
    ['b', 'a'],
  ])('fails the call as soon as %s and then %s are lost', async (...order) => {
    const net = await pending(options);
    await net.clock.advance(150);
    for (const name of order) await net[name].close();
    expect(net.call.error?.code).toBe('failover');
  });

  test('fails the call if the silent peer is lost while pickPeer finds no other', async () => {
    const picked = gate();
    const pickPeer = vi.fn(() => picked.promise).mockImplementationOnce(([peer]) => peer);
    const { a, call, clock } = await pending(options, { pickPeer });
    await clock.advance(100);
    await a.close();
    picked.open(undefined);
    await clock.advance();
    expect(call.error.code).toBe('failover');
  });

  test('works in a relay, which answers once', async () => {
    const { client, one, two, clock } = await agentBetween({ handleRequest: () => relay(options) }, TWO);
    await client.send(client.ccr());
    await clock.advance(100);
    await two.reply('CCR');
    await one.reply('CCR');
    expect(client.take()).toMatchObject([{ msg: { 'Origin-Host': two.host } }]);
  });

  test("fails over between another node's peers", async () => {
    const { node, clock } = clustered();
    const owner = await node('owner', { sharePeers: true });
    await dialledBy(owner, clock, {}, TWO[0]);
    const b = await dialledBy(owner, clock, {}, TWO[1]);
    const call = track((await node('user', { useSharedPeers: true })).call('cc', 'CCR', ccr(), options));
    await clock.advance(100);
    expect((await b.reply('CCR')).header.isRetransmitted).toBe(true);
    expect(call.value.msg['Origin-Host']).toBe(b.host);
  });

  test('does not cut short a stop that waits for the answer', async () => {
    const { a, first, call, local, clock } = await pending(options);
    track(local.stop({ drain: 500 }));
    await clock.advance(300);
    await a.send(a.answer(first));
    expect(call.value.msg['Origin-Host']).toBe(a.host);
  });

  test.each([0, -1, '5'])('cannot be %j', async (attemptTimeout) => {
    const { local } = await diallingMany([]);
    await expect(local.call('cc', 'CCR', ccr(), { attemptTimeout })).rejects.toThrow('attemptTimeout');
  });
});

describe.each([
  ['handleError', () => retry()],
  ['an async handleError', async () => retry()],
])('retry() from %s', (_, handleError) => {
  test('fails over with the T flag, and a timeout of its own', async () => {
    const { b, call, clock } = await pending({ timeout: 100 }, { handleError });
    await clock.advance(199);
    expect((await b.reply('CCR')).header.isRetransmitted).toBe(true);
    expect(call.value.msg['Origin-Host']).toBe(b.host);
  });

  test('leaves the error standing once every peer has had the request', async () => {
    const { call, clock, actors } = await pending({ timeout: 100 }, { handleError });
    await exactlyAfter(clock, 200, () => call.settled);
    expect([call.error.code, actors('request')]).toEqual(['timeout', []]);
  });

  test('does not undo an abort', async () => {
    const controller = new AbortController();
    const { b, call, clock } = await pending({ signal: controller.signal }, { handleError });
    controller.abort();
    await clock.advance();
    expect([call.error.code, b.names()]).toEqual(['cancel', []]);
  });

  test('does not outlast a stop', async () => {
    const { call, local, clock, actors } = await pending({}, { handleError });
    await clock.run(local.stop({ drain: 0 }));
    expect([call.error.code, actors('request')]).toEqual(['cancel', []]);
  });

  test('works in a relay', async () => {
    const { client, two, clock } = await agentBetween(
      { handleRequest: () => relay({ timeout: 100 }), handleError },
      TWO,
    );
    await client.send(client.ccr());
    await clock.advance(100);
    await two.reply('CCR');
    expect(client.take()).toMatchObject([{ msg: { 'Origin-Host': two.host } }]);
  });
});

test("a late answer does not settle a later call that has the caller's same Hop-by-Hop Identifier", async () => {
  const { local, raws, clock } = await diallingMany([TWO[0]]);
  const [raw] = raws;
  const call = (n: number) =>
    track(
      local.call(
        'cc',
        { name: 'CCR', msg: ccr({ 'CC-Request-Number': n }), header: { hopByHopId: 7 } },
        { timeout: 100 },
      ),
    );
  call(1);
  await clock.advance(100);
  const second = call(2);
  await raw.reply('CCR');
  expect(second.settled).toBe(false);
  await raw.reply('CCR');
  expect(second.value.msg['CC-Request-Number']).toBe(2);
});
