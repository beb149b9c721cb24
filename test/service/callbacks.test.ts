import { discard, retry } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, test, vi } from 'vitest';
import { exactlyAfter, fail, gate, track } from '../support/async.js';
import { dialling, diallingMany, TW } from '../support/local-service.js';
import { ccr, never } from '../support/network.js';
import { dialledBy } from '../support/raw-peer.js';

const HOSTS = ['a.example.net', 'b.example.net'];

describe.each([
  ['sync', (callback) => callback],
  [
    'async',
    (callback) =>
      async (...args) =>
        callback(...args),
  ],
])('%s callbacks', (_, as) => {
  test("run in the manual's order through a failover, with the peer, the request and extra", async () => {
    const order: string[] = [];
    const note = (name: string, result = (_first): unknown => undefined) =>
      as((first, { peer, extra, request, service }) => {
        order.push(`${name} ${(peer ?? first[0] ?? first).host[0]}`);
        if (!name.startsWith('peer')) expect([service, extra, request.name]).toEqual(['local', 'tag', 'CCR']);
        return result(first);
      });
    const application = {
      peerUp: note('peerUp'),
      peerDown: note('peerDown'),
      pickPeer: note('pickPeer', ([first]) => first),
      prepareRequest: note('prepareRequest'),
      prepareRetransmit: note('prepareRetransmit'),
      handleAnswer: note('handleAnswer', ({ msg }) => msg['Result-Code']),
      handleError: note('handleError'),
    };
    const { local, raws, logs } = await diallingMany(HOSTS, { application });
    const call = track(local.call('cc', 'CCR', ccr(), { extra: 'tag' }));
    await raws[0].next('CCR');
    await raws[0].close();
    await raws[1].reply('CCR');
    expect([call.value, logs.length]).toEqual([2001, 1]);
    expect(order.filter((each) => each.startsWith('peer'))).toEqual(['peerUp a', 'peerUp b', 'peerDown a']);
    expect(order.filter((each) => !each.startsWith('peer')).join()).toBe(
      'pickPeer a,prepareRequest a,pickPeer b,prepareRetransmit b,handleAnswer b',
    );
  });

  test('peerUp and peerDown pass the state along, and keep it by returning nothing or by failing', async () => {
    const results = [(state) => state + 1, () => undefined, fail, (state) => state * 10];
    const step = as((_peer, { state }) => results.shift()!(state));
    const { local, raws, logs } = await diallingMany(HOSTS, {
      application: { state: 1, peerUp: step, peerDown: step },
    });
    for (const raw of raws) await raw.close();
    expect(local.info('applications')[0].state).toBe(20);
    expect(logs.filter(({ callback }) => callback)).toMatchObject([
      { callback: 'peerDown', err: { message: 'boom' } },
    ]);
  });

  test.each([
    [undefined, [0, 0, 0], 1],
    [true, [1, 2, 3], 4],
  ])('with callMutatesState %s, pickPeer sees the states %j', async (callMutatesState, expected, final) => {
    const states = [];
    const pickPeer = as(([peer], { state }) => {
      states.push(state);
      return callMutatesState ? { peer, state: state + 1 } : peer;
    });
    const { local, raw, clock } = await dialling({
      application: { state: 0, peerUp: () => 1, pickPeer, callMutatesState },
    });
    for (const _each of expected) track(local.call('cc', 'CCR', ccr()));
    await clock.advance();
    expect([states, local.info('applications')[0].state, raw.take().length]).toEqual([expected, final, 3]);
  });

  test.each([
    [() => false, 'no_connection', 'pickPeer chose no peer'],
    [([peer]) => ({ peer, state: 1 }), 'encode', 'needs callMutatesState'],
    [(peers) => peers, 'encode', 'must return a peer'],
    [() => true, 'encode', 'must return a peer'],
  ])('pickPeer that gives no peer fails the call (%#)', async (pickPeer, code, words) => {
    const { local } = await dialling({ application: { pickPeer: as(pickPeer) } });
    await expect(local.call('cc', 'CCR', ccr())).rejects.toMatchObject({
      code,
      message: expect.stringContaining(words),
    });
  });

  test('prepareRequest changes the AVPs, header and transportData, but not the command', async () => {
    const evalPacket = vi.fn();
    const prepareRequest = as(({ msg }, { peer }) => ({
      msg: { ...msg, 'Destination-Host': peer.host },
      header: { endToEndId: 7, commandCode: 1, applicationId: 1 },
      transportData: 3,
      evalPacket,
    }));
    const handleAnswer = as((_answer, { request }) => request.msg['Destination-Host']);
    const { local, raw } = await dialling({ application: { prepareRequest, handleAnswer } });
    const call = local.call('cc', 'CCR', ccr());
    const sent = await raw.reply('CCR');
    expect(sent).toMatchObject({ header: { endToEndId: 7, applicationId: 4 }, transportData: 3 });
    expect([sent.msg['Destination-Host'], await call]).toEqual([raw.host, raw.host]);
    expect(evalPacket.mock.calls[0][0].bin).toEqual(sent.bin);
  });

  test.each([
    [() => discard({ reason: 'why' }), { code: 'discarded', cause: 'why' }],
    [({ msg }) => msg, { code: 'encode', message: expect.stringContaining('AVPs go under') }],
  ])(
    'prepareRequest that discards or errs sends nothing, and handleError is not told (%#)',
    async (prepare, error) => {
      const handleError = vi.fn();
      const { local, raw, clock } = await dialling({
        application: { prepareRequest: as(prepare), handleError },
      });
      await expect(local.call('cc', 'CCR', ccr())).rejects.toMatchObject(error);
      await clock.advance();
      expect([raw.names(), handleError.mock.calls]).toEqual([[], []]);
    },
  );

  test('handleAnswer and handleError that return nothing leave the usual outcome', async () => {
    const application = { handleAnswer: as(() => {}), handleError: as(() => {}) };
    const { local, raw, clock } = await dialling({ application });
    const [answered, ignored] = [1, 2].map(() => track(local.call('cc', 'CCR', ccr())));
    await raw.reply('CCR');
    await clock.advance(5000);
    expect([answered.value.name, ignored.error.code]).toEqual(['CCA', 'timeout']);
  });

  test.each([
    ['timeout', ({ clock }) => clock.advance(5000)],
    ['failover', ({ raw }) => raw.close()],
    ['cancel', ({ clock, local }) => clock.run(local.stop())],
  ])('handleError hears of a %s, and gives the result', async (code, provoke) => {
    const net = await dialling({
      application: { handleError: as((error, { peer }) => [error.code, peer.host]) },
    });
    const call = net.local.call('cc', 'CCR', ccr());
    await net.raw.next('CCR');
    await provoke(net);
    expect(await call).toEqual([code, net.raw.host]);
  });

  test('handleAnswer runs once for an answer that comes twice, and then handleError does not', async () => {
    const application = { handleAnswer: vi.fn(as(() => 1)), handleError: vi.fn() };
    const { local, raw, clock } = await dialling({ application });
    track(local.call('cc', 'CCR', ccr()));
    const answer = raw.answer(await raw.next('CCR'));
    await raw.send(answer, answer);
    await raw.close();
    await clock.advance(5000);
    expect([application.handleAnswer.mock.calls.length, application.handleError.mock.calls]).toEqual([1, []]);
  });

  test('retry() tries each peer once, without the T flag, and the last answer stands', async () => {
    const { local, raws } = await diallingMany(HOSTS, { application: { handleAnswer: as(() => retry()) } });
    const call = local.call('cc', 'CCR', ccr());
    await raws[0].reply('CCR');
    expect((await raws[1].reply('CCR')).header.isRetransmitted).toBe(false);
    expect((await call).msg['Origin-Host']).toBe(HOSTS[1]);
  });

  test.each([
    ['pickPeer', 'encode'],
    ['prepareRequest', 'encode'],
    ['prepareRetransmit', 'failure'],
    ['handleAnswer', 'failure'],
    ['handleError', 'failure'],
  ])('%s that throws fails the call with %s', async (callback, code) => {
    const { error, logs } = await callThrough(callback, as(fail));
    expect(error).toMatchObject({ code, message: `${callback} failed: boom`, cause: { message: 'boom' } });
    expect(logs.filter((each) => each.callback)).toMatchObject([{ callback }]);
  });
});

