import { readdirSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { reply, updateTls } from 'diameter-actors';
import { sctp } from 'diameter-actors/sctp';
import { transportConformance } from 'diameter-actors/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { sendMessage } from '../../actors/transport/sctp/messages.js';
import { SctpSocket } from '../../actors/transport/sctp/socket.js';
import { Authority } from '../support/certificates.js';
import { eventTypes } from '../support/events.js';
import { cca, ccr } from '../support/network.js';
import { host, padding, resultOf, sockets, until } from '../transport/support.js';

const root = new Authority('Root');
const OCS = { ca: root.cert, ...root.issue('ocs.example.net') };
const PGW = { ca: root.cert, ...root.issue('pgw.example.com') };
const rto = { min: 20, max: 500 };

async function pair(server: object = {}, client: object = {}, handler: any = cca) {
  const node = sockets();
  const ocs = await node.service('ocs.example.net', handler);
  const pgw = await node.service('pgw.example.com');
  const listen = sctp({ host, port: 0, rto, tls: OCS, ...server });
  const { port } = (await ocs.addTransport({ listen })).address;
  await pgw.addTransport({ connect: sctp({ host, port, rto, tls: PGW, ...client }) });
  return { ...node, ocs, pgw, listen, port };
}

describe('on one stream', () => {
  const create = () => ({
    listen: sctp({ host, port: 0, rto, tls: OCS }),
    connect: (address) => sctp({ host, port: address.port, rto, tls: PGW }),
  });
  for (const { name, run } of transportConformance(create, { timeout: 30_000 })) test(name, run);
});

test.each([
  ['TLSv1.2', 1],
  ['TLSv1.3', 4],
])(
  '%s on %i streams carries calls of any size, and a stop leaves nothing open',
  async (maxVersion, outboundStreams) => {
    const descriptors = () => readdirSync('/proc/self/fd').length;
    const before = descriptors();
    const messageCb = vi.fn((event, message) => (event === 'ack' ? [] : [message]));
    const { ocs, pgw, diameter, logs } = await pair(
      { outboundStreams, tls: { ...OCS, maxVersion } },
      { outboundStreams, messageCb },
    );
    expect((await pgw.event('up')).peer).toMatchObject({
      secure: true,
      certificate: { subject: 'CN=ocs.example.net' },
    });
    expect((await ocs.event('up')).peer.certificate.subject).toBe('CN=pgw.example.com');
    const seen = new Set();
    await until(
      async () =>
        seen.add((await pgw.call('cc', 'CCR', ccr())).transportData.stream).size === outboundStreams,
    );
    const sizes = [10, 20_000, 900_000, 16_384, 300_000];
    const results = sizes.map((size) => resultOf(pgw, padding(size), { timeout: 60_000 }));
    expect(await Promise.all(results)).toEqual(sizes.map(() => 2001));
    await until(() => pgw.connection().traffic.unsentBytes === 0);
    const count = (kind: string) => messageCb.mock.calls.filter(([event]) => event === kind).length;
    await until(() => count('ack') === count('send'));
    await diameter.stop();
    expect(logs).toEqual([]);
    expect(descriptors()).toBeLessThanOrEqual(before);
  },
);

test('one stream is offered by default, whatever the peer would take, on port 5868', async () => {
  const { pgw } = await pair({ outboundStreams: 4 });
  await pgw.event('up');
  for (let count = 0; count < 8; count++)
    expect((await pgw.call('cc', 'CCR', ccr())).transportData).toEqual({ stream: 0 });
  expect(sctp({ host, tls: PGW }).name).toBe('tls/sctp 127.0.0.1:5868');
});

test('outstream chooses the stream', async () => {
  const handler = (request) => reply(cca(request), { transportData: { outstream: 6 } });
  const { pgw } = await pair({ outboundStreams: 4 }, { outboundStreams: 4 }, handler);
  await pgw.event('up');
  await until(async () => (await pgw.call('cc', 'CCR', ccr())).transportData.stream === 2);
  for (let count = 0; count < 4; count++)
    expect((await pgw.call('cc', 'CCR', ccr())).transportData.stream).toBe(2);
});

test('the certificate must have the name that was dialled, not the address that it gave', async () => {
  const checkServerIdentity = vi.fn(() => new Error('Not our server'));
  const { pgw } = await pair({}, { host: 'localhost', tls: { ...PGW, checkServerIdentity } });
  expect((await pgw.event('closed')).reason.message).toMatch(/TLS with .* failed: Not our server/);
  expect(checkServerIdentity).toHaveBeenCalledWith('localhost', expect.anything());
});

test.each([
  [
    'a stranger',
    { ...PGW, ...new Authority('Other').issue('pgw') },
    /certificate was refused/,
    /refuses our certificate/,
  ],
  [
    'a peer with no certificate',
    { ca: root.cert },
    /did not return a certificate/,
    /certificate required|requires a cert/,
  ],
  ['a peer in clear', undefined, /TLS with .* failed/, /./],
])('%s is refused, and both ends say why', async (_, tls, listener, dialler) => {
  const { ocs, pgw } = await pair({}, { tls });
  expect((await ocs.event('closed')).reason.message).toMatch(listener);
  expect((await pgw.event('closed')).reason.message).toMatch(dialler);
  expect(eventTypes(ocs)).not.toContain('up');
});

test('a listener needs a certificate', async () => {
  await expect(pair({ tls: { ca: root.cert } })).rejects.toThrow(
    'sctp.tls needs cert and key, or pfx, to listen',
  );
});

test('every stream must bring the same certificate', async () => {
  const SNICallback = (_name, give) =>
    give(null, createSecureContext({ ...OCS, ...root.issue('ocs.example.net') }));
  const { pgw } = await pair(
    { outboundStreams: 2, tls: { ...OCS, SNICallback } },
    { outboundStreams: 2, tls: { ...PGW, servername: 'localhost' } },
  );
  expect(await until(() => pgw.info('transport')[0].lastError)).toMatch(
    /another certificate on SCTP stream 1/,
  );
});

test('updateTls keeps an association until its peer is revoked', async () => {
  const { ocs, pgw, listen } = await pair({ outboundStreams: 2 }, { outboundStreams: 2 });
  await pgw.event('up');
  await until(async () => (await pgw.call('cc', 'CCR', ccr())).transportData.stream === 1);
  updateTls(listen, { ...root.issue('renewed.example.net'), crl: root.crl() });
  expect(await resultOf(pgw)).toBe(2001);
  updateTls(listen, { crl: root.crl([PGW]) });
  await Promise.all([ocs.event('down'), pgw.event('down')]);
  expect(ocs.info('transport')[0].lastError).toMatch(/has been revoked/);
});

test.each([
  ['sends on a stream that has no pair', 2, 'close', /stream 2, which has no pair/],
  ['shuts down within a record', 0, 'close', /TLS with .* failed/],
  ['aborts within a record', 1, 'abort', /TLS with .* failed|aborted|ECONNRESET/],
] as const)('a client that %s loses its own association at once', async (_, stream, end, why) => {
  const { ocs, pgw, port, actors } = await pair({ outboundStreams: 2, inboundStreams: 3 });
  await pgw.event('up');
  const socket = SctpSocket.open([host]);
  onTestFinished(() => socket.close());
  socket.connect({ address: host, port });
  await until(() => actors('transport', 'ocs').length === 2);
  const message = Buffer.from('1603010200010001', 'hex');
  sendMessage(socket.fd, { message, stream, unordered: false, transportData: undefined }, 0);
  socket[end]();
  expect((await ocs.event('closed')).reason.message).toMatch(why);
  expect(await resultOf(pgw)).toBe(2001);
});
