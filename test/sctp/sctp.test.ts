import { readdirSync } from 'node:fs';
import { reply, tcp } from 'diameter-actors';
import { sctp } from 'diameter-actors/sctp';
import { transportConformance } from 'diameter-actors/testing';
import { describe, expect, test, vi } from 'vitest';
import { cca, ccr, never } from '../support/network.js';
import { freePort } from '../support/processes.js';
import { host, padding, resultOf, sockets, steady, until } from '../transport/support.js';

const KB = 1024;
/** A flood overruns the receive buffer, and by default each loss then costs a second. */
const rto = { initial: 100, min: 20, max: 500 };

async function pair(listen: any = {}, connect: any = {}, handler: any = cca, options = {}) {
  const node = sockets();
  const ocs = await node.service('ocs.example.net', handler);
  const pgw = await node.service('pgw.example.com');
  const listener = await ocs.addTransport({ listen: sctp({ host, port: 0, rto, ...listen }), ...options });
  const { port } = listener.address;
  await pgw.addTransport({ connect: sctp({ host, port, rto, ...connect }), ...options });
  const up = () =>
    Promise.all([ocs.event('up'), pgw.event('up')]).then((events) => events.map(({ peer }) => peer));
  return { ...node, ocs, pgw, listener, port, up };
}

/** The `transportData` of some requests as the server saw it, and of their answers as the client did. */
async function exchange(count: number, listen: object, connect: object, answer: any = cca) {
  const handler = vi.fn(answer);
  const { pgw, up } = await pair(listen, connect, handler);
  await up();
  const answers: any[] = [];
  while (answers.length < count) answers.push((await pgw.call('cc', 'CCR', ccr())).transportData);
  return { requests: handler.mock.calls.map(([request]: any) => request.transportData), answers };
}

const streams = (data: any[]) => data.map(({ stream }) => stream);

describe.each([
  ['sctp', {}],
  [
    'sctp, unordered and with a messageCb',
    { unordered: true, messageCb: (event, message) => (event === 'ack' ? [] : [message]) },
  ],
])('%s', (_, options) => {
  const create = () => ({
    listen: sctp({ host, port: 0, rto, ...options }),
    connect: (address) => sctp({ host, port: address.port, rto, ...options }),
  });
  for (const { name, run } of transportConformance(create, { timeout: 30_000 })) test(name, run);
});

describe('addresses', () => {
  test.each([
    ['127.0.0.1', '127.0.0.1'],
    ['::1', '::1'],
    [undefined, '127.0.0.1'],
    ['localhost', 'localhost'],
  ])('a listener on %s serves a call to %s, and a stop leaves nothing open', async (listen, dial) => {
    const descriptors = () => readdirSync('/proc/self/fd').length;
    const before = descriptors();
    const { pgw, up, diameter, logs } = await pair({ host: listen }, { host: dial });
    await up();
    expect(await resultOf(pgw)).toBe(2001);
    await diameter.stop();
    expect(logs).toEqual([]);
    expect(descriptors()).toBeLessThanOrEqual(before);
  });

  test('a multihomed end advertises each of its addresses', async () => {
    const { up } = await pair(
      { host: [host, '127.0.0.2', '::1'] },
      { localAddress: ['127.0.0.3', '127.0.0.4'] },
    );
    const [client, server] = await up();
    expect(client.remote['Host-IP-Address'].sort()).toEqual(['127.0.0.3', '127.0.0.4']);
    expect(server.remote['Host-IP-Address']).toEqual(expect.arrayContaining([host, '127.0.0.2']));
  });

  test('Host-IP-Address gives the local addresses when no others do', async () => {
    const capabilities = { 'Host-IP-Address': ['127.0.0.5', '127.0.0.6'] };
    const { up, listener } = await pair({ host: undefined }, { host: '127.0.0.6' }, cca, { capabilities });
    const [client] = await up();
    expect(listener.address.address).toBe('127.0.0.5');
    expect(capabilities['Host-IP-Address']).toContain(client.address.address);
  });

  test('localPort binds a dialler', async () => {
    const localPort = await freePort();
    const [client] = await (await pair({}, { localPort })).up();
    expect(client.address.port).toBe(localPort);
  });

  test('remote addresses are tried in turn', async () => {
    const [, server] = await (
      await pair({ host: '127.0.0.3' }, { host: [host, '127.0.0.2', '127.0.0.3'] })
    ).up();
    expect(server.address.address).toBe('127.0.0.3');
  });

  test('when no remote address answers, the reason names each', async () => {
    const { pgw } = await pair({ host: '127.0.0.3' }, { host: [host, '127.0.0.2'] });
    expect((await pgw.event('closed')).reason.message).toMatch(
      /^127.0.0.1: .*ECONNREFUSED.*; 127.0.0.2: .*ECONNREFUSED/,
    );
  });

  test('accept takes a listed address, also IPv4-mapped, and aborts any other', async () => {
    const { up, port, service, logs } = await pair(
      { host: '::', accept: '127.0.0.0/31' },
      { localAddress: host },
    );
    await up();
    const mme = await service('mme.example.com');
    await mme.addTransport({ connect: sctp({ host, port, localAddress: '127.0.0.2' }) });
    expect((await mme.event('closed')).reason.type).toBe('transport');
    expect(logs.map(({ why }) => why)).toContain('An association from 127.0.0.2 was refused (accept)');
  });

  test('a port in use, or an address of another machine, rejects addTransport', async () => {
    const { ocs, port } = await pair();
    await expect(ocs.addTransport({ listen: sctp({ host, port }) })).rejects.toThrow(
      /Cannot listen on sctp .*EADDRINUSE/,
    );
    await expect(ocs.addTransport({ listen: sctp({ host: [host, '192.0.2.99'], port: 0 }) })).rejects.toThrow(
      /bind 192.0.2.99 EADDRNOTAVAIL/,
    );
  });

  test('a dialler falls back to TCP when nothing listens on SCTP', async () => {
    const { server, service, actors } = sockets();
    const { port } = await server();
    const pgw = await service('pgw.example.com');
    await pgw.addTransport({ connect: [sctp({ host, port }), tcp({ host, port })] });
    await pgw.event('up');
    expect(await resultOf(pgw)).toBe(2001);
    expect(actors('transport').map(({ name }) => name.slice(0, 4))).toEqual(['tcp ', 'tcp ']);
  });
});

