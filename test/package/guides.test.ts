/** Follows the tutorial and the guides as a reader would: their files, their commands and what those print. */
import { mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { createDiameter, encode, tcp } from 'diameter-actors';
import ro from 'diameter-actors/dictionaries/ro';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { outdated } from '../released/outdated.js';
import { folder, manifest, root, write } from '../support/files.js';
import { freePort, start } from '../support/processes.js';
import { codeBlocks, programs, succeed, textOf, tool } from './support.js';

const project = mkdtempSync(join(tmpdir(), 'diameter-guides-'));
const guide = (name: string) => `docs/guides/${name}.md`;
const jsonIn = (page: string) => codeBlocks(page, 'json')[0]!.code;

beforeAll(async () => {
  const files = Object.fromEntries(programs.map(({ name, code }) => [name, code]));
  expect(Object.keys(files), 'two programs have one name').toHaveLength(programs.length);
  write(project, {
    ...files,
    'hss.ts': textOf('docs/examples/hss.ts'),
    'package.json': { type: 'module' },
    'tsconfig.json': jsonIn('docs/tutorial.md'),
    'node_modules/.keep': '',
  });
  symlinkSync(root, join(project, 'node_modules/diameter-actors'));
  symlinkSync(join(root, 'node_modules/@types'), join(project, 'node_modules/@types'));
  await succeed(project, tool('tsc'));
});
afterAll(() => rmSync(project, { recursive: true }));

/** A copy of the compiled project in which the manual's ports are free ones. */
async function reader(edit = (code: string) => code) {
  const ports = { 3868: await freePort(), 3869: await freePort(), 8080: await freePort() };
  const onFreePorts = (text: string) => text.replace(/\b(3868|3869|8080)\b/g, (port) => ports[port]);
  const compiled = readdirSync(join(project, 'dist')).map((name) => `dist/${name}`);
  const at = folder(
    Object.fromEntries(
      [...compiled, 'plain.cjs', 'package.json'].map((name) => [
        name,
        edit(onFreePorts(readFileSync(join(project, name), 'utf8'))),
      ]),
    ),
  );
  symlinkSync(join(project, 'node_modules'), at('node_modules'));

  /** Runs the commands of one of a page's transcripts. Each must print what the page shows under it. */
  async function follow(page: string, index = 0) {
    const steps = codeBlocks(page, 'console')[index]!.code.split(/^\$ /m).slice(1);
    for (const [command, ...printed] of steps.map((step) => step.split('\n'))) {
      if (command === 'npx tsc') continue;
      const script = onFreePorts(command!)
        .replace(/^npx diameter/, `node "${join(root, manifest.bin.diameter)}"`)
        .replace(/^node/, '"$0"');
      expect(await succeed(at(), 'sh', '-c', script, process.execPath), command).toBe(printed.join('\n'));
    }
  }

  async function serve(name: string, env = {}) {
    const server = start(process.execPath, [at(`dist/${name}.js`)], { env: { ...process.env, ...env } });
    await server.line(/^Listening$|listens on port/);
    return server;
  }

  return { at, ports, follow, serve };
}

function node() {
  const diameter = createDiameter();
  onTestFinished(() => diameter.stop());
  return diameter;
}

async function gatewayTo(port: number) {
  const pgw = await node().startService('pgw', {
    capabilities: { 'Origin-Host': 'ctf.ims.test', 'Origin-Realm': 'ims.test' },
    applications: { ro: { dictionary: ro } },
  });
  await pgw.addTransport({ connect: tcp({ host: '127.0.0.1', port }) });
  await pgw.waitForPeer({ timeout: 10_000 });
  return pgw;
}

const CCR = {
  'Session-Id': 's',
  'Origin-Host': 'ctf.ims.test',
  'Origin-Realm': 'ims.test',
  'Destination-Realm': 'ims.test',
  'Service-Context-Id': '32260@3gpp.org',
  'CC-Request-Type': 1,
  'CC-Request-Number': 0,
};

test("the tutorial's client gets a grant, a protocol error, and no answer once the server has stopped", async () => {
  const { follow, serve } = await reader();
  const server = await serve('server');
  await follow('docs/tutorial.md', 0);
  await follow('docs/tutorial.md', 1);
  expect((await server.stop('SIGINT')).status).toBe(0);
  await follow('docs/tutorial.md', 2);
});

test('the charging server grants a balance until it is all reserved', async () => {
  const { at, follow, serve } = await reader();
  write(at(), { 'ccr.json': jsonIn(guide('charging-server')) });
  await serve('ocs');
  await follow(guide('charging-server'));
});

test.each(['gateway', 'server-requests', 'bundling'])(
  'the programs of %s.md print what it shows',
  async (name) => {
    await (await reader()).follow(guide(name));
  },
);

test('the HSS cancels the location at the first MME when the subscriber moves to the second', async () => {
  const { follow, serve } = await reader();
  await serve('hss');
  await follow(guide('hss'));
});

test('the tests of the charging server pass', async () => {
  const { at } = await reader();
  const report = await succeed(at(), process.execPath, '--test-reporter=tap', 'dist/charging.test.js');
  expect(report).toContain('# pass 2\n# fail 0');
});

test("the rules that the log suggests for Kamailio's request are those that accept it", async () => {
  const { header, avps } = encode(ro, 'CCR', CCR);
  const origin = avps.filter(({ name }) => name?.startsWith('Origin-'));
  const faulty = { header, avps: [...avps.filter(({ name }) => name !== 'Auth-Application-Id'), ...origin] };
  async function sendTo({ serve, ports }) {
    const server = await serve('tolerant');
    const { msg } = await (await gatewayTo(ports[3868])).call('ro', faulty);
    return { server, result: msg['Result-Code'] };
  }

  const strict = await sendTo(await reader((code) => code.replace(/^ *tolerate: .*/m, '')));
  const [record] = await strict.server.line(/.*A request was refused.*/);
  expect(strict.result).toBe(5009);
  expect(JSON.parse(record)).toMatchObject(JSON.parse(jsonIn(guide('real-peers'))));
  expect((await sendTo(await reader())).result).toBe(2001);
});

test('the server for containers stays live but not ready while it drains, answers what it has, and exits', async () => {
  // Its handler waits for a line on stdin, which holds the drain open.
  const waiting = `async initial(request, session) {
    console.log('Handling');
    await new Promise((resolve) => process.stdin.once('data', resolve));`;
  const { ports, serve } = await reader((code) => code.replace('initial(request, session) {', waiting));
  const server = await serve('main', { LISTEN_ADDRESS: '127.0.0.1', ORIGIN_HOST: 'ocs-0.example.net' });
  const probe = async (path: string) => (await fetch(`http://127.0.0.1:${ports[8080]}${path}`)).status;
  expect(await probe('/ready')).toBe(200);

  const pgw = await gatewayTo(ports[3868]);
  const call = pgw.call('ro', 'CCR', { ...CCR, 'Destination-Realm': 'example.net' }, { timeout: 20_000 });
  await server.line(/^Handling$/);
  const exit = server.stop('SIGTERM');
  await expect.poll(() => probe('/ready'), { timeout: 5000 }).toBe(503);
  expect(await probe('/live')).toBe(200);
  server.stdin.end('\n');
  expect((await call).msg).toMatchObject({ 'Origin-Host': 'ocs-0.example.net', 'Result-Code': 5030 });
  expect((await exit).status).toBe(0);
});

test('the service with the old defaults refuses as the first release did', async () => {
  const { at } = await reader();
  const { startAsBefore } = await import(pathToFileURL(at('dist/as-before.js')).href);
  const ocs = await startAsBefore(node());
  const { address } = await ocs.addTransport({ listen: tcp({ host: '127.0.0.1', port: 0 }) });
  const pgw = await gatewayTo(address.port);
  const AVP = [{ name: 'Class', value: 'known, but not a member of CCR' }];
  expect(await pgw.call('ro', 'CCR', { ...CCR, AVP })).toMatchObject({
    name: 'answer-message',
    msg: { 'Result-Code': 5001 },
  });
});

test('the upgrading guide has every option with which a released test is restored', () => {
  const { code } = programs.find(({ name }) => name === 'as-before.ts')!;
  const restoring = outdated.flatMap(({ restore = {} }) => Object.entries(restore));
  // That one is a setting of the harness, not of the library.
  for (const [name, value] of restoring.filter(([name]) => name !== 'compareWithRelease')) {
    expect(code).toContain(`${name}: ${inspect(value)},`);
  }
});
