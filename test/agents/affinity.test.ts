import { setImmediate } from 'node:timers/promises';
import { affinity, retry, routingTable } from 'diameter-actors';
import { memoryStore } from 'diameter-actors/sessions';
import { describe, expect, test } from 'vitest';
import { avp } from '../codec/wire.js';
import { remoteStore } from '../sessions/support.js';
import { both, clustered } from '../sharing/support.js';
import { cca, ccr as ccrAvps, network, never } from '../support/network.js';
import {
  agentWith,
  answerTo,
  ccr,
  EVENT,
  INITIAL,
  RX,
  request,
  resultOf,
  TERMINATION,
  UPDATE,
} from './affinity-rig.js';
import { clientOf, TWO } from './support.js';

const sleep = (clock, delay: number) => new Promise<void>((resolve) => clock.setTimer(resolve, delay));

describe.each([
  ['the memory store', memoryStore],
  ['an async store', () => remoteStore().store],
])('with %s, a session', (_, makeStore) => {
  async function opened(options = {}, more = {}) {
    const store = makeStore();
    const rig = await agentWith({ store, ...options }, more);
    expect(await rig.ask(ccr('a', INITIAL))).toBe('one 2001');
    return { ...rig, store };
  }

  test('stays on its server until it ends, while others take turns', async () => {
    const { ask, sticky } = await opened();
    expect(await ask(ccr('b', INITIAL))).toBe('two 2001');
    for (const type of [UPDATE, UPDATE, TERMINATION])
      expect([await ask(ccr('b', type)), await ask(ccr('a', type))]).toEqual(['two 2001', 'one 2001']);
    expect(sticky.statistics()).toEqual({ bindings: 0, found: 6, evicted: 0, storeFailures: 0 });
    expect(await ask(ccr('a', UPDATE))).toBe('three 2001');
  });

  test('moves when its server is lost with a request in hand, and stays moved', async () => {
    const { ask, client, peers, clock } = await opened();
    await client.send(ccr('a', UPDATE));
    await peers.one.next();
    await peers.one.close();
    const [host] = ['two', 'three'].filter((each) => peers[each].unread.length > 0) as [string];
    const again = await peers[host].next();
    expect(again.header.isRetransmitted).toBe(true);
    await peers[host].send(answerTo(again, host));
    expect(resultOf(await client.next())).toBe(2001);
    await clock.advance();
    expect([await ask(ccr('a', UPDATE)), await ask(ccr('a', UPDATE))]).toEqual([
      `${host} 2001`,
      `${host} 2001`,
    ]);
  });

  test.each([3002, 3004])('moves after %i only to a server that accepts it', async (code) => {
    const { ask } = await opened();
    expect(await ask(ccr('a', UPDATE), { one: code, all: 5002 })).toBe('one two 5002');
    expect(await ask(ccr('a', UPDATE), { one: code })).toBe('one three 2001');
    expect(await ask(ccr('a', UPDATE))).toBe('three 2001');
  });

  test('without failover gets the refusal or 3002, but follows a redirect', async () => {
    const { ask, peers } = await opened({ failover: false });
    expect(await ask(ccr('a', UPDATE), { one: 3004 })).toBe('one 3004');
    expect(await ask(ccr('a', UPDATE), { one: [3006, avp(292, 'aaa://three.example.net')] })).toBe(
      'one three 2001',
    );
    expect(await ask(ccr('a', UPDATE))).toBe('three 2001');
    await peers.three.close();
    expect(await ask(ccr('a', UPDATE))).toBe('3002');
  });

  test('expires when idle, and each answer puts that off', async () => {
    const { ask, clock, bindings, store } = await opened({ idleTimeout: 4000 });
    for (let round = 0; round < 3; round++) {
      await clock.advance(3999);
      expect(await ask(ccr('a', UPDATE))).toBe('one 2001');
    }
    await clock.advance(4500);
    expect(await ask(ccr('a', UPDATE), { all: 5002 })).toBe('two 5002');
    expect([bindings(), await store.count('affinity')]).toEqual([0, { records: 0, open: 0 }]);
  });

  test('makes way when it has been idle longest and there are too many', async () => {
    const { ask, clock, sticky, store } = await opened({ maxBindings: 3, idleTimeout: 8000 });
    for (const session of ['b', 'c', 'a', 'd']) {
      await clock.advance(1500);
      await ask(ccr(session, UPDATE));
    }
    expect(sticky.statistics()).toMatchObject({ bindings: 3, evicted: 1 });
    expect(await store.read('affinity', '4 b')).toBeUndefined();
    expect(await store.read('affinity', '4 a')).toBeDefined();
  });

  test('is not bound beyond the limit by answers that come together', async () => {
    const { client, peers, store } = await opened({ maxBindings: 5 });
    await client.send(...Array.from({ length: 30 }, (_, n) => ccr(`s${n}`, INITIAL)));
    for (const each of ['one', 'two', 'three'])
      await peers[each].send(...peers[each].take().map((packet) => answerTo(packet, each)));
    expect(client.take().map(resultOf)).toEqual(Array(30).fill(2001));
    expect((await store.count('affinity')).records).toBe(5);
  });

  test('is not brought back by an answer that comes after its end', async () => {
    const { ask, client, peers, bindings, clock } = await opened({ idleTimeout: 8000 });
    await clock.advance(2000);
    await client.send(ccr('a', UPDATE));
    const late = await peers.one.next();
    expect(await ask(ccr('a', TERMINATION))).toBe('one 2001');
    await peers.one.send(answerTo(late, 'one'));
    expect([resultOf(await client.next()), bindings()]).toEqual([2001, 0]);
  });

  test('is bound to the server that accepts it when `handleAnswer` tries again', async () => {
    const { ask, answers } = await clientOf(TWO, {
      routers: [affinity({ store: makeStore() }), routingTable([{ peers: TWO }])],
      handleAnswer: ({ msg }) => (msg['Result-Code'] === 5002 ? retry() : undefined),
    });
    const update = () => ask({ 'CC-Request-Type': UPDATE });
    await ask();
    await ask({ 'Session-Id': 'b' });
    answers['one.example.net'] = (request) => ({ ...cca(request), 'Result-Code': 5002 });
    expect(await update()).toBe('one two 2001');
    expect([await update(), await update()]).toEqual(['two 2001', 'two 2001']);
  });

  test('is shared with another agent on the store, which carries on when the first has stopped', async () => {
    const { net, store, ask, agent, clock } = await opened();
    const other = await agentWith({ store }, { net, name: 'other' });
    expect(await ask(ccr('b', INITIAL))).toBe('two 2001');
    await clock.run(agent.stop());
    for (const type of [UPDATE, TERMINATION]) expect(await other.ask(ccr('b', type))).toBe('two 2001');
    expect(await store.count('affinity')).toMatchObject({ records: 1 });
  });
});

