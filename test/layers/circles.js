// Fails if files import each other in a circle of more than a handful. Biome sees only circles of run-time imports.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const LARGEST = 5;

const files = readdirSync('actors', { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => join('actors', name));

const importsOf = new Map(
  files.map((file) => [
    file,
    [...readFileSync(file, 'utf8').matchAll(/(?:from |import\()'(\.[^']*)\.js'/g)].map(([, path]) =>
      join(dirname(file), `${path}.ts`),
    ),
  ]),
);

function reachedFrom(start) {
  const reached = new Set(importsOf.get(start));
  for (const file of reached) for (const next of importsOf.get(file) ?? []) reached.add(next);
  return reached;
}

const reach = new Map(files.map((file) => [file, reachedFrom(file)]));
const circles = files.map((file) =>
  files.filter((other) => reach.get(file).has(other) && reach.get(other).has(file)),
);
const tooLarge = new Set(
  circles.filter(({ length }) => length > LARGEST).map((circle) => circle.join('\n  ')),
);

for (const circle of tooLarge)
  console.error(`More than ${LARGEST} files import each other, types included:\n  ${circle}`);
process.exitCode = tooLarge.size > 0 ? 1 : 0;
