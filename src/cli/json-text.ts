/** Reads JSON as people write it: with comments and trailing commas, and with the place of each fault. */
import { clip } from '../../actors/util/log.js';
import { type Document, GIVEN_TWICE, pathTo, placeIn, SECOND_MESSAGE } from './document.js';

/** Beyond what the codec takes, and well within the stack. */
const DEEPEST = 300;

const FILLER = /\s+|\/\/.*|#.*|\/\*[\s\S]*?\*\//y;
const STRING = /"[^"\\\n]*(?:\\.[^"\\\n]*)*"/y;
const WORD = /[^\s,:[\]{}/#]+/y;
const LITERAL = /^(?:true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)$/;

/** `JSON.parse` will not do: it keeps the last of two equal keys, which would drop an AVP without a word. */
class JsonReader {
  #offsets = new Map<string, number>();
  #at = 0;

  constructor(private readonly text: string) {}

  /** Passes over spaces and comments. Gives the next character, or nothing at the end. */
  peek(): string | undefined {
    while (this.#take(FILLER));
    return this.text[this.#at];
  }

  whole(isExtra: (value: unknown) => boolean): Document {
    let chosen = this.#document();
    while (this.peek() === '{') {
      const start = this.#at;
      const next = this.#document();
      if (isExtra(next.value)) continue;
      if (!isExtra(chosen.value)) this.#fail(SECOND_MESSAGE, start);
      chosen = next;
    }
    if (this.peek() !== undefined) this.#expected('the end');
    return chosen;
  }

  #document(): Document {
    this.#offsets = new Map();
    return { value: this.#value('', 0), offsets: this.#offsets };
  }

  #value(path: string, depth: number): unknown {
    if (depth > DEEPEST) this.#fail(`it is nested more than ${DEEPEST} deep`);
    const next = this.peek();
    if (next === '{') return this.#object(path, depth + 1);
    if (next === '[') return this.#array(path, depth + 1);
    if (next === '"') return this.#string();
    const start = this.#at;
    const word = this.#take(WORD) ?? this.#expected('a value');
    if (LITERAL.test(word)) return JSON.parse(word);
    return this.#fail(`${clip(word)} is not a JSON value; put text in straight double quotes`, start);
  }

  #object(path: string, depth: number): object {
    const members = new Map<string, unknown>();
    this.#eachUntil('}', () => {
      if (this.peek() !== '"') this.#expected('a name in straight double quotes');
      const start = this.#at;
      const key = this.#string();
      if (members.has(key)) this.#fail(`${JSON.stringify(key)} ${GIVEN_TWICE}`, start);
      if (!this.#skip(':')) this.#expected('":"');
      this.#offsets.set(pathTo(path, key), start);
      members.set(key, this.#value(pathTo(path, key), depth));
    });
    return Object.fromEntries(members);
  }

  #array(path: string, depth: number): unknown[] {
    const items: unknown[] = [];
    this.#eachUntil(']', () => {
      this.#offsets.set(pathTo(path, items.length), this.#at);
      items.push(this.#value(pathTo(path, items.length), depth));
    });
    return items;
  }

  #eachUntil(close: string, read: () => void): void {
    const start = this.#at++;
    while (!this.#skip(close)) {
      if (this.peek() === undefined) this.#fail(`this "${this.text[start]}" is never closed`, start);
      read();
      if (!this.#skip(',') && (this.peek() ?? close) !== close) this.#expected(`"," or "${close}"`);
    }
  }

  #string(): string {
    const start = this.#at;
    const quoted = this.#take(STRING) ?? this.#fail('this string does not end on its line');
    try {
      return JSON.parse(quoted);
    } catch {
      return this.#fail('this string has a control character, or a "\\" that should be "\\\\"', start);
    }
  }

  #skip(character: string): boolean {
    if (this.peek() !== character) return false;
    this.#at++;
    return true;
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const [match] = pattern.exec(this.text) ?? [];
    this.#at += match?.length ?? 0;
    return match;
  }

  #expected(what: string): never {
    if (this.text.startsWith('/*', this.#at)) this.#fail('this comment is never closed');
    const [found] = this.text.slice(this.#at, this.#at + 2);
    return this.#fail(`expected ${what}, but found ${found === undefined ? 'the end' : `'${found}'`}`);
  }

  #fail(problem: string, at = this.#at): never {
    throw new Error(`${placeIn(this.text, at)}: ${problem}`);
  }
}

/** Whether the first thing after any comments opens an object or an array, or there is nothing else. */
export const startsAsJson = (text: string): boolean => '{[/'.includes(new JsonReader(text).peek() ?? '');

/** @param isExtra Which objects to pass over, if there are several. */
export function parseJson(text: string, isExtra: (value: unknown) => boolean = () => false): Document {
  const reader = new JsonReader(text);
  if (reader.peek() === undefined) throw new Error('it is empty');
  return reader.whole(isExtra);
}
