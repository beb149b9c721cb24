import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const root = fileURLToPath(new URL('.', import.meta.url));

/** Suites that need more than Node, or more than a moment. Each has its own npm script. */
const suites = ['interop', 'corpus', 'sctp', 'cluster', 'browser', 'limits', 'package', 'released'];

/** Part of `test:interop`, but in a network namespace of its own. */
const KAMAILIO = 'test/interop/kamailio';

const suite = (name: string, folder: string, exclude: string[] = []) => ({
  extends: true as const,
  test: { name, include: [`${folder}/**/*.test.ts`], exclude, testTimeout: 180_000, hookTimeout: 180_000 },
});

export default defineConfig({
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
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: suites.map((suite) => `test/${suite}/**`),
          testTimeout: 60_000,
        },
      },
      ...suites.map((name) => suite(name, `test/${name}`, [`${KAMAILIO}/**`])),
      suite('kamailio', KAMAILIO),
    ],
  },
});