describe('a binding', () => {
  const aar = (...avps: Buffer[]) => request('a', 4, 265, avps);
  const acr = (type: number) => request('a', 4, 271, [avp(480, type)]);
  const stateless = avp(277, 1);

  test.each<[string, [Buffer, unknown, number][]]>([
    [
      'an event',
      [
        [ccr('a', EVENT), 2001, 0],
        [acr(1), 2001, 0],
      ],
    ],
    [
      'a refusal',
      [
        [ccr('a', INITIAL), 4012, 0],
        [aar(), 2001, 1],
        [aar(), 5012, 1],
        [aar(), 5003, 0],
      ],
    ],
    [
      'an STR',
      [
        [aar(), 2001, 1],
        [request('a', 4, 275), 3004, 1],
        [request('a', 4, 275), 5012, 0],
      ],
    ],
    [
      '5002',
      [
        [ccr('a', INITIAL), 2001, 1],
        [ccr('a', UPDATE), 5002, 0],
      ],
    ],
    [
      'accounting beside authorization',
      [
        [aar(), 2001, 1],
        [acr(2), 2001, 2],
        [acr(4), 2001, 1],
      ],
    ],
    [
      'Auth-Session-State',
      [
        [aar(stateless), 2001, 0],
        [aar(), [2001, stateless], 0],
        [aar(stateless), [2001, avp(277, 0)], 1],
      ],
    ],
    [
      'several rounds without state',
      [
        [aar(stateless), 1001, 1],
        [aar(stateless), 2001, 0],
      ],
    ],
    [
      'the request type over Auth-Session-State',
      [
        [ccr('a', INITIAL), [2001, stateless], 1],
        [ccr('a', UPDATE), [2001, stateless], 1],
      ],
    ],
    [
      'a refused change to a policy session',
      [
        [request('a', RX, 265), 2001, 1],
        [request('a', RX, 265), 5003, 1],
        [request('a', RX, 265), 5002, 0],
      ],
    ],
    ['a request type that is malformed', [[request('a', 4, 272, [avp(416, 'x')]), 2001, 1]]],
  ])('heeds %s', async (_, steps) => {
    const { ask, bindings } = await agentWith();
    for (const [bin, all, count] of steps) {
      await ask(bin, { all });
      expect(bindings()).toBe(count);
    }
  });

  test('is kept for a Session-Id of any length, in a record of bounded size', async () => {
    const store = memoryStore();
    const { ask } = await agentWith({ store });
    const [a, b] = ['a', 'b'].map((end) => 'x'.repeat(5000) + end) as [string, string];
    const outcomes = [await ask(ccr(a, INITIAL)), await ask(ccr(b, INITIAL)), await ask(ccr(a, UPDATE))];
    expect(outcomes).toEqual(['one 2001', 'two 2001', 'one 2001']);
    expect((await store.due('affinity', 2 ** 50, 9)).map((id) => id.length < 100)).toEqual([true, true]);
  });

  test('is made only where `by` says, and then followed whatever it says', async () => {
    const { ask, bindings } = await agentWith({
      by: ({ request }) => (request.bin.includes('sticky') ? 'session' : undefined),
    });
    await ask(ccr('a', INITIAL));
    await ask(ccr('a', UPDATE));
    expect(bindings()).toBe(0);
    expect([await ask(ccr('b', INITIAL, avp(1, 'sticky'))), await ask(ccr('b', UPDATE))]).toEqual([
      'three 2001',
      'three 2001',
    ]);
  });

  test('gives way to a Destination-Host, and outlasts new routes and a remembered redirect', async () => {
    const { ask, table } = await agentWith();
    await ask(ccr('a', INITIAL));
    expect(await ask(ccr('a', UPDATE, avp(293, 'two.example.net')))).toBe('two 2001');
    table.replace([{ peers: ['one.example.net'] }]);
    const wholeRealm = [3006, avp(292, 'aaa://three.example.net'), avp(261, 2), avp(262, 60)];
    expect(await ask(ccr('b', INITIAL), { one: wholeRealm })).toBe('one three 2001');
    expect([await ask(ccr('c', INITIAL)), await ask(ccr('a', UPDATE))]).toEqual(['three 2001', 'two 2001']);
  });

  test('holds while its server is congested', async () => {
    const { ask, peers } = await agentWith();
    await ask(ccr('a', INITIAL));
    await peers.one.backlog(2 ** 30);
    expect(await ask(ccr('a', UPDATE))).toBe('3002');
    await peers.one.backlog(0);
    expect(await ask(ccr('a', UPDATE))).toBe('one 2001');
  });

  test.each([258, 274])(
    "takes its server's command %i back to the client's side, and stays as it was",
    async (command) => {
      const { ask, bindings } = await agentWith({ failover: false });
      const back = (host: string) => request('a', 4, command, [avp(293, host)], 'one.example.net');
      expect([await ask(back('client.example.com'), {}, { from: 'one' }), bindings()]).toEqual([
        'client 2001',
        0,
      ]);
      // The client passes on the requests of a gateway that is no peer of the agent's.
      await ask(request('a', 4, 272, [avp(416, INITIAL)], 'pgw.example.com'));
      for (const from of ['one', 'two'])
        expect(await ask(back('pgw.example.com'), {}, { from })).toBe('client 2001');
      expect(await ask(ccr('a', UPDATE))).toBe('one 2001');
      await ask(back('pgw.example.com'), { client: 5002 }, { from: 'one' });
      expect(bindings()).toBe(0);
    },
  );

  test('is not ended by a 5002 to an RAR that went to another than its client', async () => {
    const { ask, client, bindings } = await agentWith();
    await ask(request('a', 4, 272, [avp(416, INITIAL)], 'pgw.example.com'));
    await client.close();
    const rar = request('a', 4, 258, [avp(293, 'pgw.example.com')], 'one.example.net');
    expect([await ask(rar, { all: 5002 }, { from: 'one' }), bindings()]).toEqual(['two 5002', 1]);
  });

  test('lets an RAR go to its Destination-Host, even if that is the bound server', async () => {
    const { ask } = await agentWith();
    await ask(ccr('a', INITIAL));
    expect(await ask(request('a', 4, 258, [avp(293, 'one.example.net')]), {}, { from: 'two' })).toBe(
      'one 2001',
    );
  });

  test.each([
    [UPDATE, 2001],
    [TERMINATION, 5002],
  ])('is not changed by two other peers that use its Session-Id (type %i)', async (type, all) => {
    const { ask } = await agentWith();
    await ask(ccr('a', INITIAL));
    const astray = ccr('a', type, avp(293, 'two.example.net'));
    expect(await ask(astray, { all }, { from: 'three' })).toBe(`two ${all}`);
    expect(await ask(ccr('a', UPDATE))).toBe('one 2001');
  });

  test('keeps its client when the agent makes a call of its own in the session', async () => {
    const { ask, agent, peers, clock } = await agentWith();
    await ask(ccr('a', INITIAL));
    const avps = [{ name: 'Session-Id', value: 'a' }];
    const call = agent.call('cc', { header: { applicationId: 4, commandCode: 272 }, avps });
    await peers.one.send(answerTo(await peers.one.next(), 'one'));
    await clock.run(call);
    const rar = request('a', 4, 258, [avp(293, 'pgw.example.com')], 'one.example.net');
    expect(await ask(rar, {}, { from: 'one' })).toBe('client 2001');
  });

  test('without failover holds a call that names its server as Destination-Host', async () => {
    const { ask, answers } = await clientOf(TWO, {
      routers: [affinity({ failover: false }), routingTable([{ peers: TWO }])],
    });
    await ask();
    answers['one.example.net'] = never;
    const update = { 'CC-Request-Type': UPDATE, 'Destination-Host': 'one.example.net' };
    expect(await ask(update, { attemptTimeout: 100 })).toBe('one timeout');
  });

  test("keeps a client's own calls on their server", async () => {
    const { ask } = await clientOf(TWO, { routers: [affinity(), routingTable([{ peers: TWO }])] });
    const outcomes = [
      await ask(),
      await ask({ 'CC-Request-Type': UPDATE }),
      await ask({ 'Session-Id': 'b' }),
    ];
    expect(outcomes).toEqual(['one 2001', 'one 2001', 'two 2001']);
  });

  test('on the memory store is found and saved without a promise', async () => {
    const { sticky, ask } = await agentWith();
    const results: unknown[] = [];
    const pin = sticky.pin.bind(sticky);
    sticky.pin = (context) => {
      const given: any = pin(context);
      return { ...given, answered: (...args) => void results.push(given.then, given.answered(...args)) };
    };
    await ask(ccr('a', INITIAL));
    expect([results, sticky.statistics().bindings]).toEqual([[undefined, undefined], 1]);
  });
});

