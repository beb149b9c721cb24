/** The released commit, taken from git history. */
import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../support/files.js';

export const RELEASE = '849db86';

/** Writes these paths of the release, or all of it, into a directory. It borrows today's dependencies. */
export function checkOut(directory: string, ...paths: string[]): void {
  // In a shallow clone this fails with git's own message. `git fetch --unshallow` mends that.
  const archive = execFileSync('git', ['archive', RELEASE, ...paths], { cwd: root, maxBuffer: 2 ** 28 });
  mkdirSync(directory, { recursive: true });
  execFileSync('tar', ['-x', '-C', directory], { input: archive });
  symlinkSync(join(root, 'node_modules'), join(directory, 'node_modules'));
}

/** Builds the release. A script in the directory then gets it by importing `diameter-actors`. */
export function buildRelease(directory: string): void {
  checkOut(directory);
  execFileSync('npm', ['run', '--silent', 'prepare'], { cwd: directory });
}
