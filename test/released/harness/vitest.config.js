// Runs the release's tests inside the project that project.ts makes.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const at = (path) => fileURLToPath(new URL(path, import.meta.url));
const { resolve } = createRequire(import.meta.url);

/** Options by test. If they are given, only those tests run. */
const restored = existsSync(at('restored.json')) && JSON.parse(readFileSync(at('restored.json'), 'utf8'));

/** Node, not Vite, finds the package's files, and below also loads them, as it does for a user. */
const throughExports = {
  name: 'through-exports',
  enforce: 'pre',
  resolveId(id) {
    if (restored && id === 'diameter-actors') return at('restoring.js');
    if (/^diameter-actors($|[/?])/.test(id)) return resolve(id.replace('?today', ''));
  },
};

/** The release's suites that are not its unit tests. */
const suites = ['interop', 'corpus', 'sctp', 'cluster', 'browser', 'limits', 'package'];

/** `vi.mock` reaches only what Vite loads, so Vite loads the package for the files that call it. */
const mocking = readdirSync(at('../test'), { recursive: true })
  .map((name) => `test/${name}`)
  .filter(
    (file) => file.endsWith('.test.ts') && /vi\.(doM|m)ock\(/.test(readFileSync(at(`../${file}`), 'utf8')),
  );

/** The fuzzer feeds internal functions, and takes long. */
const notRun = [`test/{${suites}}/**`, 'test/fuzz/fuzz.test.ts'];

const project = (name, include, more) => ({
  extends: true,
  test: { name, include, server: { deps: { external: [/\/dist\//] } }, ...more },
});

export default {
  root: at('..'),
  cacheDir: at('cache'),
  plugins: [throughExports],
  test: {
    setupFiles: [at('setup.js')],
    provide: { restored },
    maxWorkers: 2,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    projects: [
      // Loading the package afresh for each file would take a third of the time.
      project('unit', ['test/**/*.test.ts'], { exclude: [...notRun, ...mocking], isolate: false }),
      project('mocking', mocking, { server: {} }),
      project('examples', ['test/package/examples.test.ts']),
      // Afterwards, because it compiles the examples into the same folder.
      project('cluster example', ['test/cluster/example.test.ts'], { sequence: { groupOrder: 1 } }),
    ],
  },
};
