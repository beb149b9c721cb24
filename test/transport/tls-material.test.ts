import { once } from 'node:events';
import tls from 'node:tls';
import { inspect } from 'node:util';
import { memory, tcp, updateTls } from 'diameter-actors';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Authority, DAY } from '../support/certificates.js';
import { eventTypes } from '../support/events.js';
import { bare, cerBytes, collect } from './bare-peer.js';
import { host, offering, resultOf, sockets, until } from './support.js';

const root = new Authority('Root');
const issuing = new Authority('Issuing', root);
const stranger = new Authority('Stranger');
const ca = root.cert;
const OCS = root.issue('ocs.example.net');
const PGW = root.issue('pgw.example.com');
const MME = root.issue('mme.example.com');
const leaf = issuing.issue('smf.example.com');
/** It presents its issuer, which the other end does not have. */
const SMF = { ...leaf, cert: leaf.cert + issuing.cert };

async function listening(material: object = {}, option = 'tls') {
  const node = sockets();
  const shared = option === 'tls' ? {} : offering(1);
  const ocs = await node.service('ocs.example.net');
  const listen = tcp({ host, port: 0, [option]: { ca, ...OCS, ...material } });
  const { port } = (await ocs.addTransport({ listen, ...shared })).address;
  let count = 0;
  async function dial(own: object, more = {}) {
    const service = await node.service(`client${++count}.example.com`);
    const connect = tcp({ host, port, [option]: { ca, ...own } });
    await service.addTransport({ connect, ...shared, ...more });
    return Object.assign(service, { connect });
  }
  const up = async (own: object, more = {}) => {
    const service = await dial(own, more);
    await service.event('up');
    expect(await resultOf(service)).toBe(2001);
    return service;
  };
  const refusal = async () => (await ocs.event('closed')).reason.message;
  return { ...node, ocs, listen, port, dial, up, refusal };
}

describe('crl', () => {
  test.each([
    ['one text', (...lists: string[]) => lists.join('')],
    ['a Buffer with other things between', (...lists: string[]) => Buffer.from(lists.join(`text\r\n${ca}`))],
    ['a list', (...lists: string[]) => lists],
  ])('counts every CRL of %s', async (_, join) => {
    const revoked = issuing.issue('revoked.example.com');
    const { up, dial, refusal } = await listening({ crl: join(root.crl(), issuing.crl([revoked])) });
    await up(SMF);
    await dial({ ...revoked, cert: revoked.cert + issuing.cert });
    expect(await refusal()).toMatch(/CERT_REVOKED/);
  });

  test.each([
    ['is cut short', root.crl() + issuing.crl().slice(0, 100)],
    ['holds none', ca],
  ])('is refused if it %s', (_, crl) => {
    expect(() => tcp({ tls: { ca, crl } })).toThrow(/tcp.tls.* cannot be used/);
  });

  describe('with a context from SNICallback', () => {
    const SNICallback = (_name, give) => give(null, tls.createSecureContext({ ca, ...OCS }));
    const servername = 'localhost';

    test.each([
      ['the peer', PGW, PGW],
      ['its issuer', issuing, SMF],
    ])('still refuses when %s is revoked', async (_, revoked, own) => {
      const { ocs, up, dial, refusal } = await listening({ SNICallback, crl: root.crl([revoked]) });
      await dial({ ...own, servername });
      expect(await refusal()).toMatch(/CERT_REVOKED/);
      expect(eventTypes(ocs)).not.toContain('up');
      await up({ ...MME, servername });
    });

    test('leaves a revoked peer unverified, if such peers are let in', async () => {
      const { ocs, up } = await listening({ SNICallback, crl: root.crl([PGW]), rejectUnauthorized: false });
      await up({ ...PGW, servername });
      expect((await ocs.event('up')).peer.certificate).toBeUndefined();
    });
  });
});

test('material is parsed once, however many connect', async () => {
  const { up, port, actors } = await listening({ crl: root.crl() });
  await up(PGW);
  const parsed = [vi.spyOn(tls, 'createSecureContext'), vi.spyOn(tls, 'createServer')];
  onTestFinished(() => void vi.restoreAllMocks());
  for (let count = 0; count < 5; count++) await bare(port, false);
  await until(() => actors('transport', 'ocs').length === 6);
  for (const spy of parsed) expect(spy).not.toHaveBeenCalled();
});

