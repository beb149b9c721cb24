import { answerMessage, detectDuplicates, discard, encode, redirect, reply } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, test } from 'vitest';
import { fail, gate } from '../support/async.js';
import { cca, identity, network, never } from '../support/network.js';
import { awaitedBy, RawPeer } from '../support/raw-peer.js';
import { proxyInfo, withoutHopByHop } from './support.js';

const busyBytes = (request) =>
  encode(
    creditControl,
    'CCA',
    cca(request, { ...identity('ocs.example.net'), 'Session-Id': 's', 'Result-Code': 3004 }),
  ).bin;

/** A server whose handler is told which run this is, and two paths to it from one client. */
async function serverWith(
  handler = (request, run): any => cca(request, { 'Validity-Time': run }),
  options = {},
  wrap = (CCR): any => ({ CCR }),
  serviceOptions = {},
) {
  const net = network();
  const count = { runs: 0 };
  const handleRequest = detectDuplicates(
    wrap((request) => handler(request, ++count.runs)),
    { clock: net.clock, ...options },
  );
  const server = await net.service('ocs.example.net', { handleRequest }, serviceOptions);
  const one = await awaitedBy(server, net.clock, {}, 'one.example.org');
  const two = new RawPeer(net.clock, 'two.example.org', one);
  await one.dial();
  await two.dial();
  const request = (endToEndId = 7, more = {}) =>
    one.ccr({ 'Origin-Host': 'pgw.example.com', ...more }, { endToEndId });
  const runOf = async (endToEndId?, more?) => (await one.ask(request(endToEndId, more))).msg['Validity-Time'];
  return { ...net, count, one, two, request, runOf };
}

describe.each([
  ['by request name', (CCR) => ({ CCR })],
  ['as one function', (handler) => handler],
])('with handlers %s', (_, wrap) => {
  test('a duplicate gets the same bytes with its own Hop-by-Hop Identifier, on any connection', async () => {
    const { one, two, request, count } = await serverWith(undefined, {}, wrap);
    const first = await one.ask(request());
    const duplicate = request(7, { 'Origin-Host': 'PGW.example.com' });
    const second = await two.ask(duplicate);
    expect(withoutHopByHop(second.bin)).toBe(withoutHopByHop(first.bin));
    expect(second.header.hopByHopId).toBe(duplicate.readUInt32BE(12));
    expect(count.runs).toBe(1);
  });

  test('another End-to-End Identifier or Origin-Host is another request', async () => {
    const { runOf } = await serverWith(undefined, {}, wrap);
    expect([
      await runOf(7),
      await runOf(8),
      await runOf(7, { 'Origin-Host': 'other.example.com' }),
      await runOf(7),
    ]).toEqual([1, 2, 3, 1]);
  });
});

test('another command with the same identifier is another request', async () => {
  const { one, request } = await serverWith(undefined, {}, (CCR) => ({
    CCR,
    RAR: () => ({ 'Result-Code': 2002 }),
  }));
  await one.ask(request());
  const destination = { 'Destination-Realm': 'example.net', 'Destination-Host': 'ocs.example.net' };
  const rar = {
    'Session-Id': 's',
    'Origin-Host': 'pgw.example.com',
    'Re-Auth-Request-Type': 0,
    ...destination,
  };
  expect((await one.ask(one.request('RAR', rar, { endToEndId: 7 }))).msg['Result-Code']).toBe(2002);
});

test('a duplicate that came by another path gets the Proxy-Info of that path', async () => {
  const { one, two, request } = await serverWith();
  await one.ask(request(7, { 'Proxy-Info': [proxyInfo('a.example')] }));
  const others = [proxyInfo('b.example'), proxyInfo('c.example')];
  expect((await two.ask(request(7, { 'Proxy-Info': others }))).msg).toMatchObject({
    'Validity-Time': 1,
    'Proxy-Info': others,
  });
  expect((await two.ask(request())).msg['Proxy-Info']).toEqual([]);
});

test('the answer stays as it was sent, though the handler changes its object later', async () => {
  const shared = { 'Result-Code': 2001, 'CC-Request-Type': 1, 'CC-Request-Number': 0 };
  const { runOf } = await serverWith(async (_, run) => Object.assign(shared, { 'Validity-Time': run }));
  expect([await runOf(1), await runOf(2), await runOf(1)]).toEqual([1, 2, 1]);
});

test('eval and evalPacket run for the first request only', async () => {
  const seen: string[] = [];
  const hooks = { eval: () => seen.push('eval'), evalPacket: ({ name }) => seen.push(name) };
  const { one, request, clock } = await serverWith(async (packet) => reply(cca(packet), hooks));
  await one.send(request(), request());
  await clock.advance();
  await one.send(request());
  expect(one.names()).toEqual(['CCA', 'CCA', 'CCA']);
  expect(seen).toEqual(['CCA', 'eval']);
});

