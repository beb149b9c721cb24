import { dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const root = fileURLToPath(new URL('.', import.meta.url));

/** Suites that need more than Node, or more than a moment. Each has its own npm script. */
const suites = [
  'interop',
  'corpus',
  'sctp',
  'cluster',
  'browser',
  'limits',
  'discovery',
  'package',
  'released',
];

/** Part of `test:interop`, but in a network namespace of its own. */
const KAMAILIO = 'test/interop/kamailio';

const suite = (name: string, folder: string, exclude: string[] = []) => ({
  extends: true as const,
  test: { name, include: [`${folder}/**/*.test.ts`], exclude, testTimeout: 180_000, hookTimeout: 180_000 },
});

/** These replace modules or globals, so each needs a fresh copy of the source. The other unit tests share one. */
const MOCKING = [
  'test/agents/bounded-cache.test.ts',
  'test/cli/load-run.test.ts',
  'test/supervision/clock.test.ts',
  'test/transport/addresses.test.ts',
  'test/transport/sctp-receiver.test.ts',
  'test/transport/without-sctp.test.ts',
];

const SOURCE = /^(src|actors|dictionaries|supervision)\/(?!inspector\/page\/).*\.[jt]s$/;

/** With `--mode built`, Node itself runs dist/. That is much faster than Vite's way of running the source. */
const useBuild = {
  name: 'use-build',
  enforce: 'pre' as const,
  resolveId(id: string, importer = root) {
    const path = relative(root, resolve(dirname(importer), id));
    return SOURCE.test(path) ? join(root, 'dist', path.replace(/\.ts$/, '.js')) : undefined;
  },
};

export default defineConfig(({ mode }) => ({
  resolve: {
    alias: [
      { find: /^diameter-actors$/, replacement: `${root}src/index.ts` },
      { find: /^diameter-actors\/dictionaries\/(.*)/, replacement: `${root}dictionaries/generated/$1.js` },
      { find: /^diameter-actors\/(.*)/, replacement: `${root}src/$1.ts` },
    ],
  },
  test: {
    projects: [
      {
        extends: true,
        plugins: mode === 'built' ? [useBuild] : [],
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: [...suites.map((suite) => `test/${suite}/**`), ...MOCKING],
          isolate: false,
          server: { deps: { external: [/\/dist\//] } },
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
      { extends: true, test: { name: 'unit-mocking', include: MOCKING, testTimeout: 60_000 } },
      ...suites.map((name) => suite(name, `test/${name}`, [`${KAMAILIO}/**`])),
      suite('kamailio', KAMAILIO),
    ],
  },
}));
