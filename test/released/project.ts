/** A project that has the release's tests and examples, and today's build as `diameter-actors`. */
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { manifest, root } from '../support/files.js';
import { checkOut } from './release.js';

/** An import of names, or any other quoted path, that leads from a folder of tests to the release's code. */
const PATH_TO_CODE =
  /(?:import \{([^}]*)\} from )?(['`])\.\.\/\.\.\/(?:dist\/)?((?:src|actors|dictionaries|supervision)\/[^'`]*)\2/g;

/** The name by which users import a file of the release, if they can. */
function specifierOf(path: string, exports: Record<string, string>): string | undefined {
  for (const [subpath, target] of Object.entries(exports)) {
    const pattern = new RegExp(`^${target.replaceAll('.', '\\.').replace('*', '(.*)')}$`);
    const match = pattern.exec(`./dist/${path}`);
    if (match) return join(manifest.name, subpath).replace('*', () => match[1]!);
  }
}

/**
 * Today's internals are free to move, so each path from a test to the code is replaced, by the first rule that fits:
 * 1. A file that the package exports becomes the name that users import.
 * 2. The bundled `.dia` files are today's, since the package ships them.
 * 3. The codec's internals are the release's own. Tests use them to check what `decode` and `encode` gave, and so
 *    compare today's results with the released ones.
 * 4. Any other internal becomes a stand-in. A test that uses one is left out, and the rest of its file still runs.
 */
function redirect(source: string, file: string, project: string, release: string): string {
  const { exports } = JSON.parse(readFileSync(join(release, 'package.json'), 'utf8'));
  const from = (target: string) => relative(dirname(file), target);
  return source.replace(PATH_TO_CODE, (whole, names: string | undefined, quote: string, path: string) => {
    const pointAt = (target: string) => `${whole.slice(0, whole.indexOf(quote))}${quote}${target}${quote}`;
    const specifier = specifierOf(path, exports);
    if (specifier) return pointAt(specifier);
    if (path.startsWith('dictionaries/bundled')) return pointAt(from(join(root, path)));
    // With no names it is the argument of `vi.mock`, which only needs the file to exist.
    if (path.startsWith('dictionaries/') || !names) return pointAt(from(join(release, 'dist', path)));
    const standIns = `(await import('${from(join(project, 'harness/internals.js'))}')).standInsFor('${path}')`;
    return `const {${names.replace(/\btype \w+,?/g, '').replaceAll(' as ', ': ')}} = ${standIns}`;
  });
}

/** Lets a test whose result was corrected keep its own assertions, without the comparison of rule 3. */
function makeComparisonOptional(checks: string): void {
  const optional = readFileSync(checks, 'utf8').replace(
    '  const general = ',
    '  if (running.restoring.compareWithRelease === false) return packet;\n$&',
  );
  writeFileSync(checks, `import { running } from '../../harness/running.js'; ${optional}`);
}

export function createProject(project: string, release: string): void {
  checkOut(project, 'test', 'docs');
  // A package can import itself by name, which goes through its `exports`.
  cpSync(join(root, 'package.json'), join(project, 'package.json'));
  // The docs here are the release's, for their examples.
  for (const shipped of manifest.files.filter((path: string) => !/^!?docs\b/.test(path))) {
    mkdirSync(dirname(join(project, shipped)), { recursive: true });
    symlinkSync(join(root, shipped), join(project, shipped));
  }
  cpSync(new URL('harness', import.meta.url), join(project, 'harness'), { recursive: true });

  const scripts = readdirSync(join(project, 'test'), { recursive: true, encoding: 'utf8' })
    .filter((name) => /^(?!bench|corpus|soak)[^/]+\/[^/]+\.[jt]s$/.test(name))
    .map((name) => join(project, 'test', name));
  for (const file of scripts)
    writeFileSync(file, redirect(readFileSync(file, 'utf8'), file, project, release));
  makeComparisonOptional(join(project, 'test/codec/checks.ts'));
}
