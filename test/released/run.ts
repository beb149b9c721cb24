import { execFile } from 'node:child_process';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { root, write } from '../support/files.js';
import type { Result } from './verdict.js';

/** Runs the release's tests. Given options by test, it runs only those tests, each with its options. */
export async function runTests(project: string, restored?: Record<string, object>): Promise<Result[]> {
  const harness = join(project, 'harness');
  const results = join(harness, 'results.json');
  for (const name of ['results.json', 'restored.json']) rmSync(join(harness, name), { force: true });
  if (restored) write(harness, { 'restored.json': restored });
  const files = new Set(Object.keys(restored ?? {}).map((name) => name.split(' > ')[0]!));
  const args = [
    'run',
    '--config',
    'harness/vitest.config.js',
    '--reporter',
    './harness/reporter.js',
    ...files,
  ];
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('VITEST')));
  const options = { cwd: project, env: { ...env, NO_COLOR: '1' }, maxBuffer: 2 ** 28 };
  // Its exit status says nothing, since the outdated tests must fail.
  const output = await new Promise((resolve) =>
    execFile(join(root, 'node_modules/.bin/vitest'), args, options, (_, out, err) => resolve(out + err)),
  );
  if (!existsSync(results)) throw new Error(`The released tests did not run:\n${output}`);
  return JSON.parse(readFileSync(results, 'utf8'));
}