describe('streams', () => {
  test('sending stays on stream 0 until a second message has come, and then takes each in turn', async () => {
    const { requests, answers } = await exchange(6, { outboundStreams: 2 }, { outboundStreams: 3 });
    expect(requests).toEqual([0, 1, 2, 0, 1, 2].map((stream) => ({ stream })));
    expect(streams(answers)).toEqual([1, 0, 1, 0, 1, 0]);
  });

  test('the inboundStreams of the peer bound ours', async () => {
    expect(streams((await exchange(4, { inboundStreams: 2 }, {})).requests)).toEqual([0, 1, 0, 1]);
  });

  test('outstream chooses the stream, modulo how many there are', async () => {
    const answer = (request) => reply(cca(request), { transportData: { outstream: 9 } });
    expect(streams((await exchange(3, { outboundStreams: 4 }, {}, answer)).answers)).toEqual([1, 1, 1]);
  });

  test.each([
    [undefined, false],
    [true, true],
    [4, true],
    [5, false],
  ])('unordered: %s with four streams is %s, after the first request', async (unordered, expected) => {
    const { requests } = await exchange(2, { packet: 'raw' }, { outboundStreams: 4, unordered });
    expect(requests.map((info) => info.unordered)).toEqual([false, expected]);
  });

  test('the PPID is 46 unless given, and 0 is accepted', async () => {
    const { requests, answers } = await exchange(1, { packet: 'raw', ppid: 0 }, { packet: 'raw' });
    expect([requests[0].ppid, answers[0].ppid]).toEqual([46, 0]);
  });

  test('packet: false gives no transportData', async () => {
    expect((await exchange(1, { packet: false }, {})).requests).toEqual([undefined]);
  });
});

test('a message larger than both default buffers is carried', async () => {
  const handler = vi.fn(cca);
  const { pgw, up } = await pair({}, {}, handler);
  await up();
  expect(await resultOf(pgw, padding(400 * KB), { timeout: 60_000 })).toBe(2001);
  expect(handler.mock.calls[0]![0].msg.AVP[0].data.equals(Buffer.alloc(400 * KB, 7))).toBe(true);
});

test('a message over sendBufferSize is dropped with a warning, and the association carries on', async () => {
  const { pgw, up, logs } = await pair({}, { sendBufferSize: 16 * KB });
  await up();
  await expect(resultOf(pgw, padding(64 * KB), { timeout: 200 })).rejects.toMatchObject({ code: 'timeout' });
  expect(logs.map(({ why }) => why)).toEqual([expect.stringMatching(/was dropped: raise sendBufferSize/)]);
  expect(await resultOf(pgw)).toBe(2001);
});

test('a peer that has paused makes calls fail with overload', async () => {
  const { ocs, pgw, up } = await pair({}, {}, never, {
    limits: { maxUnanswered: 5, maxUnsentBytes: 256 * KB },
  });
  await up();
  for (let count = 0; count < 500; count++)
    resultOf(pgw, padding(8 * KB), { timeout: 60_000 }).catch(() => {});
  await until(() => pgw.connection().traffic.unsentBytes > 256 * KB);
  expect(await steady(() => ocs.connection().traffic.messagesReceived)).toBeLessThan(200);
  await expect(resultOf(pgw)).rejects.toMatchObject({ code: 'overload' });
});

test('in-band TLS fails the association, rather than carry on in clear', async () => {
  const { ocs } = await pair({}, {}, cca, { capabilities: { 'Inband-Security-Id': [1] } });
  expect((await ocs.event('closed')).reason.message).toMatch(/which SCTP has only from the first byte/);
});

test('an rto that the kernel would refuse is named', async () => {
  await expect(pair({ rto: { min: 500, max: 100 } })).rejects.toThrow(/rto.min \(500\) cannot be more than/);
});

test('a wrong Message Length aborts the association', async () => {
  const truncateCcr = (event, message) => {
    if (event === 'ack') return [];
    return [event === 'send' && message.readUIntBE(5, 3) === 272 ? message.subarray(0, 24) : message];
  };
  const { pgw, up, logs } = await pair({}, { messageCb: truncateCcr });
  await up();
  await expect(resultOf(pgw)).rejects.toMatchObject({ code: 'failover' });
  const lost = await until(() => logs.find(({ service }) => service === 'pgw'));
  expect(lost.why).toMatch(/aborted|ECONNRESET/);
});

test.each([{ max: 500 }, { min: 100_000 }, { initial: 50 }, { initial: 100, max: 200 }])(
  "rto %o is taken, whatever the kernel's other values",
  async (rto) => {
    const { pgw, up } = await pair({ rto }, { rto });
    await up();
    expect(await resultOf(pgw)).toBe(2001);
  },
);
