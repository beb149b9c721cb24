import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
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

/** A page's blocks in one language, each with the number of lines above it. */
export function codeBlocks(page: string, language = 'ts|typescript') {
  const text = textOf(page);
  const block = new RegExp(`^ *\`\`\`(?:${language})\\n([\\s\\S]*?)^ *\`\`\`$`, 'gm');
  return [...text.matchAll(block)].map((match) => ({
    code: match[1]!,
    line: text.slice(0, match.index).split('\n').length,
  }));
}

/** The files of the project that the tutorial and the guides build up. Each has its name on its first line. */
export const programs = pages
  .filter((page) => page === 'docs/tutorial.md' || page.startsWith('docs/guides/'))
  .flatMap((page) => codeBlocks(page, 'ts|js'))
  .flatMap(({ code }) => {
    const name = /^\/\/ (\S+\.c?[jt]s)\n/.exec(code)?.[1];
    return name ? [{ name, code }] : [];
  });

const proseOf = (file: string) => readFileSync(file, 'utf8').replace(/^ *```[\s\S]*?^ *```$/gm, '');

/** As GitHub names them. */
const anchorsOf = (file: string) =>
  [...proseOf(file).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading!
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, '')
      .replaceAll(' ', '-'),
  );

/** The relative links of a Markdown file, each with the path that it leads to. */
export const linksIn = (file: string) =>
  [...proseOf(file).matchAll(/\]\((?![a-z]+:)([^)\s]+)\)/g)].map(([, link]) => {
    const [path, anchor] = link!.split('#');
    return { link, anchor, target: path ? join(dirname(file), path) : file };
  });

/** Those that lead to no file, or to no heading in it. */
export const brokenLinksIn = (file: string) =>
  linksIn(file)
    .filter(
      ({ target, anchor }) =>
        !existsSync(target) ||
        (anchor !== undefined && target.endsWith('.md') && !anchorsOf(target).includes(anchor)),
    )
    .map(({ link }) => link);
