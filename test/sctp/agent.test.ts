import { sctp } from 'diameter-actors/sctp';
import { expect, test } from 'vitest';
import { client, server, startAgent, upsAndDowns } from '../agent/support.js';
import { authority } from '../support/certificates.js';
import { write } from '../support/files.js';
import { cca } from '../support/network.js';

test('the agent listens on multihomed SCTP and dials with TLS over it, and a reload keeps both', async () => {
  const { issue } = authority();
  const listen = sctp({ host: '127.0.0.1', port: 0, tls: issue('ocs.example.net') });
  const ocs = await server('ocs.example.net', cca, { listen });
  const file = {
    certificates: { cert: 'cert', key: 'key', ca: 'ca' },
    accept: { addresses: '127.0.0.0/8' },
    listen: [{ sctp: ['127.0.0.1:0', '127.0.0.3'] }],
    peers: [{ host: ocs.host, sctp: `127.0.0.1:${ocs.port}`, tls: true }],
    routes: [{ to: ocs.host }],
  };
  const agent = await startAgent(file, issue('dra.example.org'));
  expect((await agent.service.waitForPeer({ timeout: 60_000 })).secure).toBe(true);
  const pgw = await client(0, 'pgw.example.com', { connect: sctp({ host: '127.0.0.3', port: agent.port }) });
  expect(pgw.peer.remote['Host-IP-Address'].toSorted()).toEqual(['127.0.0.1', '127.0.0.3']);
  expect(await pgw.servedBy()).toBe(ocs.host);

  write(agent.at(), issue('dra.example.org'));
  await agent.reload();
  expect(await pgw.servedBy()).toBe(ocs.host);
  expect([pgw, ocs].map(upsAndDowns)).toEqual([['up'], ['up']]);
});
