/** The few forms that every condition's values are reduced to, and an index of many of them. */
import { type Interval, IntervalIndex, type Point } from './interval-index.js';

/** What a request has for a field. */
export type Value = string | Point;

interface TextPattern {
  readonly kind: 'exact' | 'prefix' | 'suffix';
  readonly text: string;
}

/** Numbers from `low` to just before `end`. Text counts as the {@link digitsKey} of its leading digits. */
interface RangePattern {
  readonly kind: 'range';
  readonly low: Point;
  readonly end: Point;
  /** How many leading digits text must have. */
  readonly digits: number;
}

export type Pattern = TextPattern | RangePattern;

/** That of an IMSI or an E.164 number. */
export const MAX_DIGITS = 15;
const ZERO = 0x30;
const PLACES = Array.from({ length: MAX_DIGITS + 1 }, (_, length) =>
  Number(11n ** BigInt(MAX_DIGITS - length)),
);

function leadingDigits(text: string): number {
  const most = Math.min(text.length, MAX_DIGITS);
  let count = 0;
  while (count < most && (text.charCodeAt(count) - ZERO) >>> 0 < 10) count++;
  return count;
}

/**
 * Digits as a number that sorts as they do in a dictionary, so that a prefix is a range. It is in base 11, where 0
 * stands for no digit, and 11 ** 15 is a safe integer.
 */
function digitsKey(text: string, length: number): number {
  let key = 0;
  for (let index = 0; index < length; index++) key = 11 * key + text.charCodeAt(index) - ZERO + 1;
  return key * (PLACES[length] ?? 1);
}

/** Whatever starts with digits between these two, which have one length. */
export function digitRange(from: string, to: string): Pattern {
  const digits = from.length;
  const end = digitsKey(to, digits) + (PLACES[digits] ?? 1);
  return { kind: 'range', low: digitsKey(from, digits), end, digits };
}

export function exactDigits(text: string): Pattern {
  const low = digitsKey(text, text.length);
  return { kind: 'range', low, end: low + 1, digits: 0 };
}

export const exactNumber = (low: number): Pattern => ({ kind: 'range', low, end: low + 1, digits: 0 });

export const keyOf = (pattern: Pattern): string =>
  pattern.kind === 'range' ? `${pattern.low} ${pattern.end}` : `${pattern.kind} ${pattern.text}`;

export function fits(pattern: Pattern, value: Value): boolean {
  if (pattern.kind === 'range') {
    const digits = typeof value === 'string' ? leadingDigits(value) : 0;
    const point = typeof value === 'string' ? digitsKey(value, digits) : value;
    return digits >= pattern.digits && point >= pattern.low && point < pattern.end;
  }
  if (typeof value !== 'string') return false;
  if (pattern.kind === 'exact') return value === pattern.text;
  return pattern.kind === 'prefix' ? value.startsWith(pattern.text) : value.endsWith(pattern.text);
}

/** Says whether a candidate that the index found will do. */
export interface Judge {
  accepts(id: number): boolean;
}

/** An entry is an id times this, plus the digits that its pattern needs, so that it is one small integer. */
const ID_UNIT = 16;

function firstIn(
  entries: readonly number[] | undefined,
  digits: number,
  below: number,
  judge: Judge,
): number {
  if (!entries) return below;
  for (const entry of entries) {
    const id = Math.floor(entry / ID_UNIT);
    if (id >= below) break;
    if (entry % ID_UNIT <= digits && judge.accepts(id)) return id;
  }
  return below;
}

/** Entries by text, with the lengths that occur, since only those parts of a value are worth looking up. */
class Texts {
  readonly entries = new Map<string, number[]>();
  readonly lengths: number[] = [];

  add(text: string, entry: number): void {
    const entries = this.entries.get(text);
    if (entries) entries.push(entry);
    else this.entries.set(text, [entry]);
    if (!this.lengths.includes(text.length)) this.lengths.push(text.length);
  }
}

/** Finds which of many lists of patterns a value fits, at a cost that hardly depends on how many there are. */
export class PatternIndex {
  private readonly exact = new Texts();
  private readonly prefix = new Texts();
  private readonly suffix = new Texts();
  private readonly ranges: IntervalIndex<number> | undefined;

  /** @param lists In order of id. */
  constructor(lists: readonly { readonly id: number; readonly patterns: readonly Pattern[] }[]) {
    const ranges: Interval<number>[] = [];
    for (const { id, patterns } of lists) {
      for (const pattern of patterns) {
        if (pattern.kind !== 'range') this[pattern.kind].add(pattern.text, id * ID_UNIT);
        else ranges.push({ low: pattern.low, end: pattern.end, item: id * ID_UNIT + pattern.digits });
      }
    }
    this.ranges = ranges.length > 0 ? new IntervalIndex(ranges) : undefined;
  }

  /** The lowest id under `below` that has a pattern for the value, and that the judge accepts. Else `below`. */
  first(value: Value, below: number, judge: Judge): number {
    let best = below;
    if (this.ranges) {
      const digits = typeof value === 'string' ? leadingDigits(value) : 0;
      const point = typeof value === 'string' ? digitsKey(value, digits) : value;
      for (let chain = this.ranges.at(point); chain; chain = chain.rest)
        best = firstIn(chain.items, digits, best, judge);
    }
    if (typeof value !== 'string') return best;
    const { exact, prefix, suffix } = this;
    if (exact.lengths.length > 0) best = firstIn(exact.entries.get(value), 0, best, judge);
    for (const length of prefix.lengths)
      if (length <= value.length) best = firstIn(prefix.entries.get(value.slice(0, length)), 0, best, judge);
    for (const length of suffix.lengths)
      if (length <= value.length)
        best = firstIn(suffix.entries.get(value.slice(value.length - length)), 0, best, judge);
    return best;
  }
}