describe('while the first is being handled', () => {
  const slowly = (opened) => async (request, run) => {
    await opened;
    return cca(request, { 'Validity-Time': run, 'Proxy-Info': request.msg['Proxy-Info'] });
  };

  test('a duplicate waits, and both are answered', async () => {
    const { open, promise: opened } = gate();
    const { one, two, request, count } = await serverWith(slowly(opened));
    await one.send(request());
    await two.send(request());
    expect(two.take()).toEqual([]);
    open();
    expect(withoutHopByHop((await two.next()).bin)).toBe(withoutHopByHop((await one.next()).bin));
    expect(count.runs).toBe(1);
  });

  test.each(['before', 'after'])(
    'the answer survives the loss of its connection, for a duplicate that comes %s it is ready',
    async (when) => {
      const { open, promise: opened } = gate();
      const { clock, one, two, request, count } = await serverWith(slowly(opened));
      await one.send(request(7, { 'Proxy-Info': [proxyInfo('a.example')] }));
      await one.close();
      if (when === 'after') open();
      await clock.advance();
      await two.send(request(7, { 'Proxy-Info': [proxyInfo('b.example')] }));
      open();
      expect((await two.next()).msg).toMatchObject({
        'Validity-Time': 1,
        'Proxy-Info': [proxyInfo('b.example')],
      });
      expect(count.runs).toBe(1);
    },
  );

  test('16 duplicates may wait, and more get 3004', async () => {
    const { one, request } = await serverWith(never);
    await one.send(...Array.from({ length: 19 }, () => request()));
    expect(one.take().map(({ msg }) => msg['Result-Code'])).toEqual([3004, 3004]);
  });

  test('if it is discarded, one of the waiting duplicates is handled in its place', async () => {
    const { one, request, count } = await serverWith(async (packet, run) =>
      run === 1 ? discard() : cca(packet),
    );
    await one.send(request(), request(), request());
    expect([(await one.next()).name, (await one.next()).name, count.runs]).toEqual(['CCA', 'CCA', 2]);
  });
});

test.each([
  ['a transient failure', (request) => cca(request, { 'Result-Code': 4012 }), 4012, 1],
  ['a permanent failure', () => answerMessage(5030), 5030, 1],
  ['an exception', fail, 5012, 1],
  ['a rejection', async () => fail(), 5012, 1],
  ['no result', () => undefined, 5012, 1],
  ['an answer that does not encode', () => ({ 'Result-Code': 'ok' }), 5012, 1],
  ['a protocol error', () => answerMessage(3004), 3004, 2],
  ['a protocol error in AVPs', async (request) => cca(request, { 'Result-Code': 3004 }), 3004, 2],
])(
  'after %s, a duplicate gets the same Result-Code, and only 3xxx runs the handler again',
  async (_, handler, code, runs) => {
    const { one, request, count } = await serverWith(handler);
    const answers = [await one.ask(request()), await one.ask(request())];
    expect(answers.map(({ msg }) => msg['Result-Code'])).toEqual([code, code]);
    expect(count.runs).toBe(runs);
  },
);

describe.each([
  ['answerMessage', () => answerMessage(3004)],
  ['redirect', () => redirect('other.example.net')],
  ['a Result-Code', (request) => cca(request, { 'Result-Code': 3004 })],
  ['pairs', (request) => Object.entries(cca(request, { 'Result-Code': 3004 }))],
  ['bytes', (request) => reply(busyBytes(request))],
  ['the errors of reply', (request) => reply(cca(request), { errors: [{ code: 3004 }] })],
])('a 3xxx given as %s', (_, refuse) => {
  async function refusingOnce() {
    const { open, promise: opened } = gate();
    const server = await serverWith((packet, run) =>
      run === 1 ? opened.then(() => refuse(packet)) : cca(packet),
    );
    await server.one.send(server.request());
    return { ...server, open };
  }

  test('is not repeated to a duplicate that waits', async () => {
    const { one, two, request, open } = await refusingOnce();
    await two.send(request());
    open();
    expect((await one.next()).msg['Result-Code']).toBeOneOf([3004, 3006]);
    expect((await two.next()).msg['Result-Code']).toBe(2001);
  });

  test('is not remembered though its connection was lost', async () => {
    const { clock, one, two, request, open } = await refusingOnce();
    await one.close();
    open();
    await clock.advance();
    expect((await two.ask(request())).msg['Result-Code']).toBe(2001);
  });
});

