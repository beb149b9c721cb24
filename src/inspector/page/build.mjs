/** Joins the page's markup, style and script into the one file that the inspector serves. */
import { readdir, readFile, writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const read = (name) => readFile(here(name), 'utf8');

const { output } = await build({ input: here('main.ts'), write: false });
const styles = await Promise.all(
  ['theme.css', 'layout.css', 'lists.css', 'charts.css', 'ladder.css'].map(read),
);
const page = (await read('index.html'))
  .replace('</head>', () => `<style>\n${styles.join('\n')}</style>\n</head>`)
  .replace('</body>', () => `<script type="module">\n${output[0].code}</script>\n</body>`);

// A browser hashes the script for the security policy after it has dropped carriage returns.
const text = page.replaceAll('\r', '');

// Gathered here, so that naming a relayed message does not load every dictionary.
const generated = new URL('../../../dist/dictionaries/generated/', import.meta.url);
const commandNames = {};
for (const file of (await readdir(generated)).filter((name) => name.endsWith('.js')).sort()) {
  const { id, messages } = (await import(new URL(file, generated))).default;
  for (const { name, code, flags } of messages)
    if (code !== undefined) commandNames[`${id} ${code} ${flags & 0x80 ? 'request' : 'answer'}`] ??= name;
}

await writeFile(
  here('../../../dist/inspector-page.js'),
  `export default ${JSON.stringify(text)};\nexport const commandNames = ${JSON.stringify(commandNames)};\n`,
);
