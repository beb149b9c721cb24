import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { root } from '../support/files.js';

/** `npm run` passes on settings that point at this checkout, and its tools on the PATH. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_config_local_prefix|NODE_PATH)$/.test(name)),
  ),
  PATH: process.env
    .PATH!.split(':')
    .filter((folder) => !folder.startsWith(root))
    .join(':'),
};

export function run(cwd: string, command: string, ...args: string[]) {
  return new Promise<{ failed: boolean; stdout: string; output: string }>((resolve) => {
    execFile(command, args, { cwd, env, timeout: 170_000 }, (error, stdout, stderr) =>
      resolve({ failed: error !== null, stdout, output: `${stdout}${error?.message ?? stderr}` }),
    );
  });
}

/** Gives the standard output of a command that must succeed. */
export async function succeed(cwd: string, command: string, ...args: string[]): Promise<string> {
  const { failed, stdout, output } = await run(cwd, command, ...args);
  expect(failed, output).toBe(false);
  return stdout;
}

export const tool = (name: string) => join(root, 'node_modules/.bin', name);

export const STRICT = {
  target: 'es2023',
  lib: ['es2023', 'esnext.disposable'],
  module: 'nodenext',
  types: ['node'],
  strict: true,
  noEmit: true,
};

export const pages = ['.', 'docs', 'docs/guides', 'docs/reference'].flatMap((folder) =>
  readdirSync(join(root, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name)),
);

export const textOf = (page: string) => readFileSync(join(root, page), 'utf8');

/** A page's TypeScript blocks, each with the number of lines above it. */
export function codeBlocks(page: string) {
  const text = textOf(page);
  return [...text.matchAll(/^ *```(?:ts|typescript)\n([\s\S]*?)^ *```$/gm)].map((match) => ({
    code: match[1]!,
    line: text.slice(0, match.index).split('\n').length,
  }));
}
