import { answerMessage, relay, routingTable } from 'diameter-actors';
import { describe, expect, test } from 'vitest';
import { fail } from '../support/async.js';
import { ccr, never } from '../support/network.js';
import { RawPeer } from '../support/raw-peer.js';
import { agentBetween, clientOf, proxyInfo } from './support.js';

const [A, B, C, D] = ['a.example.net', 'b.example.net', 'c.example.net', 'd.example.net'];
const ALL = [A, B, C, D];
const to = (realm: string) => ({ 'Destination-Realm': realm });
const routed = (routes, options?, application = {}) =>
  clientOf(ALL, { routers: [routingTable(routes, options)], ...application });
const busy = () => answerMessage(3004);

describe('finding the route', () => {
  test('the realm is the first key and the application the second, whatever the order or case', async () => {
    const { ask } = await routed([
      { peers: [D] },
      { application: 4, peers: [C] },
      { realm: 'one.example', peers: [B] },
      { realm: 'ONE.example', application: 4, peers: ['A.Example.NET'] },
      { realm: 'two.example', peers: [B] },
      { realm: 'two.example', application: 5, peers: [A] },
      { realm: 'three.example', application: 5, peers: [A] },
    ]);
    expect(await ask(to('one.EXAMPLE'))).toBe('a 2001');
    expect(await ask(to('two.example'))).toBe('b 2001');
    expect(await ask(to('three.example'))).toBe('c 2001');
  });

  test('the longest wildcard wins, after an exact realm and before the default route', async () => {
    const { ask } = await routed([
      { peers: [D] },
      { realm: '*.3gppnetwork.org', peers: [C] },
      { realm: '*.mcc234.3gppnetwork.org', peers: [B] },
      { realm: 'mnc015.mcc234.3gppnetwork.org', peers: [A] },
    ]);
    expect(await ask(to('mnc015.mcc234.3gppnetwork.org'))).toBe('a 2001');
    expect(await ask(to('epc.mnc010.mcc234.3gppnetwork.org'))).toBe('b 2001');
    expect(await ask(to('mcc234.3gppnetwork.org'))).toBe('c 2001');
    expect(await ask(to('not3gppnetwork.org'))).toBe('d 2001');
  });

  test('a call with no route fails, though a peer is in its realm, and says why', async () => {
    const { client } = await routed([{ realm: 'example.edu', peers: [A] }]);
    await expect(client.call('cc', 'CCR', ccr())).rejects.toMatchObject({
      code: 'no_connection',
      message: expect.stringContaining(
        'No route leads to a peer that is up (Destination-Realm "example.net") for "cc". No route matches the request.',
      ),
    });
  });

  test('a route whose peers are down, or that has none, does not fall back on the default', async () => {
    const { ask, drop } = await routed([
      { realm: 'example.net', peers: [A] },
      { realm: 'barred.example', peers: [] },
      { peers: [B] },
    ]);
    await drop(A);
    expect([await ask(), await ask(to('barred.example'))]).toEqual(['no_connection', 'no_connection']);
  });

  test('a Destination-Host that is a peer comes first, and one that is not goes by realm', async () => {
    const { ask } = await routed([{ peers: [A] }]);
    expect(await ask({ 'Destination-Host': 'C.example.net' })).toBe('c 2001');
    expect(await ask({ 'Destination-Host': 'far.example.net' })).toBe('a 2001');
  });
});

describe('priorities and weights', () => {
  test('a lower priority is used only while every higher one is down', async () => {
    const { tally, drop, restore } = await routed([
      { peers: [{ host: C, priority: 2 }, A, B, { host: D, priority: 10 }] },
    ]);
    expect(await tally(4)).toEqual({ 'a 2001': 2, 'b 2001': 2 });
    await drop(A);
    expect(await tally(4)).toEqual({ 'b 2001': 4 });
    await drop(B);
    expect(await tally(4)).toEqual({ 'c 2001': 4 });
    await restore(A);
    expect(await tally(4)).toEqual({ 'a 2001': 4 });
  });

  test('weights share requests exactly, among the peers that are up', async () => {
    const { tally, drop } = await routed([
      {
        peers: [
          { host: A, weight: 50 },
          { host: B, weight: 30 },
          { host: C, weight: 20 },
        ],
      },
    ]);
    expect(await tally(20)).toEqual({ 'a 2001': 10, 'b 2001': 6, 'c 2001': 4 });
    await drop(A);
    expect(await tally(20)).toEqual({ 'b 2001': 12, 'c 2001': 8 });
  });

  test('large weights do not come in bursts', async () => {
    const { tally } = await routed([
      {
        peers: [
          { host: A, weight: 1001 },
          { host: B, weight: 1000 },
        ],
      },
    ]);
    expect(await tally(10)).toEqual({ 'a 2001': 5, 'b 2001': 5 });
  });

  test('light peers keep their proportion when a very heavy one is down', async () => {
    const { tally, drop } = await routed([
      { peers: [{ host: A, weight: 60000 }, { host: B, weight: 3 }, C] },
    ]);
    await drop(A);
    expect(Math.abs((await tally(100))['b 2001']! - 75)).toBeLessThanOrEqual(2);
  });
});

