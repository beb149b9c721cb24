/** What is special to TLS after the CEA. What it shares with TLS at connect is in tls.test.ts. */
import net from 'node:net';
import { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { expect, test, vi } from 'vitest';
import { authority } from '../support/certificates.js';
import { cca } from '../support/network.js';
import { bare, bareServer, ccrBytes, ceaBytes, cerBytes, collect, resultIn } from './bare-peer.js';
import { host, offering, sockets, until } from './support.js';

const { issue } = authority();
const OCS = issue('ocs.example.net');
const PGW = issue('pgw.example.com');

test('a peer that shares no Inband-Security-Id gets 5017', async () => {
  const { server, client } = sockets();
  const ocs = await server({ inbandTls: OCS }, offering(1));
  const pgw = await client(ocs.port);
  expect((await pgw.event('closed')).reason).toMatchObject({ type: 'rejected', resultCode: 5017 });
});

test('where clear is allowed and chosen, a request in the same write as the CER is served', async () => {
  const ocs = await sockets().server({ inbandTls: OCS }, offering(0, 1));
  const { socket, messages } = await bare(ocs.port, false);
  socket.write(Buffer.concat([cerBytes(), ccrBytes(2)]));
  await until(() => messages.length === 2);
  socket.write(ccrBytes(3));
  await until(() => messages.length === 3);
  expect(messages.map(resultIn)).toEqual([2001, 2001, 2001]);
  expect(ocs.connection().peer.secure).toBe(false);
});

test.each([0, 7, 10_000])(
  'a ClientHello with up to %i bytes in the same write as the CER loses none',
  async (early) => {
    const slowly = () => sleep(30, 'ok');
    const ocs = await sockets().server({ inbandTls: OCS }, { ...offering(1), capabilitiesCb: slowly });
    const socket = net.connect({ host, port: ocs.port, noDelay: true }).on('error', () => {});
    let cer: Buffer | undefined = cerBytes({ 'Inband-Security-Id': [1] });
    const eager = new Duplex({
      read() {},
      write(chunk, _encoding, done) {
        if (!cer) return void socket.write(chunk, done);
        socket.write(Buffer.concat([cer, chunk.subarray(0, early)]));
        cer = undefined;
        setTimeout(() => socket.write(chunk.subarray(early), done), 10);
      },
    });
    socket.once('data', (first) => {
      eager.push(first.subarray(first.readUIntBE(1, 3)));
      socket.on('data', (chunk) => eager.push(chunk));
    });
    const secure = tls.connect({ ...PGW, socket: eager, host }).on('close', () => socket.destroy());
    const messages = collect(secure);
    secure.write(ccrBytes(2));
    expect(resultIn(await until(() => messages[0]))).toBe(2001);
  },
);

test('a request in clear behind the CER is never served', async () => {
  const handler = vi.fn(cca);
  const ocs = await sockets().server({ inbandTls: OCS }, offering(1), handler);
  const { socket } = await bare(ocs.port, false);
  socket.write(Buffer.concat([cerBytes({ 'Inband-Security-Id': [1] }), ccrBytes(2)]));
  expect((await ocs.event('closed')).reason.message).toMatch(/^TLS with/);
  expect(handler).not.toHaveBeenCalled();
});

test('a server that hangs up in its first record, before we have begun, is noticed at once', async () => {
  let hungUp = false;
  const port = await bareServer((socket) =>
    socket.once('data', (cer) => {
      const cea = ceaBytes(cer, { 'Inband-Security-Id': [1] });
      socket.write(cea);
      until(() => capabilitiesCb.mock.lastCall).then(() =>
        socket.end(Buffer.from([22, 3]), () => {
          hungUp = true;
        }),
      );
    }),
  );
  const capabilitiesCb = vi.fn(() =>
    until(() => hungUp)
      .then(() => sleep(30))
      .then(() => 'ok'),
  );
  const pgw = await sockets().client(
    port,
    { inbandTls: PGW },
    { ...offering(1), capabilitiesCb, capxTimeout: 600_000 },
  );
  expect((await pgw.event('closed')).reason.type).toBe('transport');
});

test('a request in clear behind the CEA is never served', async () => {
  const handler = vi.fn(cca);
  const port = await bareServer((socket) =>
    socket.once('data', (cer) =>
      socket.write(Buffer.concat([ceaBytes(cer, { 'Inband-Security-Id': [1] }), ccrBytes(2)])),
    ),
  );
  const pgw = await sockets().client(port, { inbandTls: PGW }, offering(1), handler);
  expect((await pgw.event('closed')).reason.message).toMatch(/^TLS with/);
  expect(handler).not.toHaveBeenCalled();
});

test('inbandTls without the capability is an error, not a connection in clear', async () => {
  const { server, client } = sockets();
  await expect(server({ inbandTls: OCS })).rejects.toThrow(/inbandTls needs .*Inband-Security-Id/);
  const pgw = await client(await bareServer(() => {}), { inbandTls: PGW });
  expect((await pgw.event('closed')).reason.message).toMatch(/inbandTls needs/);
});

test('the capability without inbandTls fails the connection, and says why', async () => {
  const { server, client } = sockets();
  const ocs = await server({}, offering(1));
  await client(ocs.port, { inbandTls: PGW }, offering(1));
  expect((await ocs.event('closed')).reason.message).toMatch(/has no inbandTls/);
});
