import { proxy, relay, retry } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import { describe, expect, test } from 'vitest';
import { avp } from '../codec/wire.js';
import { ccr, never } from '../support/network.js';
import {
  agentBetween,
  extended,
  names,
  proxyInfo,
  routeRecord,
  TWO,
  valueNamed,
  withoutHopByHop,
} from './support.js';

const odd = avp(99999, 'abcde', { vendor: 55555, flags: 0x1f });

describe.each([
  ['the relay dictionary', relayDictionary],
  ["an application's dictionary", creditControl],
])('a proxy with %s', (_, dictionary) => {
  const proxying = (options, hosts?, more = {}) =>
    agentBetween({ dictionary, handleRequest: () => proxy({ filter: 'realm', ...options }), ...more }, hosts);

  test('sets an AVP in place, routes by the new value, and leaves the rest byte for byte', async () => {
    const { client, one } = await proxying({ request: { set: { 'Destination-Realm': 'example.net' } } });
    const to = (realm) => extended(client.ccr({ 'Destination-Realm': realm }, { endToEndId: 7 }), odd);
    await client.send(to('a.much.longer.example.edu'));
    expect(withoutHopByHop((await one.next()).bin)).toBe(
      withoutHopByHop(extended(to('example.net'), routeRecord)),
    );
  });

  test('can give a request the destination that it lacks', async () => {
    const { client, one } = await proxying({ request: { set: { 'Destination-Realm': 'example.net' } } });
    await client.send(client.ccr({ 'Destination-Realm': undefined }));
    expect(names(await one.next()).slice(-2)).toEqual(['Destination-Realm', 'Route-Record']);
  });

  test('removes AVPs by name and by code, and adds them before the Route-Record', async () => {
    const { client, one } = await proxying({
      request: {
        remove: ['User-Name', { code: 99999, vendorId: 55555 }],
        add: [
          { name: 'Class', value: 'gold' },
          { code: 7, vendorId: 9, data: Buffer.from('x') },
        ],
      },
    });
    const sameCode = avp(1, 'kept', { vendor: 55555 });
    await client.send(extended(client.ccr({ 'User-Name': 'bob' }, { endToEndId: 7 }), odd, sameCode, odd));
    const added = [avp(25, 'gold'), avp(7, 'x', { vendor: 9, flags: 0 })];
    const expected = extended(client.ccr({}, { endToEndId: 7 }), sameCode, ...added, routeRecord);
    expect(withoutHopByHop((await one.next()).bin)).toBe(withoutHopByHop(expected));
  });

  test('replaces every occurrence of an AVP, yet never sends a request back along its route', async () => {
    const { client, one, two } = await proxying(
      { request: { set: { 'Route-Record': ['x.example', 'y.example'] } } },
      TWO,
    );
    await client.send(client.ccr({ 'Route-Record': ['a.example', TWO[0], 'b.example'] }));
    expect((await two.next()).msg['Route-Record']).toEqual(['x.example', 'y.example', 'client.example.com']);
    expect(one.take()).toEqual([]);
  });

  test('sends a list of AVPs exactly as given', async () => {
    const { client, one } = await agentBetween({
      dictionary,
      handleRequest: ({ avps }) => proxy({ request: { avps: avps.slice(0, -1).reverse() } }),
    });
    await client.send(extended(client.ccr(), odd));
    expect(names(await one.next()).slice(-2)).toEqual(['Session-Id', 'Route-Record']);
  });

  test('keeps its edit, once, through a failover, and its evalPacket sees each send', async () => {
    const sent: Buffer[] = [];
    const request = { add: [{ name: 'Class', value: 'gold' }], evalPacket: ({ bin }) => sent.push(bin) };
    const { client, one, two } = await proxying({ request }, TWO);
    await client.send(client.ccr());
    const first = await one.next();
    await one.close();
    const second = await two.next();
    expect(names(second).slice(-3)).toEqual(['CC-Request-Number', 'Class', 'Route-Record']);
    expect(sent).toEqual([first.bin, second.bin]);
  });

  test('edits the answer, at once or later', async () => {
    const edit = { set: { 'Origin-Host': 'hidden.example.net' }, remove: ['Origin-State-Id'] };
    for (const answer of [() => edit, async () => edit]) {
      const { client, one } = await proxying({ answer });
      await client.send(client.ccr({}, { hopByHopId: 5 }));
      const request = await one.next();
      await one.send(extended(one.answer(request, { 'Origin-State-Id': 1 }), odd));
      const expected = one.answer(request, { 'Origin-Host': 'hidden.example.net' }, { hopByHopId: 5 });
      expect((await client.next()).bin).toEqual(extended(expected, odd));
    }
  });

  test.each([
    [2001, 3002, true, 'agent.example.org'],
    [2001, 5003, false, 'agent.example.org'],
    [3004, 4012, false, 'agent.example.org'],
    [3004, 2001, false, undefined],
    [5003, 5003, false, undefined],
  ])(
    'that turns %i into %i leaves the E bit %s and Error-Reporting-Host %s',
    async (from, to, isError, host) => {
      const { client, one } = await proxying({ answer: () => ({ set: { 'Result-Code': to } }) });
      await client.send(client.ccr());
      await one.reply('CCR', { 'Result-Code': from });
      const answer = await client.next();
      expect(valueNamed(answer, 'Result-Code')).toBe(to);
      expect([answer.header.isError, valueNamed(answer, 'Error-Reporting-Host')]).toEqual([isError, host]);
    },
  );

  test('takes its own Proxy-Info off the answer, after the answer callback has read it', async () => {
    let state: string | undefined;
    const { client, one } = await proxying({
      request: { add: [{ name: 'Proxy-Info', value: proxyInfo('Agent.example.org', 'mine') }] },
      answer: ({ avps }) => {
        state = String(avps.at(-1).value['Proxy-State']);
      },
    });
    await client.send(client.ccr({ 'Proxy-Info': [proxyInfo('a.example.com')] }));
    const request = await one.next();
    await one.send(one.answer(request, { 'Proxy-Info': request.msg['Proxy-Info'] }));
    expect(state).toBe('mine');
    expect((await client.next()).msg['Proxy-Info']).toMatchObject([proxyInfo('a.example.com')]);
  });

  test("leaves another agent's Proxy-Info in the answer", async () => {
    const { client, one } = await proxying({ request: { remove: ['Class'] } });
    await client.send(client.ccr());
    await one.reply('CCR', { 'Proxy-Info': [proxyInfo('a.example.com')] });
    expect((await client.next()).msg['Proxy-Info']).toHaveLength(1);
  });

  test('edits for each next hop in prepareRequest, and a retry starts afresh', async () => {
    const { client, one, two } = await agentBetween(
      {
        dictionary,
        handleRequest: () => relay({ filter: 'realm' }),
        prepareRequest: (_, { peer }) =>
          peer.host === TWO[0] ? { set: { 'Destination-Host': peer.host } } : undefined,
        handleAnswer: () => retry(),
      },
      TWO,
    );
    await client.send(client.ccr());
    expect((await one.reply('CCR')).msg['Destination-Host']).toBe(TWO[0]);
    expect((await two.next()).msg['Destination-Host']).toBeUndefined();
  });

  test.each([
    [{ request: { set: { 'Destination-Relm': 'x' } } }, 'did you mean "Destination-Realm"'],
    [{ request: { set: { 'Origin-State-Id': 'x' } } }, 'Origin-State-Id: expected'],
    [{ request: { remove: 'Class' } }, 'expected an array as remove'],
    [{ request: { remove: [25] } }, 'expected a name or { code, vendorId }'],
    [{ request: { 'Destination-Realm': 'x' } }, 'AVPs go under set or msg'],
    [{ answer: () => ({ 'Result-Code': 2001 }) }, 'AVPs go under set or msg'],
    [{ answer: () => Promise.reject(new Error('broken')) }, 'broken'],
    [{ answer: never }, 'callbackTimeout'],
  ])('answers 5012 to the wrong edit %j, and logs why', async (options, why) => {
    const { clock, client, one, logs } = await agentBetween(
      { dictionary, handleRequest: () => proxy(options as any) },
      undefined,
      { callbackTimeout: 100 },
    );
    await client.send(client.ccr({ 'Proxy-Info': [proxyInfo('a.example.com')] }));
    for (const request of one.take()) await one.send(one.answer(request));
    await clock.advance(100);
    expect(client.take()).toMatchObject([
      { msg: { 'Result-Code': 5012, 'Proxy-Info': [proxyInfo('a.example.com')] } },
    ]);
    expect(logs.map(({ err }) => err.message)).toEqual([expect.stringContaining(why)]);
  });
});

