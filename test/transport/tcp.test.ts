import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { discard, tcp } from 'diameter-actors';
import { VirtualClock } from 'diameter-actors/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { fail, gate } from '../support/async.js';
import { cca } from '../support/network.js';
import { bare, ccrBytes, cerBytes, freePort, host, resultIn, resultOf, sockets, until } from './support.js';

const isApplication = (message: Buffer | false) => message && message.readUInt32BE(8) !== 0;

function spyOn(object: any, method: string) {
  const spy = vi.spyOn(object, method);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

describe('accept', () => {
  test.each([
    ['127.0.0.1'],
    ['127.0.0.0/8'],
    ['::ffff:127.0.0.1'],
    ['::ffff:127.0.0.0/104'],
    ['^127\\.0\\.'],
    [/^127\./g],
    [['10.0.0.0/8', '::1', '127.0.0.1']],
  ])('%s lets 127.0.0.1 in again and again, though it comes IPv4-mapped', async (accept) => {
    const ocs = await sockets().server({ host: '::', accept });
    for (const _ of [1, 2]) {
      const { socket, messages } = await bare(ocs.port, false);
      socket.write(cerBytes({ 'Origin-Host': `host${_}.example.com` }));
      expect(resultIn(await until(() => messages[0]))).toBe(2001);
    }
    expect(ocs.connection().peer).toMatchObject({
      address: { address: host },
      local: { 'Host-IP-Address': [host] },
    });
  });

  test.each([['127.0.0.2'], ['10.0.0.0/8'], ['::/0'], [/^10\./], [[]]])(
    '%s resets 127.0.0.1, and logs it',
    async (accept) => {
      const { server, logs, actors } = sockets();
      const ocs = await server({ accept });
      const [error] = await once(net.connect(ocs.port, host), 'error');
      expect(error.code).toBe('ECONNRESET');
      expect(logs).toMatchObject([{ why: 'A connection from 127.0.0.1 was refused (accept)' }]);
      expect(actors('peer')).toEqual([]);
    },
  );

  test('an IPv6 range takes an IPv6 peer', async () => {
    const { server, client } = sockets();
    const ocs = await server({ host: '::1', accept: '::/127' });
    expect((await (await client(ocs.port, { host: '::1' })).event('up')).peer.address.address).toBe('::1');
  });

  test.each(['10.0.0', '10.0.0.300', '10.0.0.0/33', 'peer.example.com', '(', 7])(
    '%s is refused as a rule',
    (rule: any) => {
      expect(() => tcp({ accept: [rule] })).toThrow(/tcp.accept\[0\] must be an IP address, a CIDR range or/);
    },
  );
});

describe('options', () => {
  test.each([
    [{ prot: 1 }, /unknown option "prot".*port/],
    [{ port: 70_000 }, /tcp.port must be an integer from 0 to 65535/],
    [{ sender: true }, /tcp.sender has no meaning here/],
    [{ raddr: host }, /is called host/],
    [{ localAddress: 'here' }, /must be an IP address/],
    [{ keepAliveInitialDelay: 30 }, /keepAliveInitialDelay must be an integer from 1000 to/],
    ['127.0.0.1', /tcp must be an object/],
  ])('%o is refused', (options: any, why) => {
    expect(() => tcp(options)).toThrow(why);
  });

  test('an option of the other role rejects addTransport', async () => {
    const ocs = await sockets().service('ocs.example.net');
    await expect(ocs.addTransport({ connect: tcp({ host, port: 0, accept: host }) })).rejects.toThrow(
      /accept is for listen/,
    );
    await expect(ocs.addTransport({ connect: tcp({ host, port: 0 }) })).rejects.toThrow(/cannot be 0/);
    await expect(ocs.addTransport({ listen: tcp({ host, port: 0, localPort: 1 }) })).rejects.toThrow(
      /are for connect/,
    );
  });

  test('localAddress and localPort bind a dialler', async () => {
    const { server, client } = sockets();
    const ocs = await server();
    const localPort = await freePort();
    await client(ocs.port, { localAddress: host, localPort });
    expect((await ocs.event('up')).peer.address).toEqual({ address: host, port: localPort });
  });

  test('the first Host-IP-Address that this machine has is the default local address', async () => {
    const { server, client } = sockets();
    const connect = spyOn(net, 'connect');
    const capabilities = { 'Host-IP-Address': ['192.0.2.1', host] };
    const ocs = await server({ host: undefined }, { capabilities });
    const { peer } = await (await client(ocs.port, {}, { capabilities })).event('up');
    expect(ocs.listener.address.address).toBe(host);
    expect(connect.mock.lastCall![0]).toMatchObject({ localAddress: host });
    expect(peer.remote['Host-IP-Address']).toEqual(['192.0.2.1', host]);
  });

  test('the name is looked up afresh for each dial', async () => {
    const { server, client } = sockets();
    const ocs = await server();
    const lookup = vi.fn((_name, _options, done) => done(null, host, 4));
    lookup.mockImplementationOnce((_name, _options, done) => setImmediate(done, new Error('Not yet')));
    const pgw = await client(ocs.port, { host: 'ocs.example.net', family: 4, lookup }, { connectTimer: 10 });
    await pgw.event('up');
    expect((await pgw.event('closed')).reason.message).toBe('Not yet');
  });
});

describe('a listener', () => {
  test('on a port in use rejects addTransport, and the port is free once it is removed', async () => {
    const ocs = await sockets().server();
    const again = { listen: tcp({ host, port: ocs.port }) };
    await expect(ocs.addTransport(again)).rejects.toMatchObject({
      code: 'listen',
      message: expect.stringMatching(`Cannot listen on tcp 127.0.0.1:${ocs.port}: .*address already in use`),
    });
    await ocs.removeTransport(ocs.listener);
    expect((await ocs.addTransport(again)).address.port).toBe(ocs.port);
  });

  test('logs a failed accept and carries on', async () => {
    const createServer = spyOn(net, 'createServer');
    const { server, client, logs } = sockets();
    const ocs = await server();
    for (const _ of [1, 2]) createServer.mock.results[0]!.value.emit('error', new Error('accept ENOBUFS'));
    await (await client(ocs.port)).event('up');
    expect(logs.map(({ why }) => why)).toEqual(['accept ENOBUFS', 'accept ENOBUFS']);
  });

  test('names each connection after its remote end', async () => {
    const { server, actors } = sockets();
    const { socket } = await bare((await server()).port);
    expect(actors('transport').map(({ name }) => name)).toEqual([`tcp 127.0.0.1:${socket.localPort}`]);
  });
});

test('the answers to requests that came together leave in one write', async () => {
  const ocs = await sockets().server();
  const { socket, messages } = await bare(ocs.port);
  socket.write(Buffer.concat(Array.from({ length: 64 }, (_, id) => ccrBytes(id))));
  const write = spyOn(net.Socket.prototype, 'write');
  await until(() => messages.length === 64);
  expect(write).toHaveBeenCalledOnce();
});

describe('fragmentTimer', () => {
  async function stalled(tcpOptions = {}, transportOptions = {}, handler: any = cca) {
    const clock = new VirtualClock();
    const { server, actors, logs } = sockets({ clock });
    const ocs = await server(tcpOptions, transportOptions, handler);
    const { socket, messages } = await bare(ocs.port);
    await ocs.event('up');
    /** Writes, and waits until the transport has had its turn. */
    async function write(bytes: Buffer) {
      await new Promise((resolve) => socket.write(bytes, resolve));
      await sleep(30);
    }
    return { clock, ocs, write, messages, logs, isOpen: () => actors('peer').length === 1 };
  }

  test('an unfinished message is a length error at the second timeout with no new byte', async () => {
    const { clock, write, isOpen, logs } = await stalled();
    await write(ccrBytes(2).subarray(0, 40));
    await clock.advance(1999);
    expect(isOpen()).toBe(true);
    await clock.advance(1);
    expect(isOpen()).toBe(false);
    expect(logs).toMatchObject([{ why: expect.stringContaining('invalid Message Length') }]);
  });

  test('a message that keeps trickling in is served', async () => {
    const { clock, write, messages } = await stalled({ fragmentTimer: 100 });
    const request = ccrBytes(2);
    for (let at = 0; at < request.length; at += 30) {
      await write(request.subarray(at, at + 30));
      await clock.advance(99);
    }
    expect(resultIn(await until(() => messages[0]))).toBe(2001);
  });

  test('with lengthErrors: discard, the stream starts afresh after the fragment', async () => {
    const { clock, write, messages } = await stalled({}, { lengthErrors: 'discard' });
    await write(ccrBytes(2).subarray(0, 40));
    await clock.advance(2000);
    await write(ccrBytes(3));
    expect((await until(() => messages[0])).readUInt32BE(12)).toBe(3);
  });

  test('Infinity waits for ever', async () => {
    const { clock, write, isOpen } = await stalled({ fragmentTimer: Number.POSITIVE_INFINITY });
    await write(ccrBytes(2).subarray(0, 40));
    await clock.advance(20_000);
    expect(isOpen()).toBe(true);
  });

  test('it does not fire because we paused', async () => {
    const { open, promise } = gate();
    const slow = (request) => promise.then(() => cca(request));
    const { clock, write, messages, isOpen } = await stalled({}, { limits: { maxUnanswered: 1 } }, slow);
    await write(Buffer.concat([ccrBytes(2), ccrBytes(3), ccrBytes(4).subarray(0, 40)]));
    await write(ccrBytes(4).subarray(40));
    await clock.advance(10_000);
    expect(isOpen()).toBe(true);
    open();
    await until(() => messages.length === 3);
    expect(messages.map(resultIn)).toEqual([2001, 2001, 2001]);
  });
});

describe('messageCb', () => {
  test('sees recv, send and ack for an answered request, and an ack of false for a discarded one', async () => {
    const seen: string[] = [];
    const messageCb = (event, message) => {
      seen.push(`${event} ${message ? message.readUInt32BE(12) : message}`);
      return event === 'ack' ? [] : [message];
    };
    const handler = (request) => (request.header.hopByHopId === 3 ? discard() : cca(request));
    const { socket, messages } = await bare((await sockets().server({ messageCb }, {}, handler)).port);
    socket.write(ccrBytes(2));
    await until(() => messages[0]);
    socket.write(ccrBytes(3));
    await until(() => seen.length === 8);
    expect(seen).toEqual(['recv 1', 'send 1', 'ack 1', 'recv 2', 'send 2', 'ack 2', 'recv 3', 'ack false']);
  });

  test('can drop a message, send one back, and pass on several', async () => {
    const echo = ccrBytes(99);
    const actions = {
      2: [],
      3: ['send', echo, 'recv', ccrBytes(4), { message: ccrBytes(5), transportData: 'mine' }],
    };
    const messageCb = (event, message) =>
      event === 'ack' ? [] : (event === 'recv' && actions[message.readUInt32BE(12)]) || [message];
    const handler = vi.fn(cca);
    const { socket, messages } = await bare((await sockets().server({ messageCb }, {}, handler)).port);
    socket.write(Buffer.concat([ccrBytes(2), ccrBytes(3)]));
    await until(() => messages.length === 3);
    expect(messages.map((each) => each.readUInt32BE(12))).toEqual([99, 4, 5]);
    expect(handler.mock.calls.map(([request]) => request.transportData)).toEqual([undefined, 'mine']);
  });

  test('stops and restarts reading, with a callback of its own for each connection', async () => {
    const counting = (open: number) => (event, message) => {
      if (!isApplication(message) || event === 'send') return event === 'ack' ? [] : [message];
      return event === 'recv' ? [message, false, counting(open + 1)] : [open === 1, counting(open - 1)];
    };
    const waiting: (() => void)[] = [];
    const slow = (request) => new Promise((resolve) => waiting.push(() => resolve(cca(request))));
    const { server, client } = sockets();
    const ocs = await server({ messageCb: counting(0) }, {}, slow);
    const { socket } = await bare(ocs.port);
    socket.write(ccrBytes(2));
    await until(() => waiting.length === 1);
    socket.write(ccrBytes(3));
    await sleep(100);
    expect(waiting).toHaveLength(1);

    const pgw = await client(ocs.port);
    await pgw.event('up');
    const call = resultOf(pgw);
    (await until(() => waiting[1]))();
    expect(await call).toBe(2001);
    waiting[0]!();
    await until(() => waiting.length === 3);
  });

  test.each([
    [fail, /boom/],
    [() => undefined, /must return an array/],
    [async () => fail(), /must return an array/],
    [() => [7], /action must be/],
  ])('a faulty one ends its connection, and says why (%#)', async (messageCb, why) => {
    const ocs = await sockets().server({ messageCb });
    (await bare(ocs.port, false)).socket.write(cerBytes());
    expect((await ocs.event('closed')).reason.message).toMatch(why);
  });
});
