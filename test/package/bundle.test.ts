import { rmSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { folder, root } from '../support/files.js';
import { succeed, textOf, tool } from './support.js';

const PROGRAM = `
import { createDiameter, tcp } from 'diameter-actors';
import { resultOf } from 'diameter-actors/3gpp';
import ro from 'diameter-actors/dictionaries/ro';
import { serveInspector } from 'diameter-actors/inspector';
import { registerTracing } from 'diameter-actors/opentelemetry';

async function main() {
  const diameter = createDiameter();
  registerTracing(diameter);
  const numbers = { 'CC-Request-Type': 1, 'CC-Request-Number': 0 };
  const service = (name: string) => diameter.startService(name, {
    capabilities: { 'Origin-Host': name + '.example.net', 'Origin-Realm': 'example.net' },
    applications: { gy: { dictionary: ro, handleRequest: { CCR: () => ({ ...numbers, 'Result-Code': 4012 }) } } },
  });
  const [server, client] = [await service('ocs'), await service('pgw')];
  const { address } = await server.addTransport({ listen: tcp({ host: '127.0.0.1', port: 0 }) });
  await client.addTransport({ connect: tcp({ host: '127.0.0.1', port: address.port }) });
  await client.waitForPeer();
  const ccr = { ...numbers, 'Session-Id': 's', 'Destination-Realm': 'example.net', 'Service-Context-Id': 'c' };
  console.log(resultOf(await client.call('gy', 'CCR', ccr)).name);
  console.log(await (await fetch((await serveInspector(diameter)).url)).text());
  await diameter.stop();
}
main();`;

const commands = [...textOf('docs/guides/bundling.md').matchAll(/^```sh\nesbuild ([^`]*)```/gm)].map(
  ([, flags]) => flags,
);

test.each(['main.cjs', 'main.mjs'])(
  'the documented command bundles %s, which runs alone, inspector included',
  async (file) => {
    const at = folder({ 'main.ts': PROGRAM, 'node_modules/.keep': '' });
    symlinkSync(root, at('node_modules/diameter-actors'));
    const flags = commands.find((each) => each.includes(file));
    await succeed(at(), 'sh', '-c', `"$0" ${flags}`, tool('esbuild'));
    rmSync(at('node_modules'), { recursive: true });
    expect(await succeed(at(), process.execPath, file)).toMatch(
      /^CREDIT_LIMIT_REACHED\n<!doctype html>[\s\S]*<script/i,
    );
  },
);
