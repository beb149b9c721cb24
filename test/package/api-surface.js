/** Reads the public surface out of the built declarations. */
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseAst } from 'rolldown/parseAst';

const root = fileURLToPath(new URL('../../', import.meta.url));
export const reportFile = join(root, 'docs/api-report.txt');

const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const declarationsOf = (script) => script.replace(/\.js$/, '.d.ts');
const modules = new Map();

/** A declaration file's statements, imports and exports, each by name. */
function read(file) {
  if (modules.has(file)) return modules.get(file);
  const text = readFileSync(file, 'utf8');
  const module = { file, text, declared: new Map(), imported: new Map(), exported: new Map() };
  modules.set(file, module);
  let previousEnd = 0;
  for (const statement of parseAst(text, { lang: 'dts' }).body) {
    const from = statement.source?.value;
    if (statement.type === 'ExportAllDeclaration') throw new Error(`${file} must name what it exports`);
    for (const { local, imported, exported } of statement.specifiers ?? []) {
      if (exported) module.exported.set(exported.name, { from, name: local.name });
      else module.imported.set(local.name, { from, name: imported?.name ?? 'default' });
    }
    const node = statement.declaration ?? statement;
    const name = (node.declarations?.[0] ?? node).id?.name;
    if (name) {
      const documented = /\/\*\*[\s\S]*\*\/\s*$/.test(text.slice(previousEnd, statement.start));
      module.declared.set(name, [...(module.declared.get(name) ?? []), { node, documented }]);
      if (statement.declaration) module.exported.set(name, { name });
    }
    previousEnd = statement.end;
  }
  return module;
}

/** Follows imports and re-exports to a declaration. Gives undefined for globals and other packages. */
function resolve(module, { from, name }) {
  if (from === undefined) {
    if (module.declared.has(name)) return { module, name, statements: module.declared.get(name) };
    return module.imported.has(name) ? resolve(module, module.imported.get(name)) : undefined;
  }
  if (!from.startsWith('.')) return undefined;
  const source = read(join(dirname(module.file), declarationsOf(from)));
  if (!source.exported.has(name)) throw new Error(`${module.file} needs ${name}, which ${from} lacks`);
  return resolve(source, source.exported.get(name));
}

/** The names that a piece of syntax refers to. */
function* references(node) {
  if (typeof node !== 'object' || node === null) return;
  if (node.type === 'TSImportType') yield { from: node.source.value, name: node.qualifier.name };
  const key = node.computed ? node.key : undefined;
  for (const part of [node.typeName, node.exprName, node.expression, node.superClass, node.left, key]) {
    if (part?.type === 'Identifier') yield { name: part.name };
  }
  for (const child of Object.values(node)) yield* references(child);
}

const signature = ({ module, statements }) =>
  statements
    .map(({ node }) => module.text.slice(node.start, node.end))
    .join('\n')
    .replace(/\/\*\*[\s\S]*?\*\//g, '')
    .replace(/^declare |^ *(#private;|private (?!constructor).*)| +$/gm, '')
    .replace(/\n\s*\n/g, '\n');

const byName = (a, b) => (a.name < b.name ? -1 : Number(a.name > b.name));

/** Each entry point but the dictionaries, with its exports. */
export function entryPoints() {
  return Object.entries(manifest.exports)
    .filter(([path, target]) => !path.includes('*') && target.endsWith('.js'))
    .map(([path, target]) => {
      const module = read(join(root, declarationsOf(target)));
      const exports = [...module.exported].map(([name, origin]) => ({ ...resolve(module, origin), name }));
      return { specifier: manifest.name + path.slice(1), exports: exports.sort(byName) };
    });
}

/** The bundled dictionaries, whose types are generated. */
export function dictionaries() {
  return readdirSync(join(root, dirname(manifest.exports['./dictionaries/*'])))
    .filter((file) => file.endsWith('.js'))
    .map((file) => `${manifest.name}/dictionaries/${file.slice(0, -'.js'.length)}`)
    .sort();
}

/** What the exports refer to, directly or not, that no entry point exports. */
function reachedTypes() {
  const exported = entryPoints().flatMap(({ exports }) => exports);
  const found = new Map(exported.map((declaration) => [declaration.statements, declaration]));
  const exportCount = found.size;
  for (const { module, statements } of found.values()) {
    for (const reference of references(statements)) {
      const target = resolve(module, reference);
      if (target && !found.has(target.statements)) found.set(target.statements, target);
    }
  }
  return [...found.values()].slice(exportCount).sort(byName);
}

export function apiReport() {
  const section = (title, parts) => `==== ${title}\n\n${parts.join('\n\n')}\n`;
  return [
    `The public surface of ${manifest.name}. "npm run api-report" writes this file, and CI compares it.\n`,
    ...entryPoints().map(({ specifier, exports }) => section(specifier, exports.map(signature))),
    section('Bundled dictionaries', [dictionaries().join('\n')]),
    section('Not exported, but reached from the above', reachedTypes().map(signature)),
  ].join('\n');
}
