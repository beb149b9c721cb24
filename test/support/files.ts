/** The checkout, and files that last for one test. */
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** Contents by relative path. What is neither text nor bytes is saved as JSON. */
type Files = Record<string, string | object>;

export function write(directory: string, files: Files): void {
  for (const [name, content] of Object.entries(files)) {
    const path = join(directory, name);
    const isRaw = typeof content === 'string' || content instanceof Uint8Array;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, isRaw ? content : JSON.stringify(content));
  }
}

/** Writes files into a directory that lasts for one test, and gives the path of a name in it. */
export function folder(files: Files = {}) {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), 'diameter-')));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  write(directory, files);
  return (name = '') => join(directory, name);
}
