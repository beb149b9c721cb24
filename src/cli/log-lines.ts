/** The lines of a log as its reader sees them, with no colours and none of JSON's escapes. */

const LINE_END = /\r\n?|\n/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: a colour starts with ESC
const COLOUR = /\x1b\[[\d;]{0,40}[mK]/g;
const JSON_ESCAPE = /\\(?:u[\da-fA-F]{4}|[\\/nrt])/g;
const IS_JSON = /\{\s*"[^"]{0,100}"\s*:/;

const unescaped = (line: string): string =>
  IS_JSON.test(line) ? line.replace(JSON_ESCAPE, (escaped) => JSON.parse(`"${escaped}"`)) : line;

/** A string of JSON may hold many lines, so `numbers` has the place of each in the text, counted from 1. */
export function logLines(text: string): { lines: string[]; numbers: number[] } {
  const [lines, numbers]: [string[], number[]] = [[], []];
  for (const [index, written] of text.split(LINE_END).entries()) {
    for (const line of unescaped(written).split(LINE_END)) {
      lines.push(line.replace(COLOUR, ''));
      numbers.push(index + 1);
    }
  }
  return { lines, numbers };
}
