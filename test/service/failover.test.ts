import { discard } from 'diameter-actors';
import { describe, expect, test, vi } from 'vitest';
import { exactlyAfter, gate, track } from '../support/async.js';
import { diallingMany } from '../support/local-service.js';
import { ccr } from '../support/network.js';

const SHORT_TW = 100;

/** A call is pending on `a`, whose watchdog would say SUSPECT after twice `SHORT_TW`. */
async function pending(application = {}, options = {}) {
  const net = await diallingMany(['a.example.net', 'b.example.net', 'c.example.net'], {
    application,
    transport: { watchdogTimer: () => SHORT_TW },
  });
  const [a, b, c] = net.raws;
  const call = track(net.local.call('cc', 'CCR', ccr(), options));
  const first = await a.next('CCR');
  const silenceA = async () => {
    await net.clock.advance(SHORT_TW);
    for (const raw of [b, c]) await raw.reply('DWR');
    await net.clock.advance(SHORT_TW);
  };
  const requestsTo = (raw: any) => raw.take().filter(({ name }) => name === 'CCR');
  return { ...net, a, b, c, call, first, silenceA, requestsTo };
}

describe.each([
  ['closes', ({ a }) => a.close()],
  ['is reset', ({ a }) => a.close(new Error('read ECONNRESET'))],
  ['falls silent', ({ silenceA }) => silenceA()],
  [
    'is removed',
    ({ local, a }) => Promise.all([local.removeTransport(a.transport, { drain: 0 }), a.reply('DPR')]),
  ],
])('when the first peer %s', (_, lose) => {
  test('the request goes to another with the T flag, and the same End-to-End id and AVPs', async () => {
    const net = await pending();
    const { b, c, first, call, local, requestsTo } = net;
    await lose(net);
    const [again] = requestsTo(b);
    expect([first.header.isRetransmitted, again.header.isRetransmitted]).toEqual([false, true]);
    expect([again.header.endToEndId, again.msg, requestsTo(c)]).toEqual([
      first.header.endToEndId,
      first.msg,
      [],
    ]);
    await b.send(b.answer(again));
    expect(call.value.msg['Origin-Host']).toBe(b.host);
    expect(local.info('statistics').find(({ commandCode }) => commandCode === 272).retransmissionsSent).toBe(
      1,
    );
  });
});

test('a late answer from the first peer settles the call, once', async () => {
  const handleAnswer = vi.fn();
  const { a, b, first, call, silenceA, requestsTo, local } = await pending({ handleAnswer });
  await silenceA();
  await a.send(a.answer(first));
  expect(local.info('connections').map(({ traffic }) => traffic.pendingRequests)).toEqual([0, 0, 0]);
  await b.send(b.answer(requestsTo(b)[0]));
  expect([call.value.msg['Origin-Host'], handleAnswer.mock.calls.length]).toEqual([a.host, 1]);
});

test('a late answer abandons a retransmission that is still being prepared', async () => {
  const prepared = gate();
  const { a, b, first, call, silenceA, requestsTo, clock } = await pending({
    prepareRetransmit: () => prepared.promise,
  });
  await silenceA();
  await a.send(a.answer(first));
  prepared.open();
  await clock.advance();
  expect([call.value.name, requestsTo(b)]).toEqual(['CCA', []]);
});

test('each peer is tried once, and then the call fails with failover', async () => {
  const { a, b, c, call } = await pending();
  await a.close();
  for (const raw of [b, c]) {
    await raw.next('CCR');
    await raw.close();
  }
  expect(call.error).toMatchObject({
    code: 'failover',
    message: expect.stringContaining('"c.example.net" failed'),
  });
});

test('the timeout covers all attempts together', async () => {
  const { a, clock, call } = await pending({}, { timeout: 90 });
  await clock.advance(60);
  await a.close();
  await exactlyAfter(clock, 30, () => call.error?.code === 'timeout');
});

test("the call's filter still holds", async () => {
  const { a, b, c } = await pending({}, { filter: { neg: { host: 'b.example.net' } } });
  await a.close();
  expect([b.names(), c.names()]).toEqual([[], ['CCR']]);
});

test('pickPeer may refuse the alternatives', async () => {
  const { a, call } = await pending({ pickPeer: (peers) => peers.length === 3 && peers[0] });
  await a.close();
  expect(call.error.code).toBe('failover');
});

describe('prepareRetransmit', () => {
  test('gets the request as prepareRequest left it, and may change it', async () => {
    const { a, b } = await pending({
      prepareRequest: ({ msg }) => ({ msg: { ...msg, 'User-Name': 'first' } }),
      prepareRetransmit: ({ msg }) => ({ msg: { ...msg, 'User-Name': `${msg['User-Name']}, second` } }),
    });
    await a.close();
    expect(await b.next('CCR')).toMatchObject({
      header: { isRetransmitted: true },
      msg: { 'User-Name': 'first, second' },
    });
  });

  test('that discards the request leads to handleError', async () => {
    const { a, b, call } = await pending({
      prepareRetransmit: () => discard(),
      handleError: ({ code }) => code,
    });
    await a.close();
    expect([call.value, b.names()]).toEqual(['discarded', []]);
  });

  test('that cannot be encoded is a failure, since the request was sent once', async () => {
    const { a, call } = await pending({ prepareRetransmit: () => ({ msg: {} }) });
    await a.close();
    expect(call.error.code).toBe('failure');
  });
});
