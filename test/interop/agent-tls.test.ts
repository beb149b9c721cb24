import { tcp } from 'diameter-actors';
import { describe, expect, it } from 'vitest';
import { client, refusalOf, server, startAgent, through, upsAndDowns } from '../agent/support.js';
import { eventually } from '../support/async.js';
import { Authority, authority } from '../support/certificates.js';
import { write } from '../support/files.js';
import { cca } from '../support/network.js';

describe("the agent's TLS", () => {
  const certificates = { cert: 'cert', key: 'key', ca: 'ca' };
  const listen = [{ tcp: '127.0.0.1:0', tls: true }];
  const over = (port: number, tls: object) => ({ connect: tcp({ host: '127.0.0.1', port, tls }) });

  it('protects both sides, and a certificate must name its Origin-Host', async () => {
    const { issue } = authority();
    const tls = issue('ocs.example.net', { names: ['ocs.example.net'] });
    const ocs = await server('ocs.example.net', cca, { listen: tcp({ host: '127.0.0.1', port: 0, tls }) });
    ocs.entry.tls = true;
    const agent = await startAgent({ ...through(ocs), certificates, listen }, issue('dra.example.org'));
    const pgw = await client(0, 'pgw.example.com', over(agent.port, issue('pgw.example.com')));
    expect(await pgw.servedBy()).toBe(ocs.host);
    expect(await refusalOf(agent.port, 'mme.example.com', { tls: issue('pgw.example.com') })).toMatchObject({
      resultCode: 3010,
    });
  });

  it('can begin in band', async () => {
    const { issue } = authority();
    const inband = [{ tcp: '127.0.0.1:0', tls: { inband: true } }];
    const agent = await startAgent({ certificates, listen: inband, routes: [] }, issue('dra.example.org'));
    const connect = tcp({ host: '127.0.0.1', port: agent.port, inbandTls: issue('pgw.example.com') });
    const pgw = await client(0, 'pgw.example.com', { connect, capabilities: { 'Inband-Security-Id': [1] } });
    expect(pgw.peer.secure).toBe(true);
  });

  it('takes new certificates at a reload, and drops only a peer that is revoked', async () => {
    const issuer = new Authority('Test authority');
    const issue = (host: string, days?: number[]) => ({
      ca: issuer.cert,
      ...issuer.issue(host, days, [host, '127.0.0.1']),
    });
    const dial = (host: string, tls = issue(host)) => client(0, host, over(agent.port, tls));
    const file = { certificates: { ...certificates, crl: 'crl' }, listen, routes: [] };
    const agent = await startAgent(file, { ...issue('dra.example.org'), crl: issuer.crl() });
    const stolen = issue('revoked.example.com');
    const [kept, revoked] = [await dial('kept.example.com'), await dial('revoked.example.com', stolen)];

    write(agent.at(), issue('dra.example.org', [-2, -1]));
    await expect(agent.reload()).rejects.toThrow(/certificates\.cert: .*expired/);
    const renewed = issue('dra.example.org');
    write(agent.at(), { ...renewed, crl: issuer.crl([stolen]) });
    await agent.reload();
    expect((await dial('new.example.com')).peer.certificate.toString()).toBe(renewed.cert);
    await eventually(() => expect(upsAndDowns(revoked)).toEqual(['up', 'down']));
    expect(upsAndDowns(kept)).toEqual(['up']);
  });
});
