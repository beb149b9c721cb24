import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { root } from '../support/files.js';
import { start } from '../support/processes.js';
import { run, tool } from './support.js';

const examples = join(root, 'docs/examples');
const compiled = join(examples, 'dist');

let compilation;

beforeAll(async () => {
  rmSync(compiled, { recursive: true, force: true });
  compilation = await run(examples, tool('tsc'));
});

/** Starts a compiled example, which imports the built package. */
const example = (name: string, ...args: string[]) =>
  start(process.execPath, [join(compiled, `${name}.js`), ...args]);

async function listening(name: string, ...args: string[]) {
  const program = example(name, '0', ...args);
  return { ...program, port: (await program.line(/listens on port (\d+)$/))[1]! };
}

/** Its lines, once it has ended well. */
async function linesOf({ exit, lines }): Promise<string[]> {
  expect((await exit).status, lines.join('\n')).toBe(0);
  return lines;
}

const client = (...args: string[]) => linesOf(example('client', ...args));
const stopped = (program) => program.stop('SIGTERM').then(() => linesOf(program));

test('every example compiles in strict mode, with only syntax that Node can strip', () => {
  expect(compilation).toEqual({ failed: false, stdout: '', output: '' });
  const named = (folder, ending) =>
    readdirSync(folder)
      .filter((file) => file.endsWith(ending))
      .map((file) => file.slice(0, -ending.length));
  expect(named(compiled, '.js')).toEqual(named(examples, '.ts'));
});

test('the client reaches the server directly, through the relay and by a redirect, and all stop cleanly', async () => {
  const server = await listening('server');
  const mvno = await listening('server', 'mvno.example.net');
  const redirect = await listening('redirect');
  const relay = await listening('relay', server.port, mvno.port, redirect.port);
  await relay.line(/"ocs.mvno.example.net" is up/);
  await relay.line(/"ocs.example.net" is up/);
  await relay.line(/"redirect.example.org" is up/);

  const session = [600, 600, 0].map((seconds) => `2001 from ocs.example.net, ${seconds} s granted`);
  expect(await client(server.port)).toEqual(session);
  expect(await client(relay.port)).toEqual(session);
  expect(await client(relay.port, 'mvno.example.net')).toEqual(
    session.map((line) => line.replace('ocs.', 'ocs.mvno.')),
  );
  expect(await client(relay.port, 'example.edu')).toEqual(
    Array(3).fill('3002 from redirect.example.org, 0 s granted'),
  );

  expect(await stopped(relay)).toContain('"ocs.example.net" is down');
  // One redirect served the whole session.
  expect((await stopped(redirect)).slice(1)).toEqual([
    'Redirecting to ocs.mvno.example.net',
    ...Array(3).fill('No route'),
  ]);
  expect((await stopped(server)).at(-1)).toBe(`alice has ${3600 - 2 * 642} s left`);
  expect((await stopped(mvno)).at(-1)).toBe(`alice has ${3600 - 642} s left`);
});

test('the prepaid OCS and its gateway spend a balance, in under 60 lines', async () => {
  expect(await linesOf(example('prepaid'))).toEqual([
    ...[600, 600, 300].map((seconds) => `alice talks for ${seconds} s`),
    'The session was refused, with 0 s left',
  ]);
  expect(readFileSync(join(examples, 'prepaid.ts'), 'utf8').split('\n').length).toBeLessThan(60);
});
