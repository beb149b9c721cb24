// A build step: compiles the bundled dictionaries. The codec imports the result, so this cannot import the codec.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { generateDeclarations } from './generate-declarations.js';
import { generateModule } from './generate-module.js';
import { DictionaryError } from './problems.js';
import { prune, Resolver } from './resolve.js';
import { BUNDLED, OTHER_NAMES, readSource } from './search-path.js';

const OUTPUTS = [join(BUNDLED, '../generated'), join(BUNDLED, '../../dist/dictionaries/generated')];

function build(): void {
  const resolver = new Resolver({ indirectInherits: true });
  const files = new Map<string, string>();
  for (const file of readdirSync(BUNDLED).filter((name) => name.endsWith('.dia'))) {
    const resolved = prune(resolver.resolve(readSource({ path: join(BUNDLED, file) })));
    const name = basename(file, '.dia');
    files.set(`${name}.js`, generateModule(resolved));
    files.set(`${name}.d.ts`, generateDeclarations(resolved, '../compiler/library-types.js'));
  }
  for (const [other, name] of OTHER_NAMES) {
    const text = `export * from './${name}.js';\nexport { default } from './${name}.js';\n`;
    files.set(`${other}.js`, text).set(`${other}.d.ts`, text);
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
