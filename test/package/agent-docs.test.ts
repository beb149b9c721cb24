/** Follows the agent's guide, and checks the files that the README and the reference show. */
import { cpSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { client, faultsOf, ofImsi, server, spawnAgent, startAgent, yamlOf } from '../agent/support.js';
import { authority } from '../support/certificates.js';
import { folder, manifest, root } from '../support/files.js';
import { freePort, start } from '../support/processes.js';
import { codeBlocks, succeed, textOf } from './support.js';

const GUIDE = 'docs/guides/routing-agent.md';
const REFERENCE = 'docs/reference/agent.md';

test("the guide's commands print what it shows, before and after its reload", async () => {
  const ports = { 3868: await freePort(), 3869: await freePort() };
  const onFreePorts = (text: string) => text.replace(/\b386[89]\b/g, (port) => ports[port]);
  const files = Object.fromEntries(
    codeBlocks(GUIDE, 'yaml').map(({ code }) => [/^# (.*)/.exec(code)![1], onFreePorts(code)]),
  );
  const at = folder(files);
  async function follow(index: number) {
    for (const step of codeBlocks(GUIDE, 'console')[index]!.code.split(/^\$ /m).slice(1)) {
      const [command, ...printed] = step.split('\n');
      const script = onFreePorts(command!).replace('npx diameter', '"$0" "$1"');
      const program = [process.execPath, join(root, manifest.bin.diameter)];
      expect(await succeed(at(), 'sh', '-c', script, ...program), command).toBe(printed.join('\n'));
    }
  }
  await follow(0);
  await spawnAgent(files['hss.yaml']);
  const agent = await spawnAgent(files['agent.yaml']);
  await agent.line(/"hss.example.net" is up/);
  await follow(1);
  const [, before, after] = /change the first route's `(.*?)` to `(.*?)`/.exec(textOf(GUIDE))!;
  expect(await agent.reloadWith(files['agent.yaml'].replace(before, after))).toBe(true);
  await follow(2);
});

test("the README's ten lines route by IMSI, and keep a session on its server", async () => {
  const { code } = codeBlocks('README.md', 'yaml')[0]!;
  expect(code.trimEnd().split('\n')).toHaveLength(10);
  const servers = [await server('ocs1.example.net'), await server('ocs2.example.net')];
  const ports = { 3868: 0, 3869: servers[0].port, 3870: servers[1].port };
  const agent = await spawnAgent(code.replace(/\b38\d\d\b/g, (port) => ports[port]));
  for (const { host } of servers) await agent.line(new RegExp(`"${host}" is up`));
  const pgw = await client(agent.port);
  const hosts = servers.map(({ host }) => host);
  const home = (id: string) => pgw.servedBy({ 'Session-Id': id, ...ofImsi('001010000000001') });
  const update = (id: string) => pgw.servedBy({ 'Session-Id': id, 'CC-Request-Type': 2 });
  expect([await home('a'), await home('b')]).toEqual(hosts);
  expect([await update('a'), await update('a'), await update('b')]).toEqual([hosts[0], ...hosts]);
  expect(await pgw.servedBy(ofImsi('001020000000001'))).toBe(hosts[1]);
});

test('each piece of a file in the reference is valid', async () => {
  const { cert, key, ca } = authority().issue('dra.example.org');
  const pieces = codeBlocks(REFERENCE, 'yaml');
  expect(pieces.length).toBeGreaterThan(5);
  for (const { code } of pieces) {
    const file = yamlOf({ routes: [], ...parse(code, { schema: 'failsafe' }) });
    expect(await faultsOf(file, { 'dra.pem': cert, 'dra.key': key, 'ca.pem': ca }), code).toEqual([]);
  }
});

test('the reference names every key of the JSON Schema', () => {
  const keys = new Set<string>();
  JSON.parse(textOf(manifest.exports['./agent.schema.json']), (key, value) => {
    if (key === 'properties') for (const each of Object.keys(value)) keys.add(each);
    return value;
  });
  // These are the library's own options, to which the reference links.
  const manual = textOf(REFERENCE) + textOf('docs/reference/overload.md');
  expect(keys.size).toBeGreaterThan(50);
  expect([...keys].filter((key) => !new RegExp(`\`${key}\`|\\b${key}[:,]`).test(manual))).toEqual([]);
});

test("the reference's module answers, diverts or leaves a request to its route", async () => {
  const [ocs, lab] = [await server('ocs.example.net'), await server('lab.example.net')];
  const agent = await startAgent(
    { peers: [ocs.entry, lab.entry], routes: [{ module: 'check.mjs', to: ocs.host }] },
    { 'check.mjs': codeBlocks(REFERENCE, 'js')[0]!.code },
  );
  const pgw = await client(agent.port);
  expect((await pgw.ask()).msg['Result-Code']).toBe(5005);
  expect(await pgw.servedBy({ 'User-Name': 'alice@test' })).toBe(lab.host);
  expect(await pgw.servedBy({ 'User-Name': 'alice' })).toBe(ocs.host);
});

test('installed without the optional packages, the agent runs and says what to install', async () => {
  const at = folder({
    'package.json': manifest,
    'node_modules/.keep': '',
    'agent.yaml': yamlOf({ routes: [], monitor: { http: 0 } }),
  });
  cpSync(join(root, 'dist'), at('dist'), { recursive: true, filter: (path) => !path.endsWith('.d.ts') });
  for (const name of Object.keys(manifest.dependencies))
    symlinkSync(join(root, 'node_modules', name), at(`node_modules/${name}`));
  const command = [at(manifest.bin.diameter), 'agent', 'agent.yaml'];
  const agent = start(process.execPath, command, { cwd: at(), env: {} });
  const [, url] = await agent.line(/readiness at (.*)\/ready$/);
  await agent.line(/run "npm install prom-client"/);
  expect((await fetch(`${url}/ready`)).status).toBe(200);
  const metrics = await fetch(`${url}/metrics`);
  expect([metrics.status, await metrics.text()]).toEqual([
    501,
    expect.stringContaining('npm install prom-client'),
  ]);

  writeFileSync(
    at('agent.yaml'),
    yamlOf({ routes: [], store: { redis: 'redis://127.0.0.1' }, cluster: { nats: 'a', number: 1 } }),
  );
  const { stderr } = await start(process.execPath, [...command, '--check'], { cwd: at(), env: {} }).exit;
  expect(stderr).toMatch(
    /npm install @redis\/client\n.*npm install @nats-io\/transport-node @nats-io\/kv\n$/,
  );
});
