/** The few forms that every condition's values are reduced to, and an index of many of them. */
import { type Interval, IntervalIndex, NO_LIST, type Point } from './interval-index.js';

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
const PLACES = Float64Array.from({ length: MAX_DIGITS + 1 }, (_, length) =>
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
  for (let index = 0; index < length; index++)
    key += (text.charCodeAt(index) - ZERO + 1) * (PLACES[index + 1] ?? 1);
  return key;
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

/** Patterns with the same key have values in common. */
export const keyOf = (pattern: Pattern): Value => (pattern.kind === 'range' ? pattern.low : pattern.text);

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

/** A range's item is its id times this, plus the digits that it needs, so that it is one small integer. */
const ID_UNIT = 16;

function firstIn(ids: readonly number[] | undefined, below: number, judge: Judge): number {
  if (!ids) return below;
  for (const id of ids) {
    if (id >= below) break;
    if (judge.accepts(id)) return id;
  }
  return below;
}

function firstInRanges(ranges: IntervalIndex, value: Value, below: number, judge: Judge): number {
  const digits = typeof value === 'string' ? leadingDigits(value) : 0;
  const { lists } = ranges;
  let best = below;
  let list = ranges.chainAt(typeof value === 'string' ? digitsKey(value, digits) : value);
  for (; list !== NO_LIST; list = lists[list] ?? NO_LIST) {
    const end = list + 2 + (lists[list + 1] ?? 0);
    for (let at = list + 2; at < end; at++) {
      const item = lists[at] ?? 0;
      const id = Math.floor(item / ID_UNIT);
      if (id >= best) break;
      if (item % ID_UNIT <= digits && judge.accepts(id)) best = id;
    }
  }
  return best;
}

/** Ids by text, with the lengths that occur, since only those parts of a value are worth looking up. */
class Texts {
  readonly ids = new Map<string, number[]>();
  readonly lengths: number[] = [];

  add(text: string, id: number): void {
    const ids = this.ids.get(text);
    if (ids) ids.push(id);
    else this.ids.set(text, [id]);
    if (!this.lengths.includes(text.length)) this.lengths.push(text.length);
  }
}

/** Finds which of many lists of patterns a value fits, at a cost that hardly depends on how many there are. */
export class PatternIndex {
  private readonly exact = new Texts();
  private readonly prefix = new Texts();
  private readonly suffix = new Texts();
  private readonly ranges: IntervalIndex | undefined;

  /** @param lists In order of id. */
  constructor(lists: readonly { readonly id: number; readonly patterns: readonly Pattern[] }[]) {
    const ranges: Interval[] = [];
    for (const { id, patterns } of lists) {
      for (const pattern of patterns) {
        if (pattern.kind !== 'range') this[pattern.kind].add(pattern.text, id);
        else ranges.push({ low: pattern.low, end: pattern.end, item: id * ID_UNIT + pattern.digits });
      }
    }
    this.ranges = ranges.length > 0 ? new IntervalIndex(ranges) : undefined;
  }

  /** The lowest id under `below` that has a pattern for the value, and that the judge accepts. Else `below`. */
  first(value: Value, below: number, judge: Judge): number {
    let best = this.ranges ? firstInRanges(this.ranges, value, below, judge) : below;
    if (typeof value !== 'string') return best;
    const { exact, prefix, suffix } = this;
    if (exact.lengths.length > 0) best = firstIn(exact.ids.get(value), best, judge);
    for (const length of prefix.lengths)
      if (length <= value.length) best = firstIn(prefix.ids.get(value.slice(0, length)), best, judge);
    for (const length of suffix.lengths)
      if (length <= value.length)
        best = firstIn(suffix.ids.get(value.slice(value.length - length)), best, judge);
    return best;
  }
}
