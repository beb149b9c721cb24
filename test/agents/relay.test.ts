import { relay } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import { describe, expect, test } from 'vitest';
import { avp } from '../codec/wire.js';
import { cca, ccr, network } from '../support/network.js';
import { RawPeer } from '../support/raw-peer.js';
import { agentBetween, extended, patched, proxyInfo, routeRecord, TWO, withoutHopByHop } from './support.js';

const RELAY_ID = 0xffffffff;
const PROXIES = [proxyInfo('a.example.com', 'first'), proxyInfo('b.example.com', 'second')];

describe.each([
  ['the relay dictionary', relayDictionary],
  ["an application's dictionary", creditControl],
])('a relay with %s', (_, dictionary) => {
  test('appends a Route-Record, and changes only the Hop-by-Hop Identifier otherwise', async () => {
    const { client, one, logs } = await agentBetween({ dictionary });
    const odd = avp(99999, 'abcde', { vendor: 55555, flags: 0x5f });
    const request = extended(
      client.ccr({ 'Route-Record': ['first.example.com'], 'Proxy-Info': PROXIES }),
      odd,
    );
    await client.send(request);
    const forwarded = await one.next();
    expect(withoutHopByHop(forwarded.bin)).toBe(withoutHopByHop(extended(request, routeRecord)));
    expect(forwarded.header.hopByHopId).not.toBe(request.readUInt32BE(12));

    const answer = extended(one.answer(forwarded, { 'Proxy-Info': PROXIES }), odd);
    await one.send(answer);
    expect((await client.next()).bin).toEqual(patched(answer, 12, ...request.subarray(12, 16)));
    expect(logs).toEqual([]);
  });

  const long = avp(99999, 'abcd', { length: 400 });
  test.each([
    ['its own name in a Route-Record', 3005, { 'Route-Record': ['x.example.com', 'agent.example.org'] }],
    ['its own name in other case', 3005, { 'Route-Record': ['AGENT.Example.org'] }],
    ['a realm that it has no peer in', 3002, { 'Destination-Realm': 'example.edu' }],
    ['no destination', 3002, { 'Destination-Realm': undefined }],
    ['the only next hop in a Route-Record', 3002, { 'Route-Record': ['ONE.example.net'] }],
    ["the sender's own realm", 3002, { 'Destination-Realm': 'example.com' }],
    ['version 2', 5011, {}, (bin) => patched(bin, 0, 2)],
    ['the E bit', 3008, {}, (bin) => patched(bin, 4, 0xe0)],
    ['no P bit', 3001, {}, (bin) => patched(bin, 4, 0x80)],
    ['an AVP length past the end', 5014, {}, (bin) => extended(bin, long)],
    ['an AVP length of 0', 5014, {}, (bin) => extended(bin, avp(99999, '', { length: 0 }))],
    ['a V-flagged AVP of length 8', 5014, {}, (bin) => extended(bin, avp(9, '', { vendor: 1, length: 8 }))],
    [
      'a Route-Record that is not UTF-8',
      5004,
      {},
      (bin) => extended(bin, avp(282, Buffer.from([0xc3, 0x28]))),
    ],
  ])('answers a request with %s itself, with %i and every Proxy-Info', async (_, code, more, spoil?: any) => {
    const { client, one, actors } = await agentBetween({ dictionary });
    const sound = client.ccr({ 'Proxy-Info': PROXIES, ...more });
    const answer = await client.ask(spoil?.(sound) ?? sound);

    expect(answer.header).toMatchObject({
      version: 1,
      isError: true,
      applicationId: 4,
      hopByHopId: sound.readUInt32BE(12),
      endToEndId: sound.readUInt32BE(16),
    });
    expect(answer.msg).toMatchObject({
      'Session-Id': ccr()['Session-Id'],
      'Origin-Host': 'agent.example.org',
      'Result-Code': code,
      'Proxy-Info': PROXIES,
    });
    expect(one.take()).toEqual([]);
    expect([...actors('handler'), ...actors('request')]).toEqual([]);
  });

  test('matches realms without case', async () => {
    const { client, one } = await agentBetween({ dictionary }, ['one.Example.NET']);
    await client.send(client.ccr({ 'Destination-Realm': 'EXAMPLE.net' }));
    expect((await one.next()).msg['Destination-Realm']).toBe('EXAMPLE.net');
  });

  test.each([
    ['without the P bit', {}, { isProxiable: false }],
    ['with 3004 and no E bit', { 'Result-Code': 3004 }, { isError: false }],
    ['with 3004', { 'Result-Code': 3004 }, {}],
    ['that lacks a required AVP', { 'Result-Code': 5030, 'CC-Request-Type': undefined }, {}],
  ])('passes back an answer %s as it is', async (_, more, header) => {
    const { client, one } = await agentBetween({ dictionary });
    await client.send(client.ccr());
    const answer = one.answer(await one.next(), more, header);
    await one.send(answer);
    expect(withoutHopByHop((await client.next()).bin)).toBe(withoutHopByHop(answer));
  });

  test('matches an answer by Hop-by-Hop Identifier alone', async () => {
    const { client, one } = await agentBetween({ dictionary });
    await client.send(client.ccr({}, { endToEndId: 7 }));
    await one.reply('CCR', {}, { endToEndId: 8 });
    expect(await client.next()).toMatchObject({ header: { endToEndId: 7 }, msg: { 'Result-Code': 2001 } });
  });

  test('fails over with the T flag, the same End-to-End Identifier and one Route-Record', async () => {
    const { client, one, two } = await agentBetween({ dictionary }, TWO);
    const request = client.ccr();
    await client.send(request);
    const first = await one.next();
    await one.close();
    const second = await two.reply('CCR');

    expect(first.bin[4]).toBe(0xc0);
    expect(withoutHopByHop(second.bin)).toBe(
      withoutHopByHop(patched(extended(request, routeRecord), 4, 0xd0)),
    );
    expect(client.take()).toMatchObject([
      { header: { isRetransmitted: false }, msg: { 'Origin-Host': TWO[1] } },
    ]);
  });
});

