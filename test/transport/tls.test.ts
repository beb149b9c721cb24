import { once } from 'node:events';
import net from 'node:net';
import { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { tcp } from 'diameter-actors';
import { describe, expect, test, vi } from 'vitest';
import { authority } from '../support/certificates.js';
import { eventTypes } from '../support/events.js';
import { cca } from '../support/network.js';
import {
  bare,
  bareServer,
  ccrBytes,
  ceaBytes,
  cerBytes,
  collect,
  host,
  padding,
  resultIn,
  resultOf,
  sockets,
  until,
} from './support.js';

const { ca, issue } = authority();
const stranger = authority('Another authority');
const OCS = issue('ocs.example.net');
const PGW = issue('pgw.example.com');
const offering = (...ids: number[]) => ({ capabilities: { 'Inband-Security-Id': ids } });

describe.each([
  ['tls', {}],
  ['inbandTls', offering(1)],
])('with %s', (option, shared) => {
  async function pair(serverTls: object, clientTls: object, serverOptions = {}, clientOptions = {}) {
    const node = sockets();
    const ocs = await node.server({ [option]: serverTls }, { ...shared, ...serverOptions });
    const pgw = await node.client(ocs.port, { [option]: clientTls }, { ...shared, ...clientOptions });
    return { ...node, ocs, pgw };
  }

  test.each(['TLSv1.2', 'TLSv1.3'])(
    '%s carries calls, and each end sees the certificate of the other',
    async (maxVersion) => {
      const capabilitiesCb = vi.fn((..._: any[]) => 'ok');
      const { ocs, pgw, logs, diameter } = await pair({ ...OCS, maxVersion }, PGW, { capabilitiesCb });
      const { peer } = await pgw.event('up');
      expect(await resultOf(pgw)).toBe(2001);
      expect(await resultOf(pgw, padding(2 ** 20))).toBe(2001);

      expect([peer.secure, peer.certificate.subject]).toEqual([true, 'CN=ocs.example.net']);
      const [seen, { upgrading }] = capabilitiesCb.mock.lastCall!;
      expect([seen.secure, seen.certificate.subject, upgrading]).toEqual([true, 'CN=pgw.example.com', false]);
      await until(() => pgw.connection().traffic.unsentBytes + ocs.connection().traffic.unsentBytes === 0);
      await diameter.stop();
      expect(logs).toEqual([]);
    },
  );

  test('nothing of a call can be read on the wire', async () => {
    const { server, client } = sockets();
    const ocs = await server({ [option]: OCS }, shared);
    let wire = '';
    const port = await bareServer((socket) => {
      socket.on('data', (chunk) => {
        wire += chunk.toString('latin1');
      });
      socket.pipe(net.connect(ocs.port, host).on('error', () => {})).pipe(socket);
    });
    const pgw = await client(port, { [option]: PGW }, shared);
    await pgw.event('up');
    expect(await resultOf(pgw)).toBe(2001);
    expect(wire).not.toContain('32251@3gpp.org');
    expect(wire.includes('diameter-actors')).toBe(option === 'inbandTls');
  });

  test.each([
    ['from another authority', { ...stranger.issue('pgw.example.com'), ca }, /UNABLE_TO_VERIFY|SELF_SIGNED/],
    ['that has expired', issue('pgw.example.com', { expired: true }), /CERT_HAS_EXPIRED/],
    ['that is missing', { ca }, /did not return a certificate/],
  ])('a client certificate %s is refused, and the event and the log say why', async (_, clientTls, why) => {
    const { ocs, logs } = await pair(OCS, clientTls);
    const { reason } = await ocs.event('closed');
    expect(reason).toMatchObject({ type: 'transport', message: expect.stringMatching(why) });
    expect(logs).toContainEqual(expect.objectContaining({ why: reason.message }));
    expect(eventTypes(ocs)).not.toContain('up');
  });

  test.each([
    ['from another authority', { ...stranger.issue('ocs.example.net'), ca }, /unable to verify|self-signed/],
    ['that has expired', issue('ocs.example.net', { expired: true }), /has expired/],
    ['for another host', issue('other.example.net', { names: ['other.example.net'] }), /does not match/],
  ])('a server certificate %s is refused', async (_, serverTls, why) => {
    const { pgw } = await pair(serverTls, PGW);
    expect((await pgw.event('closed')).reason.message).toMatch(why);
    expect(eventTypes(pgw)).not.toContain('up');
  });

  test('servername is the name that the certificate of the server must have', async () => {
    const named = issue('ocs.example.net', { names: ['ocs.example.net'] });
    const { pgw } = await pair(named, { ...PGW, servername: 'ocs.example.net' });
    expect((await pgw.event('up')).peer.secure).toBe(true);
  });

  test('a certificate that was let through unverified is not shown on the peer', async () => {
    const { ocs } = await pair(
      { ...OCS, rejectUnauthorized: false },
      { ...stranger.issue('pgw.example.com'), ca },
    );
    expect((await ocs.event('up')).peer).toMatchObject({ secure: true, certificate: undefined });
  });

  test('verifyOriginHost takes a certificate that names the Origin-Host, in any case', async () => {
    const verify = { verifyOriginHost: true };
    const { pgw } = await pair(OCS, issue('PGW.example.com'), verify, verify);
    await pgw.event('up');
    expect(await resultOf(pgw)).toBe(2001);
  });

  test.each([
    ['names another host', OCS, issue('mme.example.com'), /does not name "pgw.example.com"/],
    ['was not asked for', { ...OCS, requestCert: false }, PGW, /no verified certificate/],
  ])('verifyOriginHost refuses a peer whose certificate %s', async (_, serverTls, clientTls, why) => {
    const { ocs } = await pair(serverTls, clientTls, { verifyOriginHost: true });
    const { reason } = await ocs.event('closed');
    expect(reason).toMatchObject({ type: 'refused', resultCode: 3010, message: expect.stringMatching(why) });
  });

  test('a handshake that stalls ends at capxTimeout', async () => {
    const ocs = await sockets().server({ [option]: OCS }, { ...shared, capxTimeout: 200 });
    const { socket } = await bare(ocs.port, false);
    if (option === 'inbandTls') socket.write(cerBytes({ 'Inband-Security-Id': [1] }));
    await once(socket, 'close');
    expect((await ocs.event('closed')).reason.message).toMatch(/in time|within capxTimeout/);
  });

  test('a client that hangs up in the handshake is noticed at once', async () => {
    const ocs = await sockets().server({ [option]: OCS }, { ...shared, capxTimeout: 600_000 });
    const { socket } = await bare(ocs.port, false);
    socket.end(option === 'inbandTls' ? cerBytes({ 'Inband-Security-Id': [1] }) : '');
    expect((await ocs.event('closed')).reason.type).toBe('transport');
  });

  test('a server that hangs up in the handshake is noticed at once', async () => {
    const port = await bareServer((socket) =>
      socket.once('data', (cer) =>
        socket.end(option === 'tls' ? '' : ceaBytes(cer, { 'Inband-Security-Id': [1] })),
      ),
    );
    const pgw = await sockets().client(port, { [option]: PGW }, { ...shared, capxTimeout: 600_000 });
    expect((await pgw.event('closed')).reason.type).toBe('transport');
  });

  test('the loss of a protected connection is noticed', async () => {
    const { ocs, pgw, actors, diameter } = await pair(OCS, PGW);
    await Promise.all([ocs.event('up'), pgw.event('up')]);
    diameter.debug.kill(actors('transport')[0].id);
    expect(await Promise.all([ocs.event('down'), pgw.event('down')])).toHaveLength(2);
  });
});

test('a CER that offers in-band TLS on a link that has TLS already is accepted', async () => {
  const { server, client } = sockets();
  const ocs = await server({ tls: OCS });
  const pgw = await client(ocs.port, { tls: PGW }, offering(1));
  await pgw.event('up');
  expect(await resultOf(pgw)).toBe(2001);
});

test('a CER in clear to a TLS listener gets no CEA', async () => {
  const ocs = await sockets().server({ tls: OCS });
  (await bare(ocs.port, false)).socket.write(cerBytes());
  expect((await ocs.event('closed')).reason.message).toMatch(/^TLS with 127.0.0.1:\d+ failed: /);
});

describe('in-band TLS', () => {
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
      const slowly = () => new Promise((resolve) => setTimeout(resolve, 30, 'ok'));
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
});

test('the default port is 5868 with TLS at connect, and 3868 in band', () => {
  expect(tcp({ host, tls: PGW }).name).toBe('tls 127.0.0.1:5868');
  expect(tcp({ host, inbandTls: PGW }).name).toBe('tcp 127.0.0.1:3868');
});
