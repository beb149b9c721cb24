// A build step: compiles the bundled dictionaries. The codec imports the result, so this cannot import the codec.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { generateDeclarations } from './generate-declarations.js';
import { generateModule } from './generate-module.js';
import { DictionaryError } from './problems.js';
import { type Resolved, Resolver } from './resolve.js';
import { BUNDLED, readSource } from './search-path.js';

const OUTPUTS = [join(BUNDLED, '../generated'), join(BUNDLED, '../../dist/dictionaries/generated')];

/** Keeps the file's own AVPs and those its grammars lead to, so that importing it stays quick. */
function prune({ parsed, avps }: Resolved): Resolved {
  const rules = new Map(avps.map((avp) => [avp.name, avp.rules ?? []]));
  const roots = [
    ...parsed.avps,
    ...parsed.enums,
    ...parsed.defines,
    ...parsed.messages.flatMap(({ rules }) => rules),
  ];
  const wanted = new Set(roots.map(({ name }) => name));
  for (const name of wanted) for (const rule of rules.get(name) ?? []) wanted.add(rule.name);
  return { parsed, avps: avps.filter(({ name }) => wanted.has(name)) };
}

function build(): void {
  const resolver = new Resolver({ indirectInherits: true });
  const files = new Map<string, string>();
  for (const file of readdirSync(BUNDLED).filter((name) => name.endsWith('.dia'))) {
    const resolved = prune(resolver.resolve(readSource({ path: join(BUNDLED, file) })));
    const name = basename(file, '.dia');
    files.set(`${name}.js`, generateModule(resolved));
    files.set(`${name}.d.ts`, generateDeclarations(resolved, '../compiler/library-types.js'));
  }
  for (const directory of OUTPUTS) {
    mkdirSync(directory, { recursive: true });
    for (const file of readdirSync(directory)) if (!files.has(file)) rmSync(join(directory, file));
    for (const [file, text] of files) writeFileSync(join(directory, file), text);
  }
}

try {
  build();
} catch (thrown) {
  if (!(thrown instanceof DictionaryError)) throw thrown;
  console.error(thrown.message);
  process.exitCode = 1;
}