test('an unknown command with unknown mandatory AVPs keeps its bytes', async () => {
  const { client, one } = await agentBetween();
  const request = patched(
    extended(client.ccr(), avp(77777, 'x'), avp(1, 'y', { vendor: 55555 })),
    5,
    1,
    2,
    3,
  );
  await client.send(request);
  expect(withoutHopByHop((await one.next()).bin)).toBe(withoutHopByHop(extended(request, routeRecord)));
});

test('a T flag that came with the request is kept', async () => {
  const { client, one } = await agentBetween();
  await client.send(client.ccr({}, { isRetransmitted: true }));
  expect((await one.next()).header.isRetransmitted).toBe(true);
});

test('a request goes only to a peer that advertised its application, or relays', async () => {
  const { agent, clock, client, one } = await agentBetween();
  const gx = () => patched(client.ccr(), 8, 1, 0, 0, 22);
  expect((await client.ask(gx())).msg['Result-Code']).toBe(3002);

  const next = new RawPeer(clock, 'next.example.net');
  await agent.addTransport({ connect: next.wire });
  await next.accept({ 'Auth-Application-Id': [RELAY_ID] });
  await client.send(gx());
  expect((await next.next()).header.applicationId).toBe(16777238);
  expect(one.take()).toEqual([]);
});

test('the log names a next hop that was passed over, and why', async () => {
  const { client, logs } = await agentBetween();
  await client.ask(patched(client.ccr(), 8, 1, 0, 0, 22));
  await client.ask(client.ccr({ 'Route-Record': ['one.example.net'] }));
  expect(logs.map(({ why }) => why)).toEqual([
    expect.stringContaining('"one.example.net" was passed over: it lacks application id 16777238'),
    expect.stringContaining('"one.example.net" was passed over: the request has already been there'),
  ]);
});

test('a next hop that is in a Route-Record is passed over for another', async () => {
  const { client, one, two } = await agentBetween({}, TWO);
  await client.send(
    client.ccr({ 'Route-Record': ['One.example.net'] }),
    client.ccr({ 'Route-Record': [TWO[0]] }),
  );
  expect([one.names(), two.names()]).toEqual([[], ['CCR', 'CCR']]);
});

test('two requests with one Hop-by-Hop Identifier, from two peers, each get their own answer', async () => {
  const { clock, client, one } = await agentBetween();
  const other = new RawPeer(clock, 'other.example.com', client);
  await other.dial();
  await client.send(client.ccr({ 'CC-Request-Number': 1 }, { hopByHopId: 5 }));
  await other.send(other.ccr({ 'CC-Request-Number': 2 }, { hopByHopId: 5 }));
  await one.send(
    ...one
      .take()
      .reverse()
      .map((request) => one.answer(request)),
  );
  expect(client.take()).toMatchObject([{ header: { hopByHopId: 5 }, msg: { 'CC-Request-Number': 1 } }]);
  expect(other.take()).toMatchObject([{ header: { hopByHopId: 5 }, msg: { 'CC-Request-Number': 2 } }]);
});

