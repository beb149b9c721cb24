import { constants, createPrivateKey, generateKeyPairSync, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import tls from 'node:tls';
import { tcp } from 'diameter-actors';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { fail } from '../support/async.js';
import { authority } from '../support/certificates.js';
import { ccrBytes, ceaBytes, cerBytes, collect, resultIn } from './bare-peer.js';
import { host, sockets, until } from './support.js';

const { ca, issue } = authority();
const OCS = issue('ocs.example.net');
const PGW = issue('pgw.example.com');
const NAMED = { ...PGW, servername: 'ocs.example.net' };
const OTHER_ALGORITHM = generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' });

async function pair(serverTls: object, clientTls: object, serverOptions = {}) {
  const node = sockets();
  const ocs = await node.server({ tls: serverTls }, serverOptions);
  return { ocs, pgw: await node.client(ocs.port, { tls: clientTls }) };
}

test.each([
  [{ tls: { ...OCS, key: PGW.key } }, /tcp.tls cannot be used: key values mismatch/],
  [{ tls: { ...OCS, key: OTHER_ALGORITHM } }, /tcp.tls.cert needs its own private key/],
  [{ tls: { cert: OCS.cert } }, /tcp.tls.cert needs its own private key/],
  [{ tls: { key: OCS.key } }, /tcp.tls.key needs cert/],
  [{ tls: { ca: './ca.pem' } }, /tcp.tls.ca must be PEM text/],
  [{ tls: { ca: [ca, new X509Certificate(ca).raw] } }, /tcp.tls.ca\[1\] must be PEM text/],
  [{ tls: { ca: null } }, /tcp.tls.ca must be PEM text/],
  [{ tls: { ca: OCS.key } }, /tcp.tls.ca cannot be used/],
  [{ tls: { ca: ca.replaceAll('\n', '\\n') } }, /tcp.tls.ca cannot be used/],
  [{ tls: { rejectUnauthorised: false } }, /rejectUnauthorized/],
  [{ tls: OCS, inbandTls: OCS }, /not both/],
])('wrong TLS options are refused at once (%#)', (options: any, why) => {
  expect(() => tcp(options)).toThrow(why);
});

test('Buffers, lists and a key with its own passphrase are taken', async () => {
  const passphrase = 'open sesame';
  const pem = createPrivateKey(OCS.key).export({
    type: 'pkcs8',
    format: 'pem',
    cipher: 'aes-128-cbc',
    passphrase,
  });
  const { pgw } = await pair(
    { ca: [authority('Another').ca, Buffer.from(ca)], cert: [OCS.cert + ca], key: [{ pem, passphrase }] },
    { ca: Buffer.from(ca), cert: Buffer.from(PGW.key + PGW.cert), key: Buffer.from(PGW.cert + PGW.key) },
  );
  expect((await pgw.event('up')).peer.certificate.subject).toBe('CN=ocs.example.net');
});

test('a TLS listener with no certificate rejects addTransport', async () => {
  await expect(sockets().server({ tls: { ca } })).rejects.toThrow(
    'tcp.tls needs cert and key, or pfx, to listen',
  );
});

test("Node's limit on a handshake does not cut a longer capxTimeout short", async () => {
  const setTimeout = vi.spyOn(tls.TLSSocket.prototype, 'setTimeout');
  onTestFinished(() => setTimeout.mockRestore());
  await (await pair(OCS, PGW, { capxTimeout: 600_000 })).ocs.event('up');
  expect(setTimeout.mock.calls.filter(([delay]) => delay > 0 && delay < 600_000)).toEqual([]);
});

describe('servername', () => {
  test('may be an address, which is verified but is not sent as SNI', async () => {
    const SNICallback = vi.fn((_name, done) => done(null));
    const elsewhere = issue('ocs.example.net', { names: ['192.0.2.7'] });
    const { pgw } = await pair({ ...elsewhere, SNICallback }, { ...PGW, servername: '192.0.2.7' });
    await pgw.event('up');
    expect(SNICallback).not.toHaveBeenCalled();
    const wrong = await pair(OCS, { ...PGW, servername: '192.0.2.7' });
    expect((await wrong.pgw.event('closed')).reason.message).toMatch(/192.0.2.7 is not in/);
  });
});

describe('checkServerIdentity', () => {
  test('replaces the check of the name', async () => {
    const checkServerIdentity = vi.fn();
    await (await pair(OCS, { ...PGW, servername: 'alias.example.net', checkServerIdentity })).pgw.event('up');
    expect(checkServerIdentity.mock.calls).toMatchObject([
      ['alias.example.net', { subject: { CN: 'ocs.example.net' } }],
    ]);
  });

  test.each([
    ['returns an error', () => new Error('Not our server'), /Not our server/],
    ['throws', fail, /boom/],
    ['returns false', () => false, /must return undefined or an Error/],
    ['is async', async () => fail(), /must return undefined or an Error/],
  ])('refuses the server if it %s', async (_, checkServerIdentity, why) => {
    const { pgw } = await pair(OCS, { ...PGW, checkServerIdentity });
    expect((await pgw.event('closed')).reason.message).toMatch(why);
  });
});

describe('SNICallback', () => {
  const choosing = (options: object) => (_name, done) => done(null, tls.createSecureContext(options));

  test('chooses the certificate', async () => {
    const { pgw } = await pair({ ca, SNICallback: choosing(OCS) }, NAMED);
    expect((await pgw.event('up')).peer.certificate.subject).toBe('CN=ocs.example.net');
  });

  test("gives a context whose authorities replace the listener's", async () => {
    const { ocs } = await pair({ ...OCS, SNICallback: choosing({ ...OCS, ca: undefined }) }, NAMED);
    expect((await ocs.event('closed')).reason.message).toMatch(/its certificate was refused/);
  });

  test.each([
    ['throws', fail],
    ['rejects', async () => fail()],
  ])('ends only its connection if it %s', async (_, SNICallback) => {
    const { ocs } = await pair({ ...OCS, SNICallback }, NAMED);
    expect((await ocs.event('closed')).reason.message).toMatch(/boom/);
  });
});

describe('renegotiation', () => {
  /** A bare TLS 1.2 server that our dialler is up with. */
  async function dialled(secureOptions: number) {
    const server = tls.createServer({ ...OCS, maxVersion: 'TLSv1.2', secureOptions }).listen(0, host);
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const accepted = once(server, 'secureConnection');
    const pgw = await sockets().client((server.address() as AddressInfo).port, { tls: PGW });
    const [socket] = await accepted;
    const messages = collect(socket);
    socket.write(ceaBytes(await until(() => messages.shift())));
    await pgw.event('up');
    return { pgw, socket, messages };
  }
  const AFRESH = constants.SSL_OP_NO_SESSION_RESUMPTION_ON_RENEGOTIATION;

  test.each([0, AFRESH])('by a server that keeps its certificate is allowed (%#)', async (secureOptions) => {
    const { socket, messages } = await dialled(secureOptions);
    await new Promise((resolve) => socket.renegotiate({}, resolve));
    socket.write(ccrBytes(2));
    expect(resultIn(await until(() => messages[0]))).toBe(2001);
  });

  test('by a server with another certificate ends the connection', async () => {
    const { pgw, socket } = await dialled(AFRESH);
    socket.setKeyCert(issue('hss.example.net'));
    socket.renegotiate({}, () => {});
    await pgw.event('down');
    expect(pgw.info('transport')[0].lastError).toMatch(/renegotiated with another certificate/);
  });

  test('by a client ends the connection', async () => {
    const ocs = await sockets().server({ tls: OCS });
    const socket = tls.connect({ ...PGW, host, port: ocs.port, maxVersion: 'TLSv1.2' });
    const messages = collect(socket);
    socket.write(cerBytes());
    await until(() => messages[0]);
    socket.renegotiate({}, () => {});
    await ocs.event('down');
    expect(ocs.info('transport')[0].lastError).toMatch(/renegotiation disabled/);
  });
});
