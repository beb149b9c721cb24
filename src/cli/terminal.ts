/** All output passes through here, so that text from a peer or a file cannot drive the terminal. */
import { printable } from '../../dictionaries/compiler/problems.js';

export function print(lines: readonly string[]): void {
  process.stdout.write(`${lines.map(printable).join('\n')}\n`);
}

/** One line on stderr. */
export function note(text: string): void {
  process.stderr.write(`diameter: ${printable(text.replaceAll('\n', ' '))}\n`);
}

const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

export function printJson(value: unknown): void {
  // JSON.stringify leaves these as they are. They can only be inside strings, where an escape means the same.
  const json = JSON.stringify(value, null, 2).replace(/[\x7f-\x9f\p{Cf}\u2028\u2029]/gu, (character) =>
    character.split('').map(escapeUnit).join(''),
  );
  process.stdout.write(`${json}\n`);
}