test("a proxy replaces a typed request and answer, and keeps the sender's identity and flags", async () => {
  const { client, one } = await agentBetween({
    dictionary: creditControl,
    handleRequest: {
      CCR: (request) =>
        proxy({
          filter: 'realm',
          request: { ...request, msg: { ...request.msg, 'Destination-Realm': 'example.net' } },
          answer: (answer) => ({ ...answer, msg: { ...answer.msg, 'Validity-Time': 60 } }),
        }),
    },
  });
  const header = { hopByHopId: 5, endToEndId: 7, isRetransmitted: true };
  const message = client.ccr({ 'Destination-Realm': 'example.edu' }, header);
  await client.send({ message, transportData: 'from the client' });
  const request = await one.next();
  expect(request).toMatchObject({
    header: { endToEndId: 7, isRetransmitted: true, isProxiable: true },
    msg: { 'Origin-Host': 'client.example.com', 'Route-Record': ['client.example.com'] },
    transportData: undefined,
  });
  expect(request.header.hopByHopId).not.toBe(5);

  await one.send({ message: one.answer(request), transportData: 'from the server' });
  expect(await client.next()).toMatchObject({
    header: { hopByHopId: 5, endToEndId: 7 },
    msg: { 'Origin-Host': 'one.example.net', 'Validity-Time': 60 },
    transportData: 'from the client',
  });
});

