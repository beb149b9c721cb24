import { once } from 'node:events';
import tls from 'node:tls';
import { expect, test } from 'vitest';
import { authority } from '../support/certificates.js';
import { bare, ccrBytes, cerBytes, collect, host, sockets, until } from './support.js';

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
