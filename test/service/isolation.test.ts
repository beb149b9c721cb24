/** One request's async context, options and outcome reach no other, and are not lost. */
import { AsyncLocalStorage } from 'node:async_hooks';
import { discard, proxy, relay, reply } from 'diameter-actors';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { agentBetween, TWO } from '../agents/support.js';
import { gate, track } from '../support/async.js';
import { dialling, diallingMany } from '../support/local-service.js';
import { cca, ccr, identity, network } from '../support/network.js';
import { dialledBy } from '../support/raw-peer.js';

function storage() {
  const store = new AsyncLocalStorage();
  onTestFinished(() => store.disable());
  return store;
}

const numbered = (n: number) => ({ 'CC-Request-Number': n });

describe('AsyncLocalStorage', () => {
  test.each([false, true])(
    "every callback of a call has its caller's store (callMutatesState: %s)",
    async (callMutatesState) => {
      const store = storage();
      const seen: string[] = [];
      const noting =
        (name: string, result: any = () => {}) =>
        async (first, { extra }) => {
          seen.push(`${name} ${store.getStore() === extra}`);
          return result(first);
        };
      const application = {
        callMutatesState,
        pickPeer: noting('pickPeer', ([peer]) => peer),
        ...Object.fromEntries(
          ['prepareRequest', 'prepareRetransmit', 'handleAnswer', 'handleError'].map((name) => [
            name,
            noting(name),
          ]),
        ),
      };
      const { local, raws, clock } = await diallingMany(TWO, { application });
      for (const extra of ['a', 'b', undefined, 'c'])
        store.run(extra, () => track(local.call('cc', 'CCR', ccr(), { extra })));
      await clock.advance();
      await store.run('socket', () => raws[0].close());
      for (const _ of [1, 2]) await store.run('socket', () => raws[1].reply('CCR'));
      await clock.advance(5000);
      expect([...new Set(seen)]).toEqual([
        'pickPeer true',
        'prepareRequest true',
        'prepareRetransmit true',
        'handleAnswer true',
        'handleError true',
      ]);
    },
  );

  test("a store that a call's callback enters does not reach its caller", async () => {
    const store = storage();
    const { local } = await dialling({ application: { prepareRequest: () => store.enterWith('call') } });
    track(local.call('cc', 'CCR', ccr()));
    expect(store.getStore()).toBeUndefined();
  });

  test.each(['handler', 'eval', 'spawnOpt', 'prepareRequest'])(
    'a handler starts clean, though an earlier %s entered a store',
    async (culprit) => {
      const store = storage();
      const enter = (name: string) => () => void (name === culprit && store.enterWith(name));
      const seen: unknown[] = [];
      const CCR = (request) => {
        if (culprit !== 'spawnOpt' || request.msg['CC-Request-Number'] > 0) seen.push(store.getStore());
        enter('handler')();
        return culprit === 'prepareRequest' ? relay() : reply(cca(request), { eval: enter('eval') });
      };
      const { raws } = await diallingMany(TWO, {
        application: { handleRequest: { CCR }, prepareRequest: enter('prepareRequest') },
        service: {
          spawnOpt: ({ msg }) => (msg['CC-Request-Number'] === 0 ? enter('spawnOpt')() : undefined),
        },
      });
      await store.run('socket', () => raws[0].send(...[0, 1, 2].map((n) => raws[0].ccr(numbered(n)))));
      expect([...new Set(seen)]).toEqual([undefined]);
    },
  );
});

describe('what is changed after the call that was given it has returned has no effect:', () => {
  test.each([
    ['no callbacks', {}],
    ['an async pickPeer', { pickPeer: async ([peer]) => peer }],
    ['a prepareRetransmit', { prepareRetransmit: ({ msg }) => ({ msg }) }],
  ])('msg and options, with %s', async (_, application) => {
    const { local, raws, clock } = await diallingMany(TWO, { application });
    const msg: any = ccr({ 'Requested-Service-Unit': { 'CC-Time': 1 } });
    const options = { filter: { realm: 'example.net' }, timeout: 100 };
    const call = track(local.call('cc', 'CCR', msg, options));
    msg['Requested-Service-Unit']['CC-Time'] = 2;
    options.filter.realm = 'example.org';
    options.timeout = 1;
    const first = await raws[0].next('CCR');
    await raws[0].close();
    const sent = [first, await raws[1].next('CCR')];
    expect(sent.map((each) => each.msg['Requested-Service-Unit']['CC-Time'])).toEqual([1, 1]);
    await clock.advance(100);
    expect(call.error.message).toContain('100 ms');
  });

  test("a proxy's changes", async () => {
    const options = { request: { set: { 'User-Name': '' } } };
    const handleRequest = async ({ bin }) => {
      options.request.set['User-Name'] = `${bin.readUInt32BE(12)}`;
      return proxy(options);
    };
    const { client, one } = await agentBetween({ handleRequest });
    await client.send(...[1, 2].map((hopByHopId) => client.ccr({}, { hopByHopId })));
    expect(one.take().map(({ msg }) => msg['User-Name'])).toEqual(['1', '2']);
  });

  test("a service's capabilities, handlers and rules", async () => {
    const { service, clock } = network();
    const handleRequest = { CCR: (request) => cca(request) };
    const options = { capabilities: identity('a.example.com'), tolerate: { 'CCR.User-Name': true } };
    const starting = service('a.example.com', { handleRequest }, options);
    options.capabilities['Origin-Host'] = 'b.example.com';
    delete options.tolerate['CCR.User-Name'];
    handleRequest.CCR = () => discard();
    const raw = await dialledBy(await starting, clock);
    expect((await raw.ask(raw.ccr({ 'User-Name': ['a', 'b'] }))).msg).toMatchObject({
      'Origin-Host': 'a.example.com',
      'Result-Code': 2001,
    });
  });
});

describe.each([
  ['its connection', ({ raw }) => raw.close()],
  ['callbackTimeout', ({ clock }) => clock.advance(100)],
  ['its service', ({ clock, local }) => clock.run(local.stop())],
])('a handler that outlasts %s', (_, outlast) => {
  async function late(result: (request: any) => unknown) {
    const { promise, open } = gate();
    const net = await dialling({
      application: { handleRequest: { CCR: (request) => promise.then(() => result(request)) } },
      service: { callbackTimeout: 100, drain: 0, disconnectCb: () => 'close' },
    });
    await net.raw.send(net.raw.ccr());
    await outlast(net);
    net.raw.take();
    open();
    await net.clock.advance();
    expect(net.raw.names()).toEqual([]);
    return net;
  }

  test('has its rejection logged', async () => {
    const { logs } = await late(() => Promise.reject(new Error('late')));
    expect(logs.filter(({ err }) => err?.message === 'late')).toHaveLength(1);
  });

  test.each([
    (request, options) => reply(cca(request), options),
    (_, options) => relay(options),
    (_, options) => discard(options),
  ])('has its eval run once (%#)', async (action) => {
    const options = { eval: vi.fn() };
    await late((request) => action(request, options));
    expect(options.eval).toHaveBeenCalledOnce();
  });
});

test('a callback that rejects after its call has ended is logged', async () => {
  const { promise, open } = gate();
  const { local, clock, logs } = await dialling({ application: { prepareRequest: () => promise } });
  track(local.call('cc', 'CCR', ccr()));
  await clock.advance(5000);
  open(Promise.reject(new Error('late')));
  await clock.advance();
  expect(logs).toMatchObject([{ callback: 'prepareRequest', err: { message: 'late' } }]);
});