test.each(['TLSv1.2', 'TLSv1.3'] as const)('no %s session is resumed', async (maxVersion) => {
  const { port } = await listening();
  let session: Buffer | undefined;
  for (const _ of ['first', 'second']) {
    const socket = tls.connect({ host, port, ca, ...PGW, maxVersion, session });
    const messages = collect(socket);
    socket.write(cerBytes());
    await until(() => messages[0]);
    expect(socket.isSessionReused()).toBe(false);
    session = socket.getSession();
    socket.destroy();
  }
});

describe.each(['tls', 'inbandTls'])('with %s', (option) => {
  test.each([
    ['is not trusted', stranger.issue('pgw.example.com'), /refuses our certificate \(CN=pgw.*CN=Stranger/],
    ['is missing', {}, /certificate required|requires a certificate/],
  ])('a TLS 1.3 dialler is told when its certificate %s', async (_, own, why) => {
    const pgw = await (await listening({}, option)).dial(own);
    expect(await until(() => pgw.info('transport')[0].lastError)).toMatch(why);
  });

  test('a close after the peer has spoken is not blamed on the certificate', async () => {
    const { up, diameter, actors } = await listening({}, option);
    const pgw = await up(PGW);
    diameter.debug.kill(actors('transport', 'ocs')[0].id);
    await pgw.event('down');
    expect(String(pgw.info('transport')[0].lastError)).not.toMatch(/certificate/);
  });

  test('updateTls changes the certificate and authorities for new connections, and keeps the old', async () => {
    const { ocs, listen, up, dial, refusal } = await listening({}, option);
    const old = await up(PGW);
    updateTls(listen, { ca: stranger.cert, ...root.issue('renewed.example.net') });
    const next = await up(stranger.issue('mme.example.com'));
    expect((await next.event('up')).peer.certificate.subject).toBe('CN=renewed.example.net');
    expect(await resultOf(old)).toBe(2001);
    expect(eventTypes(ocs)).not.toContain('down');
    await dial(MME);
    expect(await refusal()).toMatch(/its certificate was refused/);
  });

  test.each([
    ['a peer', () => [root.crl(), issuing.crl([leaf])]],
    ["a peer's issuer", () => [root.crl([issuing]), issuing.crl()]],
  ])('revoking %s drops that connection alone', async (_, crl) => {
    const { ocs, listen, up } = await listening({}, option);
    const [pgw, smf] = [await up(PGW), await up(SMF)];
    updateTls(listen, { crl: crl() });
    await smf.event('down');
    expect((await ocs.event('down')).peer.certificate.subject).toBe('CN=smf.example.com');
    expect(await resultOf(pgw)).toBe(2001);
  });
});

describe('updateTls', () => {
  test('makes a dialler drop a revoked server, and dial again with its own new certificate', async () => {
    const { ocs, listen, up, logs } = await listening();
    const pgw = await up(PGW, { watchdogTimer: () => 50, watchdogConfig: { suspect: 0 } });
    updateTls(listen, root.issue('renewed.example.net'));
    updateTls(pgw.connect, { ...MME, crl: root.crl([OCS]) });
    await until(() => ocs.connection()?.peer.certificate.subject === 'CN=mme.example.com');
    expect(logs.map(({ why }) => why)).toContainEqual(expect.stringMatching(/has been revoked/));
  });

  test("spares a peer whose serial number another authority's CRL lists", async () => {
    const [one, other] = [new Authority('One'), new Authority('Other')];
    const [kept, dropped] = [one.issue('pgw.example.com'), other.issue('mme.example.com')];
    const { listen, up } = await listening({ ca: one.cert + other.cert });
    const [pgw, mme] = [await up(kept), await up(dropped)];
    updateTls(listen, { crl: one.crl() + other.crl([dropped]) });
    await mme.event('down');
    expect(await resultOf(pgw)).toBe(2001);
  });

  test('catches a peer that connected before it, and shakes hands after', async () => {
    const { listen, port, actors, refusal } = await listening();
    const { socket } = await bare(port, false);
    await until(() => actors('transport').length === 1);
    updateTls(listen, { crl: root.crl([PGW]) });
    socket.removeAllListeners('data');
    await once(
      tls.connect({ socket, host, ca, ...PGW }).on('error', () => {}),
      'secureConnect',
    );
    expect(await refusal()).toMatch(/CERT_REVOKED/);
  });

  test('keeps what it is not given, over a restart too, until crl is emptied', async () => {
    const { ocs, listen, dial, up, refusal, diameter, actors } = await listening();
    updateTls(listen, { crl: root.crl([PGW]) });
    updateTls(listen, { ...root.issue('renewed.example.net'), crl: undefined });
    const supervisor = () => actors('supervisor', 'ocs').find(({ name }) => name.startsWith('transport'));
    const { id } = supervisor();
    diameter.debug.kill(id);
    await until(() => supervisor()?.id !== id && supervisor()?.state === 'listening');
    await dial(PGW);
    expect(await refusal()).toMatch(/CERT_REVOKED/);
    updateTls(listen, { crl: [] });
    await up(PGW);
    expect(eventTypes(ocs)).toContain('up');
  });

  test('refuses bad material, and the old stays', async () => {
    const { listen, up } = await listening({ crl: root.crl() });
    const before = await up(PGW);
    const bad: [any, RegExp][] = [
      [{ cert: MME.cert }, /key values mismatch/],
      [{ key: MME.key, crl: root.crl([PGW]) }, /key values mismatch/],
      [{ cert: [], key: [] }, /tls.cert cannot be empty/],
      [{ ca: [] }, /tls.ca cannot be empty/],
      [{ ca: '' }, /tls.ca must be PEM/],
      [{ ca: ca + stranger.cert.slice(0, 200) }, /tls.ca cannot be used/],
      [{ ca: stranger.cert }, /No CRL is from an authority in ca/],
      [{ pfx: Buffer.from('not one') }, /tls cannot be used/],
      [root.issue('old', [-9, -1]), /CN=old expired at/],
      [root.issue('early', [1, 9]), /CN=early is not valid until/],
      [{ crl: root.crl([PGW], [-9, -1]) }, /CRL 1 of crl expired at/],
      [{ crl: root.crl([PGW]).slice(0, -60) }, /cannot be used/],
      [{ crl: new Authority('Root').crl() }, /CRL 1 was not signed by the key of CN=Root/],
      [{ rejectUnauthorized: false }, /unknown option/],
      [OCS.key, /^tls must be an object, such as { cert, key } or { crl }$/],
    ];
    for (const [changes, why] of bad) {
      const refusal = expect.objectContaining({
        code: 'invalid_option',
        message: expect.stringMatching(why),
      });
      expect(() => updateTls(listen, changes)).toThrow(refusal);
    }
    expect((await (await up(MME)).event('up')).peer.certificate.subject).toBe('CN=ocs.example.net');
    expect(await resultOf(before)).toBe(2001);
  });

  test('takes only a transport with TLS, which shows no key', () => {
    for (const transport of [tcp(), memory(), undefined as any])
      expect(() => updateTls(transport, OCS)).toThrow(/takes what tcp\(\) or sctp\(\) returned/);
    expect(inspect(tcp({ tls: OCS }), { depth: 9, showHidden: true })).not.toContain('PRIVATE');
  });
});

describe('expiry', () => {
  const warnings = (logs: any[]) => logs.map(({ why }) => why).filter((why) => /expire[sd] at/.test(why));

  test('a listener warns daily in the last fifth of its certificate, until that is replaced', async () => {
    vi.useFakeTimers({ toFake: ['Date', 'setInterval', 'clearInterval'] });
    onTestFinished(() => void vi.useRealTimers());
    const { logs, listen, diameter } = await listening(root.issue('brief', [-5, 5]));
    const after = (days: number) => vi.advanceTimersByTime(days * DAY) && warnings(logs);
    expect(after(2.9)).toEqual([]);
    expect(after(0.2)).toEqual([expect.stringMatching(/^Our TLS certificate CN=brief expires at 2/)]);
    expect(after(1)).toHaveLength(2);
    expect(after(1).at(-1)).toMatch(/CN=brief expired at/);
    const count = warnings(logs).length;
    updateTls(listen, root.issue('renewed'));
    expect(after(2)).toHaveLength(count);
    await diameter.stop();
    expect(vi.getTimerCount()).toBe(0);
  });

  test('a dialler warns of its certificate and its CRLs, at most 30 days ahead', async () => {
    const { up, logs } = await listening(root.issue('distant', [-900, 31]));
    await up({ ...root.issue('near', [-900, 29]), crl: root.crl([], [-9, 1]) });
    expect(warnings(logs)).toEqual([
      expect.stringMatching(/CN=near expires/),
      expect.stringMatching(/^CRL 1 of crl expires/),
    ]);
  });
});
