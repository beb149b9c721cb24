import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';

const examples = fileURLToPath(new URL('../../docs/examples/', import.meta.url));
const PATIENCE = { timeout: 60_000 };

let compilation: ReturnType<typeof spawnSync>;

beforeAll(() => {
  rmSync(`${examples}dist`, { recursive: true, force: true });
  compilation = spawnSync('npx', ['tsc', '-p', examples], { encoding: 'utf8' });
});

/** Runs a compiled example, which imports the built package. */
function run(name: string, ...args: string[]) {
  const child = spawn(process.execPath, [`${examples}dist/${name}.js`, ...args]);
  const closed = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      output += chunk;
    });
  }
  onTestFinished(() => void child.kill('SIGKILL'));

  async function says(pattern: RegExp): Promise<string> {
    await vi.waitFor(() => expect(output).toMatch(pattern), PATIENCE);
    return pattern.exec(output)![1]!;
  }

  /** Its lines, once it has ended well. */
  async function lines(): Promise<string[]> {
    expect(await closed, output).toEqual([0, null]);
    return output.trimEnd().split('\n');
  }

  function stop(): Promise<string[]> {
    child.kill('SIGTERM');
    return lines();
  }
  return { says, lines, stop, port: () => says(/listens on port (\d+)\n/) };
}

test('every example compiles in strict mode, with only syntax that Node can strip', () => {
  expect(`${compilation.stdout}${compilation.stderr}`).toBe('');
  expect(compilation.status).toBe(0);
  const named = (folder, ending) =>
    readdirSync(folder)
      .filter((file) => file.endsWith(ending))
      .map((file) => file.slice(0, -ending.length));
  expect(named(`${examples}dist`, '.js')).toEqual(named(examples, '.ts'));
});

test('the client reaches the server directly, through the relay and by a redirect, and all stop cleanly', async () => {
  const server = run('server', '0');
  const redirect = run('redirect', '0');
  const relay = run('relay', '0', await server.port(), await redirect.port());
  await relay.says(/"ocs.example.net" is up/);
  await relay.says(/"redirect.example.org" is up/);

  const session = [600, 600, 0].map((seconds) => `2001 from ocs.example.net, ${seconds} s granted`);
  expect(await run('client', await server.port()).lines()).toEqual(session);
  expect(await run('client', await relay.port()).lines()).toEqual(session);
  expect(await run('client', await relay.port(), 'mvno.example.net').lines()).toEqual(session);
  expect(await run('client', await relay.port(), 'example.edu').lines()).toEqual(
    Array(3).fill('3002 from redirect.example.org, 0 s granted'),
  );

  expect(await relay.stop()).toContain('"ocs.example.net" is down');
  // One redirect served the whole session.
  expect((await redirect.stop()).slice(1)).toEqual([
    'Redirecting to ocs.example.net',
    ...Array(3).fill('No route'),
  ]);
  expect((await server.stop()).at(-1)).toBe(`alice has ${3600 - 3 * 642} s left`);
});
