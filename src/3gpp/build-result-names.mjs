/** Gathers the bundled dictionaries' result codes, so that naming one does not load every dictionary. */
import { readdir, writeFile } from 'node:fs/promises';

const dist = new URL('../../dist/', import.meta.url);
const generated = new URL('dictionaries/generated/', dist);
const { ResultCode: common } = await import(new URL('base.js', generated));

const byCode = (constants) =>
  Object.fromEntries(Object.entries(constants ?? {}).map(([name, code]) => [code, name]));

const names = { 0: { base: byCode(common), experimental: {} } };
for (const file of (await readdir(generated)).filter((name) => name.endsWith('.js')).sort()) {
  const { default: dictionary, ResultCode, ExperimentalResultCode } = await import(new URL(file, generated));
  if (!dictionary.id) continue;
  names[dictionary.id] ??= { base: {}, experimental: {} };
  const { base, experimental } = names[dictionary.id];
  for (const [code, name] of Object.entries(byCode(ResultCode)))
    if (names[0].base[code] !== name) base[code] = name;
  Object.assign(experimental, byCode(ExperimentalResultCode));
}
await writeFile(new URL('result-names.js', dist), `export default ${JSON.stringify(names)};\n`);