describe('a store', () => {
  async function slowAt(method: string, delay: number, options = {}, more = {}) {
    const { store, control } = remoteStore();
    const rig = await agentWith({ store, ...options }, more);
    control.before = (called) => (called === method ? sleep(rig.clock, delay) : undefined);
    return { ...rig, store };
  }

  test('has the binding before the answer goes back, even past the timeout or the loss of the server', async () => {
    const { client, peers, clock, store } = await slowAt(
      'compareAndSet',
      200,
      {},
      { relaying: { timeout: 100 } },
    );
    await client.send(ccr('a', INITIAL));
    await peers.one.send(answerTo(await peers.one.next(), 'one'));
    await peers.one.close();
    await clock.advance(199);
    expect(client.take()).toEqual([]);
    await clock.advance(1);
    expect([client.take().map(resultOf), peers.two.take(), peers.three.take()]).toEqual([[2001], [], []]);
    expect((await store.count('affinity')).records).toBe(1);
  });

  test('that is slow to write holds the answer only for storeTimeout, and the binding still counts', async () => {
    const { ask, clock, logs } = await slowAt('compareAndSet', 1000, { storeTimeout: 50 });
    expect(await ask(ccr('a', INITIAL), {}, { patience: 50 })).toBe('one 2001');
    expect(logs).toMatchObject([
      { msg: 'A router failed', err: { message: expect.stringContaining('storeTimeout') } },
    ]);
    await clock.advance(1000);
    expect(await ask(ccr('a', UPDATE))).toBe('one 2001');
  });

  test('that is slow to read still gets the binding of a new session', async () => {
    const { ask, store, sticky } = await slowAt('read', 1000, { storeTimeout: 50 });
    expect(await ask(ccr('a', INITIAL), {}, { patience: 50 })).toBe('one 2001');
    expect([(await store.count('affinity')).records, sticky.statistics().storeFailures]).toEqual([1, 1]);
  });

  test('is not taken for slow when its reply came while the process was busy', async () => {
    const { store, control } = remoteStore();
    const context: any = { encoded: () => ccr('a', UPDATE), destination: { routeRecords: [] } };
    // From here, Node runs due timers before the next immediate, as it does before reading a socket.
    await setImmediate();
    control.before = () => setImmediate();
    const pinned = affinity({ store, storeTimeout: 1 }).pin(context);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    await expect(pinned).resolves.toMatchObject({ failover: true });
  });

  test('that is down loses no request, and no binding that it had', async () => {
    const { store, control } = remoteStore();
    const { ask, logs, sticky } = await agentWith({ store });
    await ask(ccr('a', INITIAL));
    control.before = () => Promise.reject(new Error('Connection refused'));
    expect(await ask(ccr('a', UPDATE))).toBe('two 2001');
    expect([logs[0].err.message, sticky.statistics().storeFailures]).toEqual(['Connection refused', 1]);
    control.before = () => {};
    expect(await ask(ccr('a', UPDATE))).toBe('one 2001');
  });

  test('that hangs is soon left alone, and is used again when it is back', async () => {
    const { store, control } = remoteStore();
    const { ask, clock } = await agentWith({ store, storeTimeout: 10 });
    await ask(ccr('a', INITIAL));
    let calls = 0;
    control.before = () => ++calls && never();
    for (let n = 0; n < 30; n++)
      expect(await ask(ccr(`s${n}`, INITIAL), {}, { patience: 10 })).toMatch(/ 2001$/);
    // Sixteen that timed out, and then the look-up and the write of one probe.
    expect(calls).toBe(18);
    control.before = () => {};
    await clock.advance(1000);
    for (const _ of [1, 2, 3]) expect(await ask(ccr('a', UPDATE))).toBe('one 2001');
  });

  test("with a newer release's record leaves it alone, and the request goes by the routes", async () => {
    const store = memoryStore();
    const { ask, logs } = await agentWith({ store });
    const record = {
      format: 2,
      open: true,
      host: 'affinity',
      deadline: 2 ** 50,
      server: 'three.example.net',
    };
    store.compareAndSet('affinity', '4 a', undefined, record);
    expect(await ask(ccr('a', TERMINATION))).toBe('one 2001');
    expect(logs[0].err.message).toContain('of a newer release');
    expect(store.read('affinity', '4 a')).toMatchObject({ record });
  });

  test('is swept of many expired bindings, past one that cannot be read', async () => {
    const { store, control, inner } = remoteStore();
    const { ask, clock } = await agentWith({ store });
    const record = { format: 1, open: true, host: 'affinity', deadline: clock.wallTime(), server: 'one' };
    for (let n = 0; n < 600; n++) inner.compareAndSet('affinity', `4 s${n}`, undefined, record);
    control.before = (_method, _scope, id) =>
      id === '4 s0' ? Promise.reject(new Error('Damaged')) : undefined;
    for (const _ of [1, 2, 3]) await ask(ccr('a', UPDATE));
    expect(inner.due('affinity', clock.wallTime(), 10)).toEqual(['4 s0']);
  });

  test('is waited for by a drain', async () => {
    const { client, peers, clock, agent } = await slowAt('read', 100);
    await client.send(ccr('a', INITIAL));
    const stopped = agent.stop({ drain: 1000 });
    await clock.advance(100);
    await peers.one.send(answerTo(await peers.one.next(), 'one'));
    expect(resultOf(await client.next())).toBe(2001);
    await clock.run(stopped);
  });

  test('does not keep a call from being cancelled by a stop', async () => {
    const { store, control } = remoteStore();
    control.before = never;
    const net = network();
    const client = await net.service('client.example.com', {
      routers: [affinity({ store, clock: net.clock })],
    });
    await net.connect(client, await net.server());
    const outcome = client.call('cc', 'CCR', { 'Session-Id': 'a' }).catch(({ code }) => code);
    await net.clock.advance();
    await net.clock.run(client.stop({ drain: 0 }));
    expect(await outcome).toBe('cancel');
    await net.clock.advance(1000);
    expect(net.actors('request')).toEqual([]);
  });
});

