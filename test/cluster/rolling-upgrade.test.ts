/** One node of the release and one of today's, as halfway through a rolling upgrade. */
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { buildRelease } from '../released/release.js';
import { eventually } from '../support/async.js';
import { cca, ccr, never } from '../support/network.js';
import { startBroker, startService, today } from './support.js';

const directory = mkdtempSync(join(tmpdir(), 'diameter-release-'));
const builds: Record<string, any> = { current: today };

beforeAll(() => {
  buildRelease(directory);
  const load = createRequire(join(directory, 'package.json'));
  builds.released = {
    ...load('diameter-actors'),
    ...load('diameter-actors/nats'),
    creditControl: load('diameter-actors/dictionaries/credit-control').default,
  };
});
afterAll(() => rmSync(directory, { recursive: true }));

/** Starts a broker. The function that it gives starts a node, which is named after its build. */
async function mixedCluster() {
  const { servers } = await startBroker();
  let count = 0;
  return async (name: string, options = {}) => {
    const build = builds[name];
    const cluster = build.nats({ servers, node: name });
    const node = await startService('front.example.com', {
      build,
      cluster,
      sequence: [++count, 24],
      ...options,
    });
    await node.joined();
    return node;
  };
}

const answering = (CCR) => ({ application: { handleRequest: { CCR } } });
const signing = (name: string) => answering((request) => cca(request, { 'User-Name': name }));
const call = (from, more = {}) => from.call('cc', 'CCR', ccr(more), { timeout: 30_000 });
const sessions = Array.from({ length: 40 }, (_, number) => ({ 'Session-Id': `s;${number}` }));

async function clientOf(node, host: string) {
  const client = await startService(host);
  await client.dial(await node.listen());
  await client.waitForPeer({ timeout: 60_000 });
  return client;
}

describe.each([
  ['released', 'current'],
  ['current', 'released'],
])('a %s node beside a %s one', (first, second) => {
  test('shares its peer, whose calls fail over when the node stops', async () => {
    const node = await mixedCluster();
    const sharing = { sharePeers: true, useSharedPeers: true };
    const [owner, user] = [await node(first, sharing), await node(second, sharing)];
    let held = false;
    const holding = (request) => {
      held = request.msg['User-Name'] === 'hold';
      return held ? never() : cca(request);
    };
    const one = await startService('one.example.net', answering(holding));
    await owner.dial(await one.listen());
    await user.waitForPeer({ timeout: 60_000 });
    expect(user.info('cluster').peers).toMatchObject([{ host: 'one.example.net', node: first }]);
    const answers = await Promise.all(sessions.map((session) => call(user, session)));
    expect(answers.map(({ msg }) => msg)).toMatchObject(
      sessions.map((session) => ({ ...session, 'Result-Code': 2001, 'Origin-Host': 'one.example.net' })),
    );
    expect([...owner.logs, ...user.logs]).toEqual([]);

    const pending = call(user, { 'User-Name': 'hold' });
    await eventually(() => expect(held).toBe(true));
    const flags: boolean[] = [];
    const noting = (request) => flags.push(request.header.isRetransmitted) && cca(request);
    await user.dial(await (await startService('two.example.net', answering(noting))).listen());
    await user.waitForPeer({ host: 'two.example.net', timeout: 60_000 });
    await owner.stop();
    expect((await pending).msg['Origin-Host']).toBe('two.example.net');
    expect(flags).toEqual([true]);
    await eventually(() => expect(user.info('cluster')).toMatchObject({ nodes: [], peers: [] }));
  });

  test('holds a claim on a host for as long as the connection lasts', async () => {
    const node = await mixedCluster();
    const [holder, other] = [await node(first, signing(first)), await node(second, signing(second))];
    const client = await startService('client.example.org', { restrictConnections: false });
    const refusals: number[] = [];
    client.subscribe(({ type, reason }) => type === 'closed' && refusals.push(reason.resultCode));
    const held = await client.dial(await holder.listen());
    await client.waitForPeer({ timeout: 60_000 });

    await client.dial(await other.listen(), { connectTimer: 200 });
    await eventually(() => expect(refusals[0]).toBe(4003));
    expect((await call(client)).msg['User-Name']).toBe(first);

    await client.removeTransport(held);
    await client.waitForPeer({ timeout: 60_000 });
    expect((await call(client)).msg['User-Name']).toBe(second);
  });

  test('places requests on it, and gets its answers and its refusals', async () => {
    const node = await mixedCluster();
    const spawnOpt = builds[first].clusterNodes();
    const edge = await node(first, { spawnOpt, application: { handleRequest: undefined } });
    const naming = (request, { peer }) => cca(request, { 'User-Name': `${peer.host} on ${second}` });
    const back = await node(second, answering(naming));
    await eventually(() => expect(edge.info('cluster').nodes).toEqual([second]));
    const client = await clientOf(edge, 'client.example.org');
    expect((await call(client)).msg['User-Name']).toBe(`client.example.org on ${second}`);

    const unknown = { code: 99_999, isMandatory: true, data: Buffer.alloc(4) };
    expect((await call(client, { AVP: [unknown] })).msg['Result-Code']).toBe(5001);

    await back.stop();
    await eventually(() => expect(edge.info('cluster').nodes).toEqual([]));
    expect((await call(client)).msg['Result-Code']).toBe(3002);
  });
});

test('both agree on where each session belongs', async () => {
  const node = await mixedCluster();
  const nodes: any[] = [];
  for (const name of ['released', 'current'])
    nodes.push(await node(name, { spawnOpt: builds[name].clusterNodes(), ...signing(name) }));
  const homes: string[][] = [];
  for (const [index, each] of nodes.entries()) {
    await eventually(() => expect(each.info('cluster').nodes).toHaveLength(1));
    const client = await clientOf(each, `client${index}.example.org`);
    const answers = await Promise.all(sessions.map((session) => call(client, session)));
    homes.push(answers.map(({ msg }) => msg['User-Name']));
  }
  expect(homes[0]).toEqual(homes[1]);
  expect(new Set(homes[0])).toEqual(new Set(['released', 'current']));
});
