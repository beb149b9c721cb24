import type { Problems, Source } from './problems.js';
import { scan, type Token } from './scanner.js';

export const MAX_UNSIGNED32 = 0xffffffff;
export const MIN_INTEGER32 = -0x80000000;

/** Thrown, once a fault is recorded, to give up on the construct being read. */
const ABANDON = Symbol('abandon');

/** The parser's view of the tokens: looking ahead, expecting, and carrying on after a fault. */
export class Tokens {
  readonly problems: Problems;
  readonly #rest: Iterator<Token, void>;
  readonly #ahead: Token[] = [];
  readonly #end: Token;
  #previous: Token;
  /** The first token of the construct being read. */
  #started: Token | undefined;

  constructor(source: Source, problems: Problems) {
    this.problems = problems;
    this.#rest = scan(source, problems);
    this.#end = { kind: 'end', text: '', source, offset: source.text.trimEnd().length, startsLine: true };
    this.#previous = this.#end;
  }

  peek(distance = 0): Token {
    while (this.#ahead.length <= distance) this.#ahead.push(this.#rest.next().value ?? this.#end);
    return this.#ahead[distance] ?? this.#end;
  }

  next(): Token {
    this.#previous = this.peek();
    this.#ahead.shift();
    return this.#previous;
  }

  get inSection(): boolean {
    const { kind } = this.peek();
    return kind !== 'tag' && kind !== 'end';
  }

  isSymbol(symbol: string, distance = 0): boolean {
    const { kind, text } = this.peek(distance);
    return kind === 'symbol' && text === symbol;
  }

  /** Takes the symbol if it is next. */
  accept(symbol: string): boolean {
    const found = this.isSymbol(symbol);
    if (found) this.next();
    return found;
  }

  symbol(symbol: string): void {
    if (!this.accept(symbol)) this.expected(`"${symbol}"`);
  }

  name(what: string): Token {
    return this.peek().kind === 'name' ? this.next() : this.expected(what);
  }

  number(what: string, max = MAX_UNSIGNED32, min = 0): number {
    if (this.peek().kind !== 'number') this.expected(what);
    const token = this.next();
    const value = Number(token.text) || 0;
    if (value < min || value > max) this.problems.add(token, `${what} must be from ${min} to ${max}`);
    return value;
  }

  optionalNumber(what: string): number | undefined {
    return this.peek().kind === 'number' ? this.number(what) : undefined;
  }

  /** Reports that the next token is not `what`. What is missing at the end of a line is reported there. */
  expected(what: string): never {
    const found = this.peek();
    const atLineEnd = found.startsLine && this.#started !== found;
    const { source, offset, text, kind } = this.#previous;
    const place = atLineEnd ? { source, offset: offset + text.length + (kind === 'tag' ? 1 : 0) } : found;
    const shown = JSON.stringify(found.kind === 'tag' ? `@${found.text}` : found.text);
    this.problems.add(
      place,
      `expected ${what}, found ${found.kind === 'end' ? 'the end of the file' : shown}`,
    );
    return this.abandon();
  }

  abandon(): never {
    throw ABANDON;
  }

  /** Reads one construct. After a fault it skips to where `resumes` holds, and gives false. */
  attempt(read: () => void, resumes: () => boolean = () => this.peek().startsLine): boolean {
    const first = this.peek();
    this.#started = first;
    try {
      read();
      return true;
    } catch (thrown) {
      if (thrown !== ABANDON) throw thrown;
      if (this.peek() === first) this.next();
      while (this.inSection && !resumes()) this.next();
      return false;
    }
  }
}
