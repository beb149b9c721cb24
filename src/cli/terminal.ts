/** All output passes through here, so that text from a peer or a file cannot drive the terminal. */
import { once } from 'node:events';
import { printable } from '../../dictionaries/compiler/problems.js';

export function print(lines: readonly string[]): void {
  process.stdout.write(`${lines.map(printable).join('\n')}\n`);
}

let hasFailed = false;
let isWatched = false;

/** Whether stdout has failed since the first call, as it does when a reader such as `head` has seen enough. */
export function isOutputClosed(): boolean {
  // Node revives stdout after an error, so its own state does not tell.
  if (!isWatched) process.stdout.once('error', () => (hasFailed = true));
  isWatched = true;
  return hasFailed;
}

/** Waits while stdout's reader is behind, so that output does not pile up in memory. */
export async function drained(): Promise<void> {
  if (!isOutputClosed() && process.stdout.writableNeedDrain)
    await once(process.stdout, 'drain').catch(() => {});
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
