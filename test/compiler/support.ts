import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { DictionaryError } from 'diameter-actors/compiler';
import { folder, root } from '../support/files.js';

export function failure(compile: () => unknown): DictionaryError {
  try {
    compile();
  } catch (thrown) {
    if (thrown instanceof DictionaryError) return thrown;
    throw thrown;
  }
  throw new Error('the dictionary compiled');
}

/** The problems as `line:column message`. */
export const faults = (compile: () => unknown) =>
  failure(compile).problems.map(({ line, column, message }) => `${line}:${column} ${message}`);

export const avp = (dictionary, name: string) => dictionary.avps.find((candidate) => candidate.name === name);

export const node = (cwd: string, ...args: string[]) =>
  spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });

/** Runs the type checker over files as a project that has this package installed, and gives what it printed. */
export function typeCheck(files: Record<string, string>): string {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: 'nodenext',
    types: ['node'],
    typeRoots: [join(root, 'node_modules/@types')],
  };
  const at = folder({
    ...files,
    'package.json': { type: 'module' },
    'tsconfig.json': { compilerOptions },
  });
  mkdirSync(at('node_modules'));
  symlinkSync(root, at('node_modules/diameter-actors'), 'junction');
  const { status, stdout, stderr } = node(at(), join(root, 'node_modules/typescript/bin/tsc'));
  return stdout + stderr || (status === 0 ? '' : `exit status ${status}`);
}
