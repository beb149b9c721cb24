import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { manifest, root } from '../support/files.js';

/** These read text files and suggest spellings. They know no Diameter, and give no access to a node. */
const TEXT_HELPERS = ['dictionaries/suggest.js', 'dictionaries/compiler/source-text.js'];

const entryPoints = Object.values<string>(manifest.exports).map(
  (target) => new RegExp(`^${target.replace('./dist/', '').replaceAll('.', '\\.').replace('*', '[\\w-]+')}$`),
);

test("the agent imports only the package's entry points, so a user's program can do all that it does", () => {
  const files = readdirSync(join(root, 'src/agent'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => join(root, 'src/agent', name));
  const imported = files.flatMap((file) =>
    [...readFileSync(file, 'utf8').matchAll(/(?:from |import ?\(?)'(\.[^']*)'/g)].map(([, specifier]) =>
      relative(root, join(dirname(file), specifier!)),
    ),
  );
  expect(imported).toContain('src/index.js');
  const isAllowed = (path: string) =>
    path.startsWith('src/agent/') ||
    TEXT_HELPERS.includes(path) ||
    entryPoints.some((each) => each.test(path));
  expect(imported.filter((path) => !isAllowed(path))).toEqual([]);
});
