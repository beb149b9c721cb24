import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { manifest, root, write } from '../support/files.js';
import { freePort } from '../support/processes.js';
import { dictionaries, entryPoints } from './api-surface.js';
import { brokenLinksIn, codeBlocks, pages, run, STRICT, succeed, textOf, tool } from './support.js';

const COMPILED_EXAMPLES = 'docs/examples/dist';
const scratch = mkdtempSync(join(tmpdir(), 'diameter-package-'));
const tarball = join(scratch, `${manifest.name}-${manifest.version}.tgz`);
const example = codeBlocks('README.md')[0]!.code;
const needPeersToLoad = ['diameter-actors/opentelemetry', 'diameter-actors/metrics', 'diameter-actors/nats'];
const selfContained = [...entryPoints().map(({ specifier }) => specifier), ...dictionaries()].filter(
  (specifier) => !needPeersToLoad.includes(specifier),
);

/** Packs a copy that has no scripts: `prepare` would rebuild files that other tests are reading. */
async function pack(): Promise<void> {
  const copy = join(scratch, 'built');
  // Another test is compiling the examples, so a stand-in takes the place of their output.
  const filter = (path: string) => path !== join(root, COMPILED_EXAMPLES);
  for (const path of [...manifest.files, 'README.md', 'LICENSE'].filter((path) => !path.startsWith('!'))) {
    cpSync(join(root, path), join(copy, path), { recursive: true, filter });
  }
  write(copy, { 'package.json': { ...manifest, scripts: {} }, [`${COMPILED_EXAMPLES}/server.js`]: '' });
  await succeed(copy, 'npm', 'pack', '--pack-destination', scratch);
}

/** Commits the working tree to a new repository, so that uncommitted changes are tested too. */
async function gitUrl(): Promise<string> {
  const repository = join(scratch, 'repository');
  const files = await succeed(root, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0').filter((file) => file && existsSync(join(root, file)))) {
    cpSync(join(root, file), join(repository, file));
  }
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.net'];
  for (const args of [['init'], ['add', '.'], [...author, 'commit', '--no-gpg-sign', '-m', 'Test']]) {
    await succeed(repository, 'git', ...args);
  }
  return `git+${pathToFileURL(repository)}`;
}

beforeAll(pack);
afterAll(() => rmSync(scratch, { recursive: true }));

test('publint finds nothing to say', async () => {
  expect(await succeed(scratch, tool('publint'), 'run', tarball, '--strict')).toContain('All good');
});

test('the types resolve wherever ES modules do', async () => {
  const entries = ['--include-entrypoints', './dictionaries/base'];
  await succeed(scratch, tool('attw'), tarball, '--profile', 'esm-only', '--no-definitely-typed', ...entries);
});

test('it installs beside an old koffi, which SCTP refuses only when it is used', async () => {
  const project = join(scratch, 'old-koffi');
  write(project, { 'package.json': { type: 'module', dependencies: { koffi: '2.16.4' } } });
  await succeed(project, 'npm', 'install', '--no-audit', '--no-fund', '--ignore-scripts', tarball);
  const script = `
    import { sctp } from 'diameter-actors/sctp';
    await sctp({ host: '127.0.0.1', port: 0 }).listen({}).catch(({ message }) => console.log(message));`;
  expect(await succeed(project, process.execPath, '--input-type=module', '-e', script)).toMatch(
    /needs koffi 3 or later.*found 2.16.4/,
  );
});

test('the lock file names no registry', () => {
  expect(textOf('package-lock.json')).not.toContain('"resolved"');
});