test("in a cluster, a node follows a binding to another node's peer", async () => {
  const net = clustered();
  const store = memoryStore();
  const nodes: any[] = [];
  for (const host of TWO) {
    const node = await net.node(host.slice(0, 3), both, { routers: [affinity({ store, clock: net.clock })] });
    await net.connect(node, await net.server(host));
    nodes.push(node);
  }
  const serverOf = async (node, session: string) =>
    (await net.outcome(node.call('cc', 'CCR', ccrAvps({ 'Session-Id': session })))).msg['Origin-Host'];
  const [one, two] = nodes;
  expect([await serverOf(one, 'a'), await serverOf(two, 'b')]).toEqual(TWO);
  expect([await serverOf(two, 'a'), await serverOf(one, 'b')]).toEqual(TWO);
});

test('a pin that fails is logged, and the next router is asked', async () => {
  const routers = [
    { pin: () => Promise.reject(new Error('first')) },
    { pin: async () => undefined },
    { pin: () => ({ filter: { host: TWO[1] }, failover: true, answered: () => JSON.parse('{') }) },
  ];
  const { ask, logs } = await clientOf(TWO, { routers });
  expect(await ask()).toBe('two 2001');
  expect(logs.map(({ msg, err }) => `${msg}: ${err.type}`)).toEqual([
    'A router failed: Error',
    'A router failed: SyntaxError',
  ]);
});

test('wrong options are refused', () => {
  expect(() => affinity({ by: 'sessions' as any })).toThrow('affinity options.by must be one of');
  expect(() => affinity({ store: new Map() as any })).toThrow('must be a session store');
  expect(() => affinity({ ipDomains: { a: 'pgw' as any } })).toThrow('ipDomains["a"] must be an array');
});