/** Makes a call that reaches this callback, and lets it end. */
async function callThrough(callback: string, body: unknown, service = {}) {
  const { local, raws, clock, logs } = await diallingMany(HOSTS, {
    application: { [callback]: body },
    service,
  });
  const call = local.call('cc', 'CCR', ccr(), { timeout: 100 }).catch((error) => error);
  if (callback === 'prepareRetransmit') await raws[0].close();
  if (callback === 'handleAnswer') await raws[0].reply('CCR');
  const error = await clock.run(call);
  expect(local.info('pendingCalls')).toBe(0);
  return { error, logs, took: clock.now() };
}

describe('a callback that hangs', () => {
  test.each([
    ['pickPeer', undefined, 'timeout', 100],
    ['prepareRequest', undefined, 'timeout', 100],
    ['prepareRetransmit', undefined, 'timeout', 100],
    ['handleAnswer', undefined, 'failure', 60_000],
    ['handleAnswer', 700, 'failure', 700],
    ['handleError', 700, 'failure', 800],
  ])(
    'in %s, with callbackTimeout %s, fails the call with %s after %i ms',
    async (callback, callbackTimeout, code, took) => {
      expect(await callThrough(callback, never, { callbackTimeout })).toMatchObject({
        error: { code },
        took,
      });
    },
  );

  test('in peerUp holds back peerDown until callbackTimeout, but no traffic', async () => {
    const peerDown = vi.fn();
    const { raw, clock } = await dialling({
      application: { peerUp: never, peerDown },
      service: { callbackTimeout: 700 },
    });
    expect((await raw.ask(raw.ccr())).name).toBe('CCA');
    await raw.close();
    await exactlyAfter(clock, 700, () => peerDown.mock.calls.length === 1);
  });

  test.each(['peerUp', 'peerDown', 'handleError'])('in %s holds a stop for one second', async (callback) => {
    const { local, clock } = await dialling({
      application: { [callback]: never },
      transport: { disconnectCb: () => 'close' },
    });
    const call = track(local.call('cc', 'CCR', ccr()));
    await clock.run(local.stop({ drain: 0 }));
    expect([clock.now(), call.error.code, clock.pendingTimers]).toEqual([1000, 'cancel', 0]);
  });
});

test('peerUp and peerDown follow SUSPECT too, for each application that was negotiated', async () => {
  const heard: string[] = [];
  const callbacks = {
    peerUp: (_peer, { state }) => void heard.push(`up ${state}`),
    peerDown: (_peer, { state }) => void heard.push(`down ${state}`),
  };
  const applications = {
    cc: { dictionary: creditControl, ...callbacks },
    acct: { dictionary: accounting, ...callbacks },
  };
  const { raw, clock, local } = await dialling({ service: { applications } });
  await clock.advance(2 * TW);
  await raw.reply('DWR');
  await clock.run(local.stop());
  expect(heard).toEqual(['up cc', 'down cc', 'up cc', 'down cc']);
});

test('a peer that goes down while pickPeer thinks is replaced, and the request is still a first one', async () => {
  const thinking = gate();
  const pickPeer = ([first]) => thinking.promise.then(() => first);
  const { local, raw, clock } = await dialling({ application: { pickPeer } });
  track(local.call('cc', 'CCR', ccr()));
  await raw.close();
  const other = await dialledBy(local, clock, {}, 'b.example.net');
  thinking.open();
  expect((await other.next('CCR')).header.isRetransmitted).toBe(false);
});