test('with the relay dictionary, msg is refused with what to give instead', async () => {
  const { client, logs } = await agentBetween({ handleRequest: () => proxy({ request: { msg: {} } }) });
  expect((await client.ask(client.ccr())).msg['Result-Code']).toBe(5012);
  expect(logs[0].err.message).toContain('give set, remove, add or avps');
});

test("with the relay dictionary, avpDictionaries name an application's AVPs", async () => {
  const { client, one } = await agentBetween(
    {
      handleRequest: (request) =>
        proxy({ request: { set: { 'CC-Request-Number': valueNamed(request, 'CC-Request-Number') + 1 } } }),
    },
    undefined,
    { avpDictionaries: [creditControl] },
  );
  await client.send(client.ccr({ 'CC-Request-Number': 41 }));
  expect((await one.next()).msg['CC-Request-Number']).toBe(42);
});

test('a Session-Id that is set comes first', async () => {
  const { client, one } = await agentBetween({
    handleRequest: () => proxy({ request: { set: { 'Session-Id': 's' } } }),
  });
  await client.send(client.ccr({ 'Session-Id': undefined }));
  expect((await one.next()).avps[0]).toMatchObject({ name: 'Session-Id', value: 's' });
});

test("prepareRequest's set applies to a call, and to its retransmission", async () => {
  const { agent, one, two } = await agentBetween(
    { dictionary: creditControl, prepareRequest: () => ({ set: { 'User-Name': 'bob' } }) },
    TWO,
  );
  agent.call('cc', 'CCR', ccr(), { filter: 'realm' }).catch(() => {});
  const first = await one.next();
  await one.close();
  expect((await two.next()).msg).toEqual(first.msg);
  expect(first).toMatchObject({ msg: { 'User-Name': 'bob' }, errors: [] });
  expect(first.bin[4]).toBe(0xc0);
});
