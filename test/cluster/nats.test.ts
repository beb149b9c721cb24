import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { clusterNodes } from 'diameter-actors';
import { nats } from 'diameter-actors/nats';
import { expect, test } from 'vitest';
import { scratch, start } from '../interop/support/processes.js';
import { authority } from '../support/certificates.js';
import { cca, ccr } from '../support/network.js';
import { eventually, startBroker, startService } from './support.js';

function file(name: string, content: string): string {
  const path = scratch()(name);
  writeFileSync(path, content);
  return path;
}

/** Node b reaches a server through node a. */
async function pair(options: object) {
  const got: number[] = [];
  const CCR = (request) => got.push(request.msg['CC-Request-Number']) && cca(request);
  const ocs = await startService('ocs.example.net', { application: { handleRequest: { CCR } } });
  const node = (name: string, high: number) =>
    startService('front.example.com', {
      cluster: nats({ node: name, ...options }),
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

async function complaintOf(options: object): Promise<string> {
  const { logs } = await startService('front.example.com', { cluster: nats(options) });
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
  await new Promise((resolve) => setTimeout(resolve, 50));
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
  [{ maxReconnectAttempts: 3 }, /reconnects by itself/],
])('the options %j are refused', (options: any, message) => {
  expect(() => nats(options)).toThrow(message);
});

test('without the NATS client the package loads, and its entry point says what to install', async () => {
  const root = fileURLToPath(new URL('../..', import.meta.url));
  const copy = scratch()();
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
