import { didYouMean } from '../suggest.js';

const MAX_PROBLEMS = 1000;
/** A suggestion compares every known name, so a file full of faults gets only so many. */
const MAX_SUGGESTIONS = 100;
const EXCERPT_WIDTH = 160;

/** The text of one file. `path` is absent for text that came from no file. */
export interface Source {
  readonly path?: string;
  readonly text: string;
}

/** A point in a source. `offset` is absent for a fault of the file as a whole. */
export interface Place {
  readonly source: Source;
  readonly offset?: number;
}

/** One fault in a dictionary. */
export interface DictionaryProblem {
  /** The path of the file, or `<text>`. */
  readonly file: string;
  /** Counted from 1. The position is absent when the fault is in no one line, as with an unreadable file. */
  readonly line?: number;
  readonly column?: number;
  readonly sourceLine?: string;
  readonly message: string;
}

/** What the compiler throws for a faulty dictionary. The message shows each problem under its source line. */
export class DictionaryError extends Error {
  override readonly name = 'DictionaryError';
  readonly code = 'dictionary';
  /** The faults, in the order of their lines. */
  declare readonly problems: readonly DictionaryProblem[];

  constructor(problems: readonly DictionaryProblem[]) {
    super(problems.map(render).join('\n'));
    // Not enumerable, or an uncaught error would print everything twice.
    Object.defineProperty(this, 'problems', { value: problems });
  }
}

/** Collects faults, so that one run reports them all. */
export class Problems {
  readonly #found: { place: Place; message: string }[] = [];
  #suggestions = 0;

  /** Records a fault. Throws them all once there are too many to be worth going on. */
  add(place: Place, message: string): void {
    this.#found.push({ place, message });
    if (this.#found.length < MAX_PROBLEMS) return;
    const last = { file: fileOf(place.source), message: `stopped after ${MAX_PROBLEMS} problems` };
    throw new DictionaryError([...this.#sorted(), last]);
  }

  /** A clause that offers the nearest known name, or nothing. */
  suggest(name: string, known: Iterable<string>): string {
    return this.#suggestions++ < MAX_SUGGESTIONS ? didYouMean(name, known) : '';
  }

  throwIfAny(): void {
    if (this.#found.length > 0) throw this.toError();
  }

  toError(): DictionaryError {
    return new DictionaryError(this.#sorted());
  }

  #sorted(): DictionaryProblem[] {
    const sources = [...new Set(this.#found.map(({ place }) => place.source))];
    const rank = ({ source }: Place): number => sources.indexOf(source);
    return this.#found
      .toSorted((a, b) => rank(a.place) - rank(b.place) || (a.place.offset ?? 0) - (b.place.offset ?? 0))
      .map(({ place, message }) => ({ file: fileOf(place.source), ...positionOf(place), message }));
  }
}

/** Names a second place in a message, as `file:line`. */
export function describePlace(place: Place): string {
  const { line } = positionOf(place);
  return line === undefined ? fileOf(place.source) : `${fileOf(place.source)}:${line}`;
}

/** Escapes what a terminal would obey or hide. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cf}\u2028\u2029]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  );
}

const fileOf = (source: Source): string => source.path ?? '<text>';

const lineStarts = new WeakMap<Source, number[]>();

function positionOf({ source, offset }: Place): Omit<DictionaryProblem, 'file' | 'message'> {
  if (offset === undefined) return {};
  let starts = lineStarts.get(source);
  if (!starts) {
    starts = [0];
    for (let at = source.text.indexOf('\n'); at >= 0; at = source.text.indexOf('\n', at + 1))
      starts.push(at + 1);
    lineStarts.set(source, starts);
  }
  let [low, high] = [0, starts.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if ((starts[middle] ?? 0) <= offset) low = middle;
    else high = middle;
  }
  const start = starts[low] ?? 0;
  const end = (starts[low + 1] ?? source.text.length + 1) - 1;
  return { line: low + 1, column: offset - start + 1, sourceLine: source.text.slice(start, end) };
}

function render({ file, line, column = 1, sourceLine = '', message }: DictionaryProblem): string {
  const text = message.length > 1000 ? `${message.slice(0, 1000)}...` : message;
  if (line === undefined) return printable(`${file}: ${text}`);
  const from = column > EXCERPT_WIDTH ? column - EXCERPT_WIDTH / 2 : 0;
  const show = (to: number): string => printable(sourceLine.slice(from, to).replaceAll('\t', '    '));
  return [
    printable(`${file}:${line}:${column}: ${text}`),
    `  ${show(from + EXCERPT_WIDTH)}`,
    `  ${' '.repeat(show(column - 1).length)}^`,
  ].join('\n');
}
