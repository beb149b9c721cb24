import { followRedirects, redirect, routingTable } from 'diameter-actors';
import { expect, test } from 'vitest';
import { ccr } from '../support/network.js';
import { clustered } from './support.js';

const [OCS, SPARE, AGENT] = ['ocs.example.net', 'spare.example.net', 'agent.example.org'];

/** Node a shares its connection to OCS with node b, which has the routers. */
async function sharing(routers) {
  const net = clustered();
  const ocs = await net.server(OCS);
  const a = await net.node('a', { sharePeers: true });
  const transport = await net.connect(a, ocs);
  const b = await net.node('b', { useSharedPeers: true }, { routers });
  const answerer = async () => (await net.outcome(b.call('cc', 'CCR', ccr()))).msg['Origin-Host'];
  async function drop() {
    await net.clock.run(a.removeTransport(transport));
    await net.clock.advance();
  }
  return { ...net, ocs, a, b, answerer, drop };
}

test('a routing table prefers a shared peer to a local one of worse priority, while it is up', async () => {
  const table = routingTable([{ peers: [OCS, { host: SPARE, priority: 2 }] }]);
  const { b, server, connect, answerer, drop } = await sharing([table]);
  await connect(b, await server(SPARE));
  expect(await answerer()).toBe(OCS);
  await drop();
  expect(await answerer()).toBe(SPARE);
});

test('a redirect to a shared peer is followed, and forgotten when that peer goes', async () => {
  const routers = [routingTable([{ peers: [AGENT] }]), followRedirects()];
  const { a, b, ocs, server, connect, answerer, drop } = await sharing(routers);
  let redirects = 0;
  const CCR = () => ++redirects && redirect(OCS, { usage: 'ALL_REALM', cacheSeconds: 600 });
  await connect(b, await server(AGENT, { handleRequest: { CCR } }));
  expect([await answerer(), await answerer(), redirects]).toEqual([OCS, OCS, 1]);
  await drop();
  await connect(a, ocs);
  expect([await answerer(), redirects]).toEqual([OCS, 2]);
});
