/**
 * Reads messages in base64, and hex that a log has wrapped over lines with a prefix on each. Nothing marks where
 * a prefix ends, and a time or a thread's number looks like hex. So the message's header says where it starts and
 * how long it is, and its first row says what the others look like.
 */
import { HEADER_BYTES } from '../../dictionaries/codec/wire.js';

/** A way to write bytes. */
interface Notation {
  readonly encoding: 'hex' | 'base64';
  /** The pattern of a row's bytes. */
  readonly row: string;
  readonly separators?: RegExp;
}

const hexNotation = (row: string): Notation => ({ encoding: 'hex', row, separators: /0x|[ :,]/gi });
const wordsOf = (digits: number, between: string): Notation =>
  hexNotation(`(?:(?:0x)?[\\da-fA-F]{${digits}}${between})*(?:0x)?(?:[\\da-fA-F]{2}){1,${digits / 2}}`);

const NOTATIONS: readonly Notation[] = [
  hexNotation('(?:0x)?[\\da-fA-F]+'),
  wordsOf(2, '(?:,? |,|  )'),
  wordsOf(2, ':'),
  wordsOf(4, ' '),
  wordsOf(8, ' '),
  { encoding: 'base64', row: '[\\w+/-]+={0,2}' },
];

/** Version 1, in hex or in base64. */
const START = /(?<![\w.+/])(?:(?:0x)?01|AQ)/g;
/** What comes before a message in plain hex is more hex, such as a frame's headers. A time is not. */
const LOG_PREFIX = /[^\da-fx\s:,;"'\\<>[\]{}-]|(?<![\da-f:])\d\d:\d\d:\d\d(?![\da-f]|:[\da-f])/i;
const LONGEST_PREFIX = 500;
const LONGEST_LOGGED = 1024 * 1024;
const SHORTEST_ROW_BYTES = 8;
/** How many other lines of a log may come between two rows. */
const MOST_LINES_BETWEEN = 20;

const digitsIn = (row: string, { separators }: Notation): string =>
  separators ? row.replace(separators, '') : row;
const rowPattern = ({ row }: Notation): string => `(${row})(?![\\w+/]|[.:]\\d)`;
const ROW_HERE = new Map(NOTATIONS.map((notation) => [notation, new RegExp(`^${rowPattern(notation)}`)]));

/**
 * Whether the first 8 bytes or more can be a header. An application id inside a message starts with 01 too,
 * but where a header has its own application id, that has the flags of the next AVP.
 */
function isHeader(bytes: Buffer): boolean {
  if (bytes.length < SHORTEST_ROW_BYTES || bytes[0] !== 1) return false;
  const length = bytes.readUIntBE(1, 3);
  const hasReservedFlags = (bytes.readUInt8(4) & 0x0f) !== 0;
  const command = bytes.readUIntBE(5, 3);
  // IANA assigns commands from 256 upward, and vendors' commands from 2^23.
  const isCommand = (command >= 0x100 && command < 0x10000) || command >= 0x800000;
  const isLength = length >= HEADER_BYTES && length < LONGEST_LOGGED && length % 4 === 0;
  return isLength && isCommand && !hasReservedFlags && (bytes[8] ?? 0) <= 1;
}

interface FirstRow {
  readonly notation: Notation;
  readonly prefix: string;
  readonly digits: string;
  /** What follows it on its line. */
  readonly rest: string;
}

function firstRowIn(line: string): FirstRow | undefined {
  for (const { index } of line.slice(0, LONGEST_PREFIX).matchAll(START)) {
    const prefix = line.slice(0, index);
    for (const [notation, pattern] of ROW_HERE) {
      if (notation.encoding === 'hex' && !LOG_PREFIX.test(prefix)) continue;
      const [row = ''] = pattern.exec(line.slice(index)) ?? [];
      const digits = digitsIn(row, notation);
      if (isHeader(Buffer.from(digits.slice(0, 24), notation.encoding)))
        return { notation, prefix, digits, rest: line.slice(index + row.length) };
    }
  }
  return undefined;
}

/** The pattern of a prefix that differs from this one only in its numbers and its spacing. */
const likePrefix = (prefix: string): string =>
  prefix.replace(/(\b[\da-f]*\d[\da-f]*\b|\d+)|(\s+)|\W/gi, (mark, number, space) => {
    if (number) return '[\\da-fA-F]+(?![\\da-fA-F])';
    return space ? '\\s+' : `\\${mark}`;
  });

/** The bytes of rows, and how many more the last message in them needs. */
class Rows {
  #bytes = Buffer.alloc(0);
  #size = 0;
  /** Digits that make no whole byte yet, as a row may end anywhere. */
  #spare = '';
  #messageEnd = 0;

  constructor(private readonly encoding: Notation['encoding']) {}

  get bytes(): Buffer {
    return this.#bytes.subarray(0, this.#size + Buffer.byteLength(this.#spare, this.encoding));
  }

  get missingDigits(): number {
    const { bytes } = this;
    while (bytes[this.#messageEnd] === 1 && this.#messageEnd + 4 <= bytes.length)
      this.#messageEnd += Math.max(HEADER_BYTES, bytes.readUIntBE(this.#messageEnd + 1, 3));
    const end = this.#messageEnd + (bytes[this.#messageEnd] === 1 ? HEADER_BYTES : 0);
    if (end <= bytes.length) return 0;
    return Math.ceil((end - this.#size) * (this.encoding === 'hex' ? 2 : 4 / 3)) - this.#spare.length;
  }

  add(digits: string): void {
    const text = this.#spare + digits;
    if (this.#size + text.length > this.#bytes.length)
      this.#bytes = Buffer.concat([this.#bytes], 2 * (this.#size + text.length));
    this.#bytes.write(text, this.#size, this.encoding);
    // Four digits make whole bytes in both encodings.
    const whole = text.length - (text.length % 4);
    this.#size += Buffer.byteLength(text.slice(0, whole), this.encoding);
    this.#spare = text.slice(whole);
  }
}

/** Gives a function that finds the digits of the row after `first` in a line, if they are there. */
function rowFinder({
  notation,
  prefix,
  digits,
}: FirstRow): (line: string, missing: number) => string | undefined {
  const afterLikePrefix = new RegExp(`^${likePrefix(prefix)}${rowPattern(notation)}`);
  const anywhere = new RegExp(`(?<![\\w.+/]|\\d:)${rowPattern(notation)}`, 'g');
  const closing = /^\W*$|^["'].*|^\s\s/;
  return (line, missing) => {
    // Some logs have other words before the first row than before the rest.
    for (const match of [afterLikePrefix.exec(line), ...[...line.matchAll(anywhere)].reverse()]) {
      if (!match || !closing.test(line.slice(match.index + match[0].length))) continue;
      const found = digitsIn(match[1] ?? '', notation);
      // Only the last row is short, which tells a row from a word or a number in some other line of the log.
      const length = found.replace(/=+$/, '').length;
      if (length === missing || length >= Math.min(digits.length, missing + 2 * SHORTEST_ROW_BYTES))
        return found;
    }
    return undefined;
  };
}

/** The messages that start on this line, and the index of the line after their last row. */
export function wrappedMessagesAt(
  lines: readonly string[],
  index: number,
): { blocks: Buffer[]; next: number } | undefined {
  const blocks: Buffer[] = [];
  let next = index + 1;
  for (let first = firstRowIn(lines[index] ?? ''); first; first = firstRowIn(first.rest)) {
    const rows = new Rows(first.notation.encoding);
    rows.add(first.digits);
    const findRow = rows.missingDigits > 0 ? rowFinder(first) : undefined;
    for (let at = next; findRow && rows.missingDigits > 0 && at <= next + MOST_LINES_BETWEEN; at++) {
      const line = lines[at];
      if (line === undefined) break;
      const digits = findRow(line, rows.missingDigits);
      // Many logs cut each message short, so a row that starts a message is no part of the one before.
      if ((firstRowIn(line)?.digits.length ?? -1) >= (digits?.length ?? 0)) break;
      if (digits === undefined) continue;
      rows.add(digits);
      next = at + 1;
    }
    blocks.push(rows.bytes);
  }
  return blocks.length > 0 ? { blocks, next } : undefined;
}
