import type { Place, Problems, Source } from './problems.js';

export interface Token extends Place {
  readonly kind: 'tag' | 'name' | 'number' | 'symbol' | 'end';
  /** Without the `@` of a tag or the quotes of a name. */
  readonly text: string;
  readonly offset: number;
  readonly startsLine: boolean;
}

/** What word processors put in place of ASCII: the character's name, and what was meant. */
const LOOKALIKES: ReadonlyMap<string, readonly [name: string, meant: string]> = new Map([
  ['\u00ad', ['soft hyphen', '-']],
  ['\u2010', ['hyphen', '-']],
  ['\u2011', ['non-breaking hyphen', '-']],
  ['\u2012', ['figure dash', '-']],
  ['\u2013', ['en dash', '-']],
  ['\u2014', ['em dash', '-']],
  ['\u2212', ['minus sign', '-']],
  ['\u2018', ['left single quotation mark', "'"]],
  ['\u2019', ['right single quotation mark', "'"]],
  ['\u201c', ['left double quotation mark', "'"]],
  ['\u201d', ['right double quotation mark', "'"]],
  ['\u2217', ['asterisk operator', '*']],
]);

const WRONG_QUOTES = '"\u2018\u2019\u201c\u201d';

/** Captures space or a comment, a word, a quoted name or a symbol; or else matches one stray character. */
const LEXEME = [
  // U+001A is the end-of-file mark of DOS editors.
  String.raw`([\s\u200b\x1a]+|;[^\n]*)`,
  String.raw`(@?[\w\-\u00ad\u2010-\u2014\u2212]+)`,
  String.raw`('[^'\n]*'?|[${WRONG_QUOTES}][^'${WRONG_QUOTES}\n]*['${WRONG_QUOTES}])`,
  String.raw`(:{0,2}=|[:,*<>{}[\]\u2217])`,
  '.',
].join('|');

/** What starts a comment in other languages. */
const FOREIGN_COMMENT = /[#%/]/;

const NUMBER = /^(?:-?\d+|0[xX][\da-fA-F]+)$/;

/** Whether a name can be written without quotes. */
export const isBareName = (name: string): boolean => /^\w[\w-]*$/.test(name) && !NUMBER.test(name);

/** Splits a dictionary into tokens, up to `@end`. A bad character is reported, and read as what was meant. */
export function* scan(source: Source, problems: Problems): Generator<Token, void> {
  const pattern = new RegExp(LEXEME, 'suy');
  let startsLine = true;
  let lineHasStray = false;
  for (let match = pattern.exec(source.text); match; match = pattern.exec(source.text)) {
    const [raw, space, word, quoted, symbol] = match;
    const offset = match.index;
    if (space) {
      if (space.includes('\n')) [startsLine, lineHasStray] = [true, false];
      continue;
    }
    const place = { source, offset };
    let kind: Token['kind'] = 'name';
    let text: string;
    if (word) {
      text = toAscii(word, place, problems);
      if (text === '@end') return;
      if (text.startsWith('@')) [kind, text] = ['tag', text.slice(1)];
      else if (text === '-') kind = 'symbol';
      else if (NUMBER.test(text)) kind = 'number';
    } else if (quoted) text = unquote(quoted, place, problems);
    else if (symbol) [kind, text] = ['symbol', toAscii(symbol, place, problems)];
    else {
      if (!lineHasStray) problems.add(place, unexpected(raw));
      lineHasStray = true;
      if (FOREIGN_COMMENT.test(raw)) pattern.lastIndex = endOfLine(source.text, offset);
      continue;
    }
    yield { kind, text, source, offset, startsLine };
    startsLine = false;
  }
}

function endOfLine(text: string, offset: number): number {
  const end = text.indexOf('\n', offset);
  return end < 0 ? text.length : end;
}

function toAscii(text: string, { source, offset }: Required<Place>, problems: Problems): string {
  return text.replace(/[^ -~]/g, (character, index: number) => {
    problems.add({ source, offset: offset + index }, unexpected(character));
    return LOOKALIKES.get(character)?.[1] ?? character;
  });
}

function unquote(quoted: string, place: Place, problems: Problems): string {
  if (!quoted.startsWith("'")) {
    problems.add(place, unexpected(quoted.charAt(0)));
    return quoted.slice(1, -1);
  }
  if (quoted === "''") problems.add(place, 'a name cannot be empty');
  if (quoted.length > 1 && quoted.endsWith("'")) return quoted.slice(1, -1);
  const curly = /[\u2018\u2019]/.exec(quoted);
  problems.add(place, `the quote is not closed on its line${curly ? `: ${unexpected(curly[0])}` : ''}`);
  return quoted.slice(1, curly?.index);
}

function unexpected(character: string): string {
  const point = `U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0')}`;
  const lookalike = LOOKALIKES.get(character);
  if (lookalike) return `unexpected ${lookalike[0]} (${point}); write a plain ${lookalike[1]} in its place`;
  const advice = FOREIGN_COMMENT.test(character)
    ? 'a comment starts with ";"'
    : 'a name that needs it goes in single quotes';
  return `unexpected character ${JSON.stringify(character)} (${point}); ${advice}`;
}
