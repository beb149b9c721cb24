import { existsSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { folder, root } from '../support/files.js';
import { codeBlocks, pages, run, STRICT, textOf, tool } from './support.js';

const proseOf = (page: string) => textOf(page).replace(/^ *```[\s\S]*?^ *```$/gm, '');

/** As GitHub names them. */
const anchorsOf = (page: string) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading!
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, '')
      .replaceAll(' ', '-'),
  );

test('every TypeScript block type-checks in strict mode, as a module of its own', async () => {
  // The padding makes the compiler's line numbers those of the page.
  const blocks = pages.flatMap((page) =>
    codeBlocks(page).map(({ code, line }) => [
      `blocks/${page.replaceAll('/', '-')}.${line}.ts`,
      '\n'.repeat(line) + code,
    ]),
  );
  expect(blocks).not.toEqual([]);
  const at = folder({
    ...Object.fromEntries(blocks),
    'package.json': { type: 'module' },
    'tsconfig.json': {
      compilerOptions: { ...STRICT, skipLibCheck: true, moduleDetection: 'force' },
      include: ['blocks'],
    },
    'blocks/node_modules/.keep': '',
  });
  symlinkSync(join(root, 'node_modules'), at('node_modules'));
  symlinkSync(root, at('blocks/node_modules/diameter-actors'));
  expect(await run(at(), tool('tsc'))).toEqual({ failed: false, stdout: '', output: '' });
});

test.each(pages)('every relative link in %s leads to a file, and to a heading if it names one', (page) => {
  const links = [...proseOf(page).matchAll(/\]\((?![a-z]+:)([^)\s]+)\)/g)].map(([, link]) => link!);
  const broken = links.filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(page), path) : page;
    if (!existsSync(join(root, target))) return true;
    return anchor !== undefined && target.endsWith('.md') && !anchorsOf(target).includes(anchor);
  });
  expect(broken).toEqual([]);
});
