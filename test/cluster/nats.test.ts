import { cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '@nats-io/transport-node';
import { clusterNodes } from 'diameter-actors';
import { nats } from 'diameter-actors/nats';
import { describe, expect, test } from 'vitest';
import { succeed } from '../package/support.js';
import { eventually } from '../support/async.js';
import { authority } from '../support/certificates.js';
import { folder, manifest, root } from '../support/files.js';
import { cca, ccr } from '../support/network.js';
import { start } from '../support/processes.js';
import { file, startBroker, startBrokers, startService } from './support.js';

/** Node b reaches a server through node a. */
async function pair(options: object, makeCluster = nats) {
  const got: number[] = [];
  const CCR = (request) => got.push(request.msg['CC-Request-Number']) && cca(request);
  const ocs = await startService('ocs.example.net', { application: { handleRequest: { CCR } } });
  const node = (name: string, high: number) =>
    startService('front.example.com', {
      cluster: makeCluster({ node: name, ...options }),
      sequence: [high, 24],
      sharePeers: true,
      useSharedPeers: true,
    });
  const [a, b] = [await node('a', 1), await node('b', 2)];
  await a.dial(await ocs.listen());
  await b.waitForPeer({ timeout: 60_000 });
  const call = (more = {}, timeout = 30_000) =>
    b.call('cc', 'CCR', ccr(more), { timeout }).catch((error) => error);
  return { a, b, got, call };
}

/** Asks JetStream's API as an operator would. */
async function administer(servers: string, subject: string): Promise<any> {
  const connection = await connect({ servers });
  const reply = await connection.request(`$JS.API.${subject}`, '', { timeout: 30_000 });
  await connection.close();
  return reply.json();
}

const complaints = ({ logs }) => logs.map(({ msg }) => msg);

async function complaintOf(options: object, makeCluster = nats): Promise<string> {
  const { logs } = await startService('front.example.com', { cluster: makeCluster(options) });
  return eventually(() => logs[0].why);
}

test('credentials and TLS options reach the client, and wrong ones are reported', async () => {
  const { ca, cert, key } = authority().issue('localhost');
  const security = ['--tlscert', file('cert.pem', cert), '--tlskey', file('key.pem', key)];
  const { servers } = await startBroker([
    '-js',
    '--user',
    'diameter',
    '--pass',
    'for-this-test',
    ...security,
  ]);
  const options = { servers, user: 'diameter', pass: 'for-this-test', tls: { ca } };
  expect((await (await pair(options)).call()).msg['Result-Code']).toBe(2001);
  expect(await complaintOf({ ...options, pass: 'wrong' })).toMatch(/authorization/i);
  expect(await complaintOf({ ...options, tls: {} })).toMatch(/certificate/i);
});

test('a server without JetStream is reported', async () => {
  const { servers } = await startBroker([]);
  expect(await complaintOf({ servers })).toMatch(/needs nats-server -js/);
});

test('a bucket that the server cannot make is reported with its reason', async () => {
  const { servers } = await startBroker();
  expect(await complaintOf({ servers, replicas: 3 })).toMatch(/cannot be used: replicas > 1/);
});

test('the permissions in the manual are enough, and a missing one is reported', async () => {
  const publish = ['diameter.>', '$KV.diameter.>', '$JS.API.INFO', '$JS.API.STREAM.*.KV_diameter'];
  const user = (name: string, subscribe: string[]) => ({
    user: name,
    password: 'for-this-test',
    permissions: { publish: [...publish, '$JS.API.STREAM.MSG.GET.KV_diameter'], subscribe },
  });
  const users = [user('enough', ['diameter.>', '_INBOX.>']), user('deaf', ['_INBOX.>'])];
  const settings = file('nats.conf', `authorization ${JSON.stringify({ users })}`);
  const options = { servers: (await startBroker(['-js', '-c', settings])).servers, pass: 'for-this-test' };
  const { a, b, call } = await pair({ ...options, user: 'enough' });
  expect((await call()).msg['Result-Code']).toBe(2001);
  expect([...a.logs, ...b.logs]).toEqual([]);
  expect(await complaintOf({ ...options, user: 'deaf' })).toMatch(/Permissions Violation for Subscription/);
});

const CLIENT = ['@nats-io/transport-node', '@nats-io/kv'];

/** The build's `nats`, beside other versions of the client: `pick` chooses one from each range that we allow. */
async function natsWith(pick: (range: string, name: string) => string): Promise<typeof nats> {
  const wanted = CLIENT.map((name) => [name, pick(manifest.peerDependencies[name], name)]);
  const copy = folder({ 'package.json': { type: 'module', dependencies: Object.fromEntries(wanted) } })();
  await succeed(copy, 'npm', 'install', '--no-audit', '--no-fund', '--ignore-scripts');
  cpSync(join(root, 'dist'), join(copy, 'dist'), { recursive: true });
  for (const name of Object.keys(manifest.dependencies))
    symlinkSync(join(root, 'node_modules', name), join(copy, 'node_modules', name));
  return createRequire(import.meta.url)(join(copy, 'dist/src/nats.js')).nats;
}

const oldest = (range: string) => range.replace(/^\^/, '');

describe.each([
  ['the oldest client', oldest],
  ['the newest client', (range: string) => range],
  // Each pins its own nats-core, so this always brings two copies.
  [
    'the newest connection and the oldest kv',
    (range: string, name: string) => (name === '@nats-io/kv' ? oldest(range) : range),
  ],
])('with %s', (_, pick) => {
  test('a deleted bucket is made again while sharing goes on, and a lack of JetStream is reported', async () => {
    const other = await natsWith(pick);
    expect(await complaintOf({ servers: (await startBroker([])).servers }, other)).toMatch(
      /needs nats-server -js/,
    );
    const { servers } = await startBroker();
    const { a, b, call } = await pair({ servers }, other);
    expect(await administer(servers, 'STREAM.DELETE.KV_diameter')).toMatchObject({ success: true });
    await eventually(async () => {
      const { state } = await administer(servers, 'STREAM.INFO.KV_diameter');
      expect(state.messages, 'two records and a claim').toBe(3);
    });
    expect((await call()).msg['Result-Code']).toBe(2001);
    expect([a, b].flatMap(complaints)).not.toContain('The broker is unavailable');
  });
});

test("sharing outlasts the loss of the bucket's server in a NATS cluster", async () => {
  const brokers = await startBrokers();
  const all = brokers.map(({ servers }) => servers);
  await (
    await startService('first.example.com', { cluster: nats({ servers: all, nodeTimeout: 2000 }) })
  ).joined();
  const { cluster } = await administer(all[0]!, 'STREAM.INFO.KV_diameter');
  const home = brokers[Number(cluster.leader.slice(1))]!;
  const { b, call } = await pair({ servers: all.filter((servers) => servers !== home.servers) });
  const { ref } = await b.waitForPeer();
  await home.stop('SIGKILL');
  await eventually(() =>
    expect(complaints(b).filter((text) => /bucket is unavailable/.test(text)).length).toBeGreaterThan(4),
  );
  expect((await call()).msg['Result-Code']).toBe(2001);
  expect(b.info('cluster').peers).toMatchObject([{ ref }]);
});

test("a request above the server's max_payload is refused with its size, and the next one passes", async () => {
  const { servers } = await startBroker(['-js', '-c', file('nats.conf', 'max_payload: 8192')]);
  const { call } = await pair({ servers });
  expect(await call({ 'User-Name': 'x'.repeat(9000) })).toMatchObject({
    code: 'encode',
    message: expect.stringMatching(/9\d{3} bytes .* max_payload is 8192/),
  });
  expect((await call({ 'User-Name': 'x'.repeat(7000) })).msg['Result-Code']).toBe(2001);
});

test('a call that times out while the broker is stalled is not sent when it resumes', async () => {
  const broker = await startBroker();
  const { call, got } = await pair({ servers: broker.servers, nodeTimeout: 60_000 });
  broker.stop('SIGSTOP');
  await eventually(async () => expect((await call({ 'CC-Request-Number': 0 }, 200)).code).toBe('timeout'));
  expect((await call({ 'CC-Request-Number': 1 }, 200)).code).toBe('timeout');
  await sleep(50);
  broker.stop('SIGCONT');
  expect((await call({ 'CC-Request-Number': 2 })).msg['Result-Code']).toBe(2001);
  expect(got.filter((number) => number > 0)).toEqual([2]);
});

test('a request is handled on another node of its namespace, and on none of another', async () => {
  const { servers } = await startBroker();
  const node = (name: string, namespace: string, more = {}) =>
    startService('front.example.com', { cluster: nats({ servers, node: name, namespace }), ...more });
  const edge = await node('edge', 'one', {
    spawnOpt: clusterNodes(),
    application: { handleRequest: undefined },
  });
  await (await node('stranger', 'two')).joined();
  await node('back', 'one');
  await eventually(() => expect(edge.info('cluster').nodes).toEqual(['back']));
  const client = await startService('client.example.org');
  await client.dial(await edge.listen());
  await client.waitForPeer();
  expect((await client.call('cc', 'CCR', ccr(), { timeout: 30_000 })).msg['Result-Code']).toBe(2001);
});

test.each([
  ['nats://127.0.0.1', /must be an object/],
  [{ server: '127.0.0.1' }, /unknown option "server".*servers/],
  [{ namespace: 'a.>' }, /namespace must be/],
  [{ nodeTimeout: 4 }, /nodeTimeout must be/],
  [{ noEcho: true }, /must hear its own/],
  [{ maxReconnectAttempts: 3 }, /reconnects by itself/],
])('the options %j are refused', (options: any, message) => {
  expect(() => nats(options)).toThrow(message);
});

test('without the NATS client the package loads, and its entry point says what to install', async () => {
  const copy = folder()();
  for (const name of ['dist', 'package.json'])
    cpSync(join(root, name), join(copy, name), { recursive: true });
  mkdirSync(join(copy, 'node_modules'));
  for (const name of readdirSync(join(root, 'node_modules')).filter((each) => each !== '@nats-io'))
    symlinkSync(join(root, 'node_modules', name), join(copy, 'node_modules', name));
  const script =
    "await import('diameter-actors'); console.log('loaded'); await import('diameter-actors/nats');";
  const { stdout, stderr } = await start(process.execPath, ['--input-type=module', '-e', script], {
    cwd: copy,
  }).exit;
  expect(stdout).toBe('loaded\n');
  expect(stderr).toContain('npm install @nats-io/transport-node @nats-io/kv');
});
