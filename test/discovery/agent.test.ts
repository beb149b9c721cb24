import { tcp } from 'diameter-actors';
import { expect, it } from 'vitest';
import { client, ofImsi, server, startAgent, upsAndDowns } from '../agent/support.js';
import { eventually } from '../support/async.js';
import { authority } from '../support/certificates.js';
import { write } from '../support/files.js';
import { cca } from '../support/network.js';
import { freePort } from '../support/processes.js';
import { address, dnsmasq, listed, REALM } from './support.js';

it("the agent's routes find their peers in DNS, and a reload ends only the searches that it drops", async () => {
  const { issue } = authority();
  const inRealm = await server(`ocs.${REALM}`);
  const tls = issue('pod.example.net', { names: ['pod.example.net', `pods.${REALM}`] });
  const pod = await server('pod.example.net', cca, { listen: tcp({ host: '127.0.0.1', port: 0, tls }) });
  const ip = '127.0.0.1';
  const dns = await dnsmasq([
    ...listed({ host: inRealm.host, port: inRealm.port, ip }),
    address({ host: `pods.${REALM}`, ip }),
  ]);
  const byHost = { discover: { host: `pods.${REALM}`, port: pod.port, tls: true, dns: dns.server } };
  const byRealm = { when: { imsi: '00101*' }, discover: { realm: REALM, dns: dns.server } };
  const certificates = { cert: 'cert', key: 'key', ca: 'ca' };
  const agent = await startAgent({ certificates, routes: [byRealm, byHost] }, issue('dra.example.org'));
  const pgw = await client(agent.port);
  const roaming = { ...ofImsi('001010000000001'), 'Destination-Realm': 'other.example' };
  expect([await pgw.servedBy(roaming), await pgw.servedBy()]).toEqual([inRealm.host, pod.host]);

  const renewed = issue('dra.example.org');
  write(agent.at(), renewed);
  await agent.reloadWith({ certificates, routes: [byHost] });
  expect(await pgw.servedBy(roaming)).toBe(pod.host);
  await eventually(() => expect([inRealm, pod].map(upsAndDowns)).toEqual([['up', 'down'], ['up']]));

  await pod.disconnect(await pod.waitForPeer());
  expect((await pod.waitForPeer({ timeout: 60_000 })).certificate.toString()).toBe(renewed.cert);
});

it('a route whose first search is still under way gives its requests to no other peer', async () => {
  const dns = await dnsmasq([]);
  dns.freeze();
  const [other, port] = [await server('other.example.net'), await freePort()];
  const starting = startAgent({
    listen: [{ tcp: `127.0.0.1:${port}` }],
    peers: [other.entry],
    routes: [{ discover: { host: `pods.${REALM}`, dns: dns.server } }],
  });
  await other.waitForPeer({ timeout: 60_000 });
  expect((await (await client(port)).ask()).msg['Result-Code']).toBe(3002);
  await dns.kill();
  await starting;
});
