import { once } from 'node:events';
import net from 'node:net';
import { tcp } from 'diameter-actors';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { freePort } from '../support/processes.js';
import { bare, ccrBytes, cerBytes, resultIn } from './bare-peer.js';
import { host, sockets, until } from './support.js';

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
    for (const number of [1, 2]) {
      const { socket, messages } = await bare(ocs.port, false);
      socket.write(cerBytes({ 'Origin-Host': `host${number}.example.com` }));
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

  test('has freed its port by the time removeTransport resolves, even with a peer connected', async () => {
    const { server, client } = sockets();
    const ocs = await server();
    await (await client(ocs.port)).event('up');
    await ocs.removeTransport(ocs.listener);
    const successor = net.createServer().listen(ocs.port, host);
    onTestFinished(() => void successor.close());
    await expect(once(successor, 'listening')).resolves.toEqual([]);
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