describe('when the stack stops waiting', () => {
  const codes = (peer) => peer.take().map(({ msg }) => msg['Result-Code']);
  const impatient = (handler) => serverWith(handler, {}, undefined, { callbackTimeout: 200 });

  test('a timeout is repeated at once as 5012, until the handler does finish', async () => {
    const { open, promise: opened } = gate();
    const { clock, one, request, count } = await impatient((packet) => opened.then(() => cca(packet)));
    await one.send(request());
    await clock.advance(200);
    await one.send(...Array.from({ length: 19 }, () => request()));
    await clock.advance();
    expect(codes(one)).toEqual(Array(20).fill(5012));
    open();
    await clock.advance();
    expect([(await one.ask(request())).msg['Result-Code'], count.runs]).toEqual([2001, 1]);
  });

  test('a duplicate that times out gives up its place', async () => {
    const { clock, one, two, request } = await impatient(never);
    await one.send(request());
    await one.close();
    for (let round = 0; round < 2; round++) {
      await two.send(...Array.from({ length: 16 }, () => request()));
      await clock.advance(200);
      expect(codes(two)).toEqual(Array(16).fill(5012));
    }
  });

  test('a duplicate that loses its connection gives up its place, and is never handled', async () => {
    const { open, promise: opened } = gate();
    const { clock, one, two, request, count } = await serverWith((packet, run) =>
      run === 1 ? opened.then(() => discard()) : cca(packet, { 'Session-Id': packet.msg['Session-Id'] }),
    );
    await one.send(request());
    await two.send(...Array.from({ length: 16 }, () => request(7, { 'Session-Id': 'gone' })));
    await two.close();
    await one.send(request(7, { 'Session-Id': 'present' }));
    open();
    await clock.advance();
    expect((await one.next()).msg).toMatchObject({ 'Result-Code': 2001, 'Session-Id': 'present' });
    expect(count.runs).toBe(2);
  });

  test('an answer that was never sent stays as the handler gave it', async () => {
    const { open, promise: opened } = gate();
    const shared = { 'Result-Code': 2001, 'CC-Request-Type': 1, 'CC-Request-Number': 0 };
    const { clock, one, two, request } = await serverWith(() => opened.then(() => shared));
    await one.send(request());
    await one.close();
    open();
    await clock.advance();
    shared['Result-Code'] = 4012;
    expect((await two.ask(request())).msg['Result-Code']).toBe(2001);
  });
});

describe('the cache', () => {
  test('forgets a request at maxAge, however often it was repeated', async () => {
    const { clock, runOf } = await serverWith(undefined, { maxAge: 1000 });
    await runOf();
    await clock.advance(999);
    expect(await runOf()).toBe(1);
    await clock.advance(1);
    expect(await runOf()).toBe(2);
  });

  test('forgets a request whose handler never ends', async () => {
    const { clock, one, request, runOf } = await serverWith(
      (packet, run) => (run === 1 ? never() : cca(packet, { 'Validity-Time': run })),
      { maxAge: 1000 },
    );
    await one.send(request());
    await clock.advance(1000);
    expect(await runOf()).toBe(2);
  });

  test.each([{ maxEntries: 2 }, { maxBytes: 450 }])(
    'with %j, forgets the oldest of three',
    async (options) => {
      const { runOf } = await serverWith(undefined, options);
      for (const id of [1, 2, 3]) await runOf(id);
      expect([await runOf(3), await runOf(2), await runOf(1)]).toEqual([3, 2, 4]);
    },
  );

  test('does not keep an answer over maxBytes, nor empty itself for it', async () => {
    const { runOf } = await serverWith(undefined, { maxBytes: 1000 });
    const huge = { 'Session-Id': 'x'.repeat(1000) };
    expect([await runOf(1), await runOf(2, huge), await runOf(2, huge), await runOf(1)]).toEqual([
      1, 2, 3, 1,
    ]);
  });

  test('counts the bytes of an answer that was never sent', async () => {
    const { open, promise: opened } = gate();
    const bulky = (request) => cca(request, { AVP: [{ code: 99999, data: Buffer.alloc(5000) }] });
    const { clock, one, two, request, count } = await serverWith(
      (packet) => opened.then(() => bulky(packet)),
      { maxBytes: 4000 },
    );
    await one.send(request());
    await one.close();
    open();
    await clock.advance();
    await two.ask(request());
    expect(count.runs).toBe(2);
  });
});

test.each([
  [{ CCR: 'ok' }, {}, 'handlers.CCR must be a function'],
  [undefined, {}, 'handlers must be a function, or an object'],
  [{}, { maxEntrys: 1 }, 'did you mean "maxEntries"'],
])('handlers %j with options %j are refused', (handlers: any, options: any, why) => {
  expect(() => detectDuplicates(handlers, options)).toThrow(why);
});