test.each([
  ['does not answer in time', ({ clock }) => clock.advance(700)],
  ['is lost, and there is no other', ({ one }) => one.close()],
  ['answers another command', ({ one }, request) => one.send(patched(one.answer(request), 7, 1))],
  ['answers in version 2', ({ one }, request) => one.send(patched(one.answer(request), 0, 2))],
  [
    'is waited for by an actor that is killed',
    ({ diameter, actors }) => diameter.debug.kill(actors('request')[0].id),
  ],
])('when the next hop %s, the relay answers 3002 once, with every Proxy-Info', async (_, happen) => {
  const net = await agentBetween({ handleRequest: () => relay({ timeout: 700 }) });
  const { client, one, clock } = net;
  await client.send(client.ccr({ 'Proxy-Info': PROXIES }));
  const request = await one.next();
  await clock.advance(600);
  expect(client.take()).toEqual([]);
  await happen(net, request);
  await clock.advance(200);
  if (one.connected) await one.send(one.answer(request));
  expect(client.take()).toMatchObject([{ msg: { 'Result-Code': 3002, 'Proxy-Info': PROXIES } }]);
});

test('a late answer from a SUSPECT next hop is passed back, and the second answer is not', async () => {
  const { clock, client, one, two } = await agentBetween(
    { handleRequest: () => relay({ filter: 'realm', timeout: 100_000 }) },
    TWO,
  );
  await client.send(client.ccr());
  const first = await one.next('CCR');
  await clock.advance(30_000);
  await Promise.all([client.reply('DWR'), two.reply('DWR')]);
  await clock.advance(30_000);
  const second = two.take().find(({ name }) => name === 'CCR');
  await one.send(one.answer(first));
  await two.send(two.answer(second));
  const answers = client.take().filter(({ name }) => name === 'CCA');
  expect(answers.map(({ msg }) => msg['Origin-Host'])).toEqual([TWO[0]]);
});

test('when the sender goes away, its relayed requests are forgotten', async () => {
  const { client, one, actors, logs } = await agentBetween();
  await client.send(client.ccr());
  const request = await one.next();
  await client.close();
  expect([...actors('handler'), ...actors('request')]).toEqual([]);
  await one.send(one.answer(request));
  expect(one.connected).toBe(true);
  expect(logs.filter(({ level }) => level > 40)).toEqual([]);
});

test('a request over maxPendingCalls gets 3002 at once', async () => {
  const { client, one } = await agentBetween({}, undefined, { limits: { maxPendingCalls: 1 } });
  await client.send(client.ccr(), client.ccr());
  expect(one.names()).toEqual(['CCR']);
  expect(client.take()).toMatchObject([{ msg: { 'Result-Code': 3002 } }]);
});

test("a server's request reaches a client by its Destination-Host", async () => {
  const { client, one } = await agentBetween({ handleRequest: () => relay({ filter: 'host' }) });
  const destination = { 'Destination-Host': 'Client.example.com', 'Destination-Realm': 'example.com' };
  await one.send(one.request('RAR', { 'Session-Id': 's', ...destination }));
  expect((await client.reply('RAR')).msg['Route-Record']).toEqual(['one.example.net']);
  expect(one.names()).toEqual(['RAA']);
});

test('each relay of a chain adds the peer that it heard from, and a ring of them ends in 3002', async () => {
  const { clock, server, service, connect } = network();
  const relayTo = (host, next) =>
    server(host, {
      dictionary: relayDictionary,
      handleRequest: () => relay({ filter: { first: ['realm', { host: next }] } }),
    });
  const a = await relayTo('a.example.org', 'b.example.org');
  const b = await relayTo('b.example.org', 'c.example.org');
  const c = await relayTo('c.example.org', 'a.example.org');
  const routes: string[][] = [];
  const ocs = await server('ocs.example.net', {
    handleRequest: (request) => {
      routes.push(request.msg['Route-Record']);
      return cca(request);
    },
  });
  const client = await service('client.example.com');
  for (const [from, to] of [
    [client, a],
    [a, b],
    [b, c],
    [c, a],
    [c, ocs],
  ])
    await connect(from, to);

  await clock.run(client.call('cc', 'CCR', ccr()));
  expect(routes).toEqual([['client.example.com', 'a.example.org', 'b.example.org']]);
  const lost = await clock.run(client.call('cc', 'CCR', ccr({ 'Destination-Realm': 'example.edu' })));
  expect(lost.msg).toMatchObject({ 'Result-Code': 3002, 'Origin-Host': 'c.example.org' });
});
