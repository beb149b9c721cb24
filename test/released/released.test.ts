/** What was written against the release works with today's build. */
import { cpSync, mkdtempSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { STRICT } from '../package/support.js';
import { manifest, root, write } from '../support/files.js';
import { run } from '../support/processes.js';
import { outdated } from './outdated.js';
import { createProject } from './project.js';
import { buildRelease } from './release.js';
import { runTests } from './run.js';
import { broken, needlesslyListed, notRestored, type Result, restorable } from './verdict.js';

const LONG = 900_000;
const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'diameter-released-')));
const [release, project] = [join(scratch, 'release'), join(scratch, 'project')];

const node = (cwd: string, ...args: string[]) => run(process.execPath, args, { cwd });
const tsc = (folder: string) => node(project, join(root, 'node_modules/typescript/bin/tsc'), '-p', folder);
const expectNone = (faults: string[]) => expect(faults.length, `\n${faults.join('\n\n')}\n`).toBe(0);

beforeAll(() => {
  buildRelease(release);
  createProject(project, release);
});
afterAll(() => rmSync(scratch, { recursive: true }));

test('its type tests compile', async () => {
  expect(await tsc('test/types')).toBe('');
});

test('a program on modules that its compiler generated compiles and runs', async () => {
  const stored = join(project, 'stored');
  cpSync(new URL('stored', import.meta.url), stored, { recursive: true });
  const compilerOptions = { ...STRICT, noEmit: false, rootDir: '.' };
  write(stored, { 'tsconfig.json': { compilerOptions, files: ['program.ts'] } });
  await node(stored, join(release, 'dist/src/cli/diameterc.js'), 'zones.dia');
  expect(await tsc('stored')).toBe('');
  expect(JSON.parse(await node(stored, 'program.js'))).toMatchObject({
    'Result-Code': 2001,
    'Origin-Host': 'server.example.net',
    Zone: [{ 'Zone-Kind': 1, 'Zone-Octets': '9223372036854775809', 'Zone-Digits': '1234' }],
  });
});

test("its dictionary files compile with today's compiler", async () => {
  const bundled = join(release, 'dictionaries/bundled');
  const files = readdirSync(bundled).filter((name) => name.endsWith('.dia'));
  const output = join(scratch, 'compiled');
  const flags = ['-i', '.', '-i', 'avps', '--indirect-inherits', '-H', '-o', output];
  await node(bundled, join(root, manifest.bin.diameterc), ...flags, ...files);
  expect(readdirSync(output)).toHaveLength(files.length);
});

describe('its unit tests and examples', () => {
  let results: Result[];

  beforeAll(async () => {
    results = await runTests(project);
    const leftOut = results.filter(({ internal }) => internal);
    const lines = new Set(leftOut.map(({ name, internal }) => `  ${name.split(' > ')[0]} uses ${internal}`));
    console.log(
      `${results.length - leftOut.length} ran. Left out for using internals:\n${[...lines].sort().join('\n')}`,
    );
  }, LONG);

  test('pass, unless they are listed as outdated', () => {
    expectNone(broken(results, outdated));
    // The release cannot change, so fewer means that the harness has lost some.
    expect(results.filter(({ internal }) => !internal).length).toBeGreaterThan(1950);
  });

  test('are listed only if they exist and fail', () => {
    expectNone(needlesslyListed(results, outdated));
  });

  test('pass again with the options that restore the released behaviour', { timeout: LONG }, async () => {
    const restored = restorable(outdated);
    const again = Object.keys(restored).length > 0 ? await runTests(project, restored) : [];
    expectNone(notRestored(again, restored));
  });
});