describe('retrying', () => {
  const inOrder = [{ peers: ALL.map((host, priority) => ({ host, priority })) }];

  test('3002 and 3004 send the request on, and other failures do not', async () => {
    const { ask, answers } = await routed(inOrder);
    answers[A] = () => answerMessage(3002);
    answers[B] = busy;
    expect(await ask()).toBe('a b c 2001');
    answers[B] = () => answerMessage(3003);
    expect(await ask()).toBe('a b 3003');
  });

  test.each([
    [undefined, 'a b c 3004'],
    [{ maxAttempts: 1 }, 'a 3004'],
    [{ maxAttempts: 9 }, 'a b c d 3004'],
    [{ retryOn: [3002] }, 'a 3004'],
  ])('with options %j, a request that every peer refuses goes to %s', async (options, outcome) => {
    const { ask, answers } = await routed(inOrder, options);
    for (const host of ALL) answers[host] = busy;
    expect(await ask()).toBe(outcome);
  });

  test('a busy peer is tried first no more often than its share', async () => {
    const { tally, answers } = await routed([{ peers: [A, B] }]);
    answers[A] = busy;
    expect(await tally(10)).toEqual({ 'a b 2001': 5, 'b 2001': 5 });
  });

  test('a refusal by the Destination-Host itself stands, and one by an agent on the way does not', async () => {
    const { ask, answers } = await routed(inOrder);
    answers[A] = busy;
    expect(await ask({ 'Destination-Host': A })).toBe('a 3004');
    expect(await ask({ 'Destination-Host': 'far.example.net' })).toBe('a b 2001');
  });

  test('a failover follows the route', async () => {
    const { client, clock, answers, drop } = await routed([{ peers: [A, { host: D, priority: 2 }] }]);
    answers[A] = never;
    const call = client.call('cc', 'CCR', ccr());
    await clock.advance();
    await drop(A);
    expect((await clock.run(call)).msg['Origin-Host']).toBe(D);
  });
});

describe('replacing the routes', () => {
  test('later requests, and the retry of a pending one, take the new routes', async () => {
    const table = routingTable([{ peers: [A] }]);
    const { ask, answers } = await clientOf(ALL, { routers: [table] });
    answers[A] = () => {
      table.replace([{ peers: [C] }]);
      return busy();
    };
    expect([await ask(), await ask()]).toEqual(['a c 2001', 'c 2001']);
  });

  test.each([
    [[{ realm: 'example.net' }], 'routes[0].peers is required'],
    [[{ relm: 'example.net', peers: [] }], 'did you mean "realm"'],
    [[{ realm: '*', peers: [] }], 'left out for a default route'],
    [[{ peers: [{ host: B, weight: 0 }] }], 'routes[0].peers[0].weight must be an integer from 1'],
    [[{ peers: [B, 'B.example.net'] }], 'routes[0].peers has "B.example.net" twice'],
    [
      [
        { realm: 'x', peers: [B] },
        { realm: 'X', peers: [] },
      ],
      'routes[1] has the realm and application of an earlier route',
    ],
    [{ 'example.net': [B] }, 'routes must be an array'],
  ])('%j is refused, and the old routes stay', async (routes, why) => {
    const table = routingTable([{ peers: [A] }]);
    const { ask } = await clientOf([A, B], { routers: [table] });
    expect(() => table.replace(routes as any)).toThrow(why);
    expect(await ask()).toBe('a 2001');
  });
});

