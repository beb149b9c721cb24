import { once } from 'node:events';
import tls from 'node:tls';
import { encode } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import { expect, test } from 'vitest';
import { authority } from '../support/certificates.js';
import { listenTo } from '../support/recorders.js';
import { bare, ccrBytes, cerBytes, collect } from './bare-peer.js';
import { host, sockets, until } from './support.js';

function withLength(length: number): Buffer {
  const bin = ccrBytes(2);
  bin.writeUIntBE(length, 1, 3);
  return bin;
}

const ending = (socket) =>
  once(socket, 'end').then(
    () => 'closed',
    ({ code }) => code,
  );

test.each([
  ['a Message Length below the header', withLength(8), 'ECONNRESET'],
  ['a Message Length that is no multiple of 4', withLength(21), 'ECONNRESET'],
  ['a second CER', cerBytes(), 'closed'],
])('%s ends the TCP connection', async (_, bytes, how) => {
  const { socket } = await bare((await sockets().server()).port);
  socket.write(bytes);
  expect(await ending(socket)).toBe(how);
});

test('a wrong Message Length resets a TLS connection too', async () => {
  const { ca, issue } = authority();
  const { port } = await sockets().server({ tls: { ca, ...issue('ocs.example.net') } });
  const socket = tls.connect({ host, port, servername: 'ocs.example.net', ca, ...issue('bare.example.com') });
  const messages = collect(socket);
  socket.write(cerBytes());
  await until(() => messages.shift());
  socket.write(withLength(8));
  expect(await ending(socket)).toBe('ECONNRESET');
});

test('a TLS peer that closes behind a wrong Message Length leaves no socket open', async () => {
  const { issue } = authority();
  const { port } = await sockets().server({ tls: issue('ocs.example.net') });
  const open = new Set();
  listenTo('net.server.socket', ({ socket }) => open.add(socket.on('close', () => open.delete(socket))));

  // Enough requests go first that the peer's close is being answered when their turn comes.
  for (const count of [1000, 2000, 3000, 4000, 5000, 7000]) {
    const socket = tls.connect({ host, port, ...issue('bare.example.com') });
    const messages = collect(socket);
    const origin = { 'Origin-Host': `host${count}.example.com`, 'Origin-Realm': 'example.com' };
    socket.write(cerBytes(origin));
    await until(() => messages[0] && open.size === 1);
    const dwr = encode(base, { name: 'DWR', msg: origin }).bin;
    socket.end(Buffer.concat([...Array(count).fill(dwr), withLength(8)]));
    await expect.poll(() => open.size, { timeout: 20_000, interval: 5 }).toBe(0);
  }
});