describe.each([
  ['tarball', async () => tarball],
  ['git URL', gitUrl],
])('installed from a %s', (kind, source) => {
  const project = join(scratch, kind);
  const node = (script: string) => run(project, process.execPath, '-e', script);
  const bin = (name: string, ...args: string[]) =>
    succeed(project, join(project, 'node_modules/.bin', name), ...args);

  async function program(code: string): Promise<string> {
    write(project, { 'program.js': code });
    return succeed(project, process.execPath, 'program.js');
  }

  beforeAll(async () => {
    write(project, { 'package.json': { private: true, type: 'module' } });
    const types = `@types/node@${manifest.devDependencies['@types/node']}`;
    await succeed(project, 'npm', 'install', '--prefer-offline', '--no-audit', await source(), types);
  });

  test('it brings no optional peer', () => {
    const peers = Object.keys(manifest.peerDependencies);
    expect(peers.filter((name) => existsSync(join(project, 'node_modules', name)))).toEqual([]);
  });

  test("the README's example prints 2001", async () => {
    expect(example).toContain('3868');
    expect(await program(example.replaceAll('3868', String(await freePort())))).toBe('2001\n');
  });

  test('it has the manual, in which every link leads to a file and a heading that are there', () => {
    const installed = join(project, 'node_modules', manifest.name);
    for (const page of pages) expect(brokenLinksIn(join(installed, page)), page).toEqual([]);
    expect(existsSync(join(installed, COMPILED_EXAMPLES))).toBe(false);
  });

  test('diameter decodes a message', async () => {
    const watchdogRequest =
      '0100002c80000118000000000000000100000001000001084000000961000000000001284000000962000000';
    write(project, { 'dwr.hex': watchdogRequest });
    expect(await bin('diameter', 'decode', 'dwr.hex')).toContain('DWR');
  });

  test("the inspector's page is served", async () => {
    const page = await program(`
      import { createDiameter } from 'diameter-actors';
      import { serveInspector } from 'diameter-actors/inspector';
      const diameter = createDiameter();
      const { url } = await serveInspector(diameter);
      process.stdout.write(await (await fetch(url)).text());
      await diameter.stop();`);
    expect(page).toMatch(/^<!doctype html>[\s\S]*<script/i);
  });

  test('require() loads every entry point that needs no optional peer', async () => {
    const { stdout, output } = await node(`
      const loaded = ${JSON.stringify(selfContained)}.filter((name) => Object.keys(require(name)).length);
      console.log(loaded.join());`);
    expect(stdout.trim(), output).toBe(selfContained.join());
  });

  test.each([
    ["import('diameter-actors/metrics')", 'npm install prom-client'],
    ["require('diameter-actors/metrics')", 'npm install prom-client'],
    ["import('diameter-actors/nats')", 'npm install @nats-io/transport-node @nats-io/kv'],
    ["require('diameter-actors/nats')", 'npm install @nats-io/transport-node @nats-io/kv'],
  ])('%s says what to install', async (script, advice) => {
    expect(await node(script)).toMatchObject({ failed: true, output: expect.stringContaining(advice) });
  });

  test('listening on SCTP says what to install', async () => {
    const output = await program(`
      import { createDiameter } from 'diameter-actors';
      import accounting from 'diameter-actors/dictionaries/accounting';
      import { sctp } from 'diameter-actors/sctp';
      const diameter = createDiameter();
      const service = await diameter.startService('cdf', {
        capabilities: { 'Origin-Host': 'cdf.example.net', 'Origin-Realm': 'example.net' },
        applications: { accounting: { dictionary: accounting } },
      });
      await service.addTransport({ listen: sctp({ host: '127.0.0.1', port: 0 }) }).catch(console.log);
      await diameter.stop();`);
    expect(output).toContain('npm install koffi@3');
  });

  test('diameterc compiles a dictionary, which loads', async () => {
    write(project, {
      'own.dia':
        '@id 16777999\n@name own\n@inherits base\n@messages\nXXR ::= < Diameter Header: 999, REQ >\n{ Origin-Host }\nXXA ::= < Diameter Header: 999 >\n{ Result-Code }\n',
    });
    await bin('diameterc', 'own.dia');
    expect(await program("import own from './own.js'; console.log(own.id);")).toBe('16777999\n');
    expect(readFileSync(join(project, 'own.d.ts'), 'utf8')).toContain('XXR');
  });

  test('the strictest consumer type-checks, declarations included, and loads no internals', async () => {
    // fromMachine takes an xstate machine, and xstate's declarations fail exactOptionalPropertyTypes.
    const imports = selfContained.filter((specifier) => specifier !== 'diameter-actors/supervision');
    const compilerOptions = { ...STRICT, noUncheckedIndexedAccess: true, skipLibCheck: false };
    write(project, {
      'example.ts': example,
      'entries.ts': imports
        .map((specifier, index) => `export * as e${index} from '${specifier}';`)
        .join('\n'),
      'actors.ts': "export * from 'diameter-actors/supervision';",
      'tsconfig.json': {
        compilerOptions: { ...compilerOptions, exactOptionalPropertyTypes: true },
        files: ['example.ts', 'entries.ts'],
      },
      'tsconfig.actors.json': { compilerOptions, files: ['actors.ts'] },
    });
    const files = await succeed(project, tool('tsc'), '--listFiles');
    expect(files).toContain('dist/src/index.d.ts');
    expect(files).not.toMatch(/xstate|dist\/actors\/(node|peer|traffic|watchdog)\//);
    await succeed(project, tool('tsc'), '-p', 'tsconfig.actors.json');
  });
});