describe("with the user's own choices", () => {
  test("pickPeer chooses among the route's best peers, the table's choice first", async () => {
    const offers: string[][] = [];
    const pickPeer = (peers) => {
      offers.push(peers.map(({ host }) => host));
      return peers.at(-1);
    };
    const { ask } = await routed([{ peers: [A, B, { host: C, priority: 2 }] }], undefined, { pickPeer });
    expect([await ask(), await ask()]).toEqual(['b 2001', 'a 2001']);
    expect(offers).toEqual([
      [A, B],
      [B, A],
    ]);
  });

  test('handleAnswer sees only the last answer, even when pickPeer refuses the retry', async () => {
    const seen: string[] = [];
    const { ask, answers } = await routed(
      [{ peers: ALL.map((host, priority) => ({ host, priority })) }],
      undefined,
      {
        pickPeer: async ([peer]) => peer.host !== C && peer,
        handleAnswer: (_, { peer }) => void seen.push(peer.host),
      },
    );
    answers[A] = answers[B] = busy;
    expect(await ask()).toBe('a b 3004');
    expect(seen).toEqual([B]);
  });

  test("a call's filter narrows the route, and its peer overrides it", async () => {
    const { ask, client, answers } = await routed([{ peers: [A, { host: B, priority: 2 }] }]);
    expect(await ask({}, { filter: { neg: { host: A } } })).toBe('b 2001');
    expect(await ask({}, { filter: { host: C } })).toBe('no_connection');
    answers[C] = busy;
    expect(await ask({}, { peer: await client.waitForPeer({ host: C }) })).toBe('c 3004');
  });

  test("a router of the user's comes first, and leaves the rest to the table", async () => {
    const byUser = {
      route: ({ request, extra }) => (request.msg['User-Name'] === extra ? { host: D } : undefined),
    };
    const { ask } = await clientOf(ALL, { routers: [byUser, routingTable([{ peers: [A] }])] });
    expect(await ask({ 'User-Name': 'vip' }, { extra: 'vip' })).toBe('d 2001');
    expect(await ask({ 'User-Name': 'bob' }, { extra: 'vip' })).toBe('a 2001');
  });

  test.each([
    [{ route: fail }, 'encode', {}],
    [{ route: async () => 'none' }, 'encode', {}],
    [{ divert: fail }, 'encode', { peer: A }],
    [{ reroute: fail }, 'a failure', { peer: A }],
  ])('a router that fails (%o) fails the call, and is logged', async (router, outcome, fields) => {
    const { ask, logs, actors } = await clientOf([A], { routers: [router] });
    expect(await ask()).toBe(outcome);
    expect(logs).toMatchObject([{ msg: 'A router failed', actor: expect.anything(), ...fields }]);
    expect(actors('request')).toEqual([]);
  });

  test('routers takes only routers', async () => {
    await expect(clientOf([], { routers: [[{ peers: [A] }]] })).rejects.toThrow(
      'routers[0] must be a router',
    );
    await expect(clientOf([], { routers: [{ route: A }] })).rejects.toThrow(
      'routers[0].route must be a function',
    );
  });
});

describe('in a relay', () => {
  const relaying = (routes) =>
    agentBetween({ handleRequest: () => relay(), routers: [routingTable(routes)] }, [A, B]);

  test('a request is retried on the next peer, with one Route-Record', async () => {
    const { client, one, two } = await relaying([{ realm: 'example.edu', peers: [A, B] }]);
    await client.send(client.ccr(to('example.edu')));
    await one.reply('CCR', { 'Result-Code': 3004 });
    expect((await two.reply('CCR')).msg['Route-Record']).toEqual(['client.example.com']);
    expect(client.take()).toMatchObject([{ msg: { 'Result-Code': 2001 } }]);
  });

  test('a hop in a Route-Record is passed over, even as Destination-Host, and with none left the answer is 3002', async () => {
    const { client, one, two } = await relaying([{ peers: [A, { host: B, priority: 2 }] }]);
    await client.send(client.ccr({ 'Route-Record': ['A.example.net'], 'Destination-Host': A }));
    expect([one.names(), two.names()]).toEqual([[], ['CCR']]);
    const answer = await client.ask(
      client.ccr({ 'Route-Record': [B, A], 'Proxy-Info': [proxyInfo('p.example')] }),
    );
    expect(answer.msg).toMatchObject({ 'Result-Code': 3002, 'Proxy-Info': [proxyInfo('p.example')] });
  });
});

test.each([
  ['without pickPeer', 1000, {}],
  ['with pickPeer', 2, { pickPeer: ([peer]) => peer }],
])(
  'among 1,000 peers, %s and with a route of %i, a request looks at only a few',
  async (_, size, callbacks) => {
    const hosts = Array.from({ length: 1000 }, (_, index) => `s${index}.example.net`);
    let looks = 0;
    const filter = () => ++looks > 0;
    const { clock, client } = await agentBetween(
      {
        handleRequest: () => relay({ filter }),
        routers: [routingTable([{ peers: hosts.slice(-size) }])],
        ...callbacks,
      },
      [],
    );
    const servers = hosts.map((host) => new RawPeer(clock, host, client));
    for (const server of servers) await server.dial();
    await client.send(client.ccr(), client.ccr());
    expect(servers.filter((server) => server.take().length > 0)).toHaveLength(2);
    expect(looks).toBeLessThanOrEqual(10);
  },
);

test('added routes merge after the configured one, survive replace, and go when removed', async () => {
  const [a, b, c, fallback] = ['a.example.net', 'b.example.net', 'c.example.net', 'd.example.net'];
  const table = routingTable([{ peers: [fallback] }]);
  const { ask, drop } = await clientOf([a, b, c, fallback], { routers: [table] });
  const removeFirst = table.add({ realm: 'Example.net', peers: [{ host: c, priority: 2 }] });
  const removeSecond = table.add({ realm: 'example.net', peers: [b, { host: c, priority: 3 }] });
  expect(await ask()).toBe('b 2001');
  table.replace([{ realm: 'example.net', peers: [{ host: a, priority: 5 }] }]);
  expect(await ask()).toBe('a 2001');
  await drop(a);
  expect(await ask()).toBe('b 2001');
  removeSecond();
  removeSecond();
  table.replace([{ peers: [fallback] }]);
  expect(await ask()).toBe('c 2001');
  removeFirst();
  expect(await ask()).toBe('d 2001');
  expect(() => table.add({ peers: [a, a] })).toThrow('route.peers has "a.example.net" twice');
});
