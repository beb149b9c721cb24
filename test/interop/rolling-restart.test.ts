/** Each of our nodes is stopped and started in turn, on default options, while real peers send to it. */
import { setTimeout as sleep } from 'node:timers/promises';
import { relay, routingTable } from 'diameter-actors';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import { describe, expect, it } from 'vitest';
import { eventually } from '../support/async.js';
import { freeDiameter } from './support/free-diameter.js';
import { aca, accountingServer, loopback, ours } from './support/nodes.js';
import { otpTraffic } from './support/otp.js';

/** A few requests take long, so that a stop has to wait for them while many new ones arrive. */
const handlingTime = (count: number) => (count % 10 === 0 ? 400 : 10);

/** A node that comes back on its port. `applications` is given a function to call with each request's context. */
async function restartable(host: string, applications: (note) => object, nextHops: { port: number }[] = []) {
  let node: any;
  let requestsByPeer: Map<string, number>;
  async function start(port = 0): Promise<number> {
    const counts = new Map<string, number>();
    requestsByPeer = counts;
    node = await ours(
      host,
      applications(({ peer }) => counts.set(peer.host, (counts.get(peer.host) ?? 0) + 1)),
    );
    // A relay takes no client before it has somewhere to send their requests.
    for (const { port } of nextHops) await node.dial(port, { connectTimer: undefined });
    return (await node.addTransport({ listen: loopback(port) })).address.port;
  }
  const port = await start();
  return {
    host,
    port,
    /** Resolves with the number of requests that it refused as it stopped. */
    async restart(): Promise<number> {
      let refused = 0;
      // A service's statistics end with it, so they are read while it drains.
      const watching = setInterval(() => {
        for (const { resultsSent } of node.info('statistics'))
          refused = Math.max(refused, resultsSent[3004] ?? 0);
      }, 10);
      await node.stop();
      clearInterval(watching);
      await start(port);
      return refused;
    },
    /** Resolves once this many peers are sending requests to it. */
    usedBy: (peers: number) =>
      eventually(() =>
        expect(
          [...requestsByPeer.values()].filter((count) => count > 20),
          host,
        ).toHaveLength(peers),
      ),
  };
}

async function twoServers() {
  /** How often each Session-Id reached a handler. */
  const charged = new Map<string, number>();
  const applications = (note) =>
    accountingServer(async (request, context) => {
      note(context);
      const id = request.msg['Session-Id'];
      charged.set(id, (charged.get(id) ?? 0) + 1);
      await sleep(handlingTime(charged.size));
      return aca(request);
    });
  const servers = await Promise.all([1, 2].map((n) => restartable(`server${n}.example.net`, applications)));
  return { servers, charged };
}

function twoRelays(servers: { host: string; port: number }[]) {
  const applications = (note) => ({
    relay: {
      dictionary: relayDictionary,
      // It is the table that tries the other server after a 3004. A relay without one passes that answer on.
      routers: [routingTable([{ realm: 'example.net', peers: servers.map(({ host }) => host) }])],
      handleRequest(_request, context) {
        note(context);
        return relay();
      },
    },
  });
  return Promise.all([1, 2].map((n) => restartable(`relay${n}.example.org`, applications, servers)));
}

/** Restarts each in turn, going on only when all its peers use it again. */
async function roll(nodes: any[], peers: number) {
  await Promise.all(nodes.map((node) => node.usedBy(peers)));
  let refused = 0;
  for (const node of nodes) {
    refused += await node.restart();
    await node.usedBy(peers);
  }
  expect(refused, 'requests that met a draining node').toBeGreaterThan(0);
}

const fromOtp = async (nodes: any[]) => otpTraffic(nodes.map(({ port }) => port));

/** Debian's freeDiameter makes no requests of its own, so it relays those of a client that has no other peer. */
async function throughFreeDiameter(nodes: any[]) {
  const peers = Object.fromEntries(nodes.map(({ host, port }) => [host, port]));
  const routes = nodes.map(({ host }) => `* : "${host}" += 10;\n`).join('');
  // Only with rt_busypeers does it try another peer after 3004, as RFC 6733 7.1.3 asks.
  const extensions = { rt_default: routes, rt_randomize: '', rt_busypeers: 'RetryMaxPeers = 2;\n' };
  const daemon = await freeDiameter({ ...peers, 'client.example.com': 'accepted' }, extensions);
  await Promise.all(nodes.map(({ host }) => daemon.opened(host)));
  return otpTraffic([daemon.port]);
}

function expectEachChargedOnce(outcomes: Record<string, number>, charged: Map<string, number>) {
  expect(outcomes).toEqual({ success: charged.size });
  expect([...charged].filter(([, times]) => times > 1)).toEqual([]);
}

describe.each([
  ['OTP', fromOtp],
  ['freeDiameter', throughFreeDiameter],
])("under %s's traffic no call fails, and none is handled twice", (_, startTraffic) => {
  it('while our servers restart', async () => {
    const { servers, charged } = await twoServers();
    const finish = await startTraffic(servers);
    await roll(servers, 1);
    expectEachChargedOnce(await finish(), charged);
  });

  it('while our relays restart', async () => {
    const { servers, charged } = await twoServers();
    const relays = await twoRelays(servers);
    const finish = await startTraffic(relays);
    await roll(relays, 1);
    expectEachChargedOnce(await finish(), charged);
  });

  it('while the servers behind our relays restart', async () => {
    const { servers, charged } = await twoServers();
    const finish = await startTraffic(await twoRelays(servers));
    await roll(servers, 2);
    expectEachChargedOnce(await finish(), charged);
  });
});
