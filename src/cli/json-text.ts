import { messageOf } from '../../dictionaries/error.js';

const lineAt = (text: string, index: number): number => text.slice(0, index).split('\n').length;

/** JSON.parse keeps the last of two equal keys, which would drop an AVP without a word. */
function checkKeysDiffer(text: string): void {
  const objects: Set<string>[] = [];
  for (const { 0: token, 1: key, 2: colon, index } of text.matchAll(
    /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]/g,
  )) {
    if (token === '{') objects.push(new Set());
    else if (token === '}') objects.pop();
    else if (key && colon) {
      if (objects.at(-1)?.has(key)) {
        throw new Error(`line ${lineAt(text, index)}: ${key} is given twice; a repeated AVP takes an array`);
      }
      objects.at(-1)?.add(key);
    }
  }
}

/** As `JSON.parse`, with errors that name the line where V8 gives the place. */
export function parseJson(text: string): unknown {
  if (text.trim() === '') throw new Error('it is empty');
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (thrown) {
    const message = messageOf(thrown).replace(/\s+/g, ' ');
    const [, problem, position] = /^(.*?)(?: in JSON)? at position (\d+)/.exec(message) ?? [];
    if (position === undefined) throw new Error(message);
    const second = problem?.endsWith('after JSON') && text[Number(position)] === '{';
    throw new Error(
      `line ${lineAt(text, Number(position))}: ${second ? 'a second message starts here; give one' : problem}`,
    );
  }
  checkKeysDiffer(text);
  return value;
}
