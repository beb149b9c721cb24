import net from 'node:net';
import { tcp } from 'diameter-actors';
import { VirtualClock } from 'diameter-actors/testing';
import { describe, expect, test, vi } from 'vitest';
import { exactlyAfter } from '../support/async.js';
import { authority } from '../support/certificates.js';
import { closedReasons, eventTypes } from '../support/events.js';
import { bare, bareInStep, bareServer, ceaBytes, cerBytes } from './bare-peer.js';
import { host, offering, padding, resultOf, sockets, until } from './support.js';

const { ca, issue } = authority();
const stranger = authority('Another authority');
const OCS = issue('ocs.example.net');
const PGW = issue('pgw.example.com');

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
    const clock = new VirtualClock();
    const ocs = await sockets({ clock }).server({ [option]: OCS }, { ...shared, capxTimeout: 200 });
    const { write, socket } = await bareInStep(ocs.port, clock, false);
    if (option === 'inbandTls') await write(cerBytes({ 'Inband-Security-Id': [1] }));
    await exactlyAfter(clock, 200, () => closedReasons(ocs).length === 1);
    await until(() => socket.closed);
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
    const downs = await Promise.all([ocs.event('down'), pgw.event('down')]);
    expect(downs.map(({ peer }) => peer.host)).toEqual(['pgw.example.com', 'ocs.example.net']);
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
  const { socket, messages } = await bare(ocs.port, false);
  socket.write(cerBytes());
  await until(() => socket.closed);
  expect(messages).toEqual([]);
  expect((await ocs.event('closed')).reason.message).toMatch(/^TLS with 127.0.0.1:\d+ failed: /);
});

test('the default port is 5868 with TLS at connect, and 3868 in band', () => {
  expect(tcp({ host, tls: PGW }).name).toBe('tls 127.0.0.1:5868');
  expect(tcp({ host, inbandTls: PGW }).name).toBe('tcp 127.0.0.1:3868');
});
