import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folder, root } from '../support/files.js';
import { brokenLinksIn, codeBlocks, linksIn, pages, programs, run, STRICT, textOf, tool } from './support.js';

const EXCERPT = /^\/\/ From (examples\/\S+)\n/;

/** Programs are compiled together in guides.test.ts, and an excerpt is compiled with its example. */
const standsAlone = ({ code }) => !EXCERPT.test(code) && !programs.some((program) => program.code === code);

test('every TypeScript block that stands alone type-checks in strict mode', async () => {
  // The padding makes the compiler's line numbers those of the page.
  const blocks = pages.flatMap((page) =>
    codeBlocks(page)
      .filter(standsAlone)
      .map(({ code, line }) => [`blocks/${page.replaceAll('/', '-')}.${line}.ts`, '\n'.repeat(line) + code]),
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

test('every excerpt is in its example', () => {
  const squeezed = (code: string) => code.replace(/\s+/g, ' ').trim();
  const excerpts = pages.flatMap((page) => codeBlocks(page)).filter(({ code }) => EXCERPT.test(code));
  expect(excerpts).not.toEqual([]);
  for (const { code } of excerpts) {
    expect(squeezed(textOf(`docs/${EXCERPT.exec(code)![1]}`))).toContain(squeezed(code.replace(EXCERPT, '')));
  }
});

test.each(pages)('every relative link in %s leads to a file, and to a heading if it names one', (page) => {
  expect(brokenLinksIn(join(root, page))).toEqual([]);
});

test('the README links to every page of the manual', () => {
  const linked = linksIn(join(root, 'README.md')).map(({ target }) => target);
  expect(pages.filter((page) => page.startsWith('docs/') && !linked.includes(join(root, page)))).toEqual([]);
});
