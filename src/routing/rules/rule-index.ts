/**
 * Finds the first of many rules whose conditions all hold. Each rule is listed under one of its conditions, the one
 * that the fewest other rules share. Only the rules that a request finds that way have their other conditions tested.
 */
import type { Condition, Field } from './condition.js';
import { type Judge, keyOf, type Pattern, PatternIndex, type Value } from './patterns.js';

/** A field, with what it gave for the request in hand, so that it is read at most once. */
interface Reading {
  readonly field: Field;
  /** The search that `values` belongs to. */
  search: number;
  values: readonly Value[];
}

/** A condition, with its verdict on the request in hand. Each of a thousand repeated AVPs may lead to the same rule. */
interface Test {
  readonly condition: Condition;
  readonly reading: Reading;
  /** The search that `holds` belongs to. */
  search: number;
  holds: boolean;
}

/** The rules that are listed under one field. */
interface Listing {
  readonly reading: Reading;
  readonly firstRule: number;
  readonly index: PatternIndex;
}

const NO_REQUEST = Buffer.alloc(0);
const NO_TESTS: readonly Test[] = [];

/** For each rule, the condition whose commonest pattern is the rarest. */
function rarestConditions(rules: readonly (readonly Condition[])[]): (Condition | undefined)[] {
  const uses = new Map<Field, Map<Value, number>>();
  const withChoice = rules.filter((conditions) => conditions.length > 1);
  for (const { field, patterns } of withChoice.flat()) {
    const counts = uses.get(field) ?? new Map<Value, number>();
    uses.set(field, counts);
    for (const key of patterns.map(keyOf)) counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  const crowdOf = ({ field, patterns }: Condition): number =>
    patterns.reduce((most, pattern) => Math.max(most, uses.get(field)?.get(keyOf(pattern)) ?? 0), 0);
  return rules.map((conditions) => {
    if (conditions.length <= 1) return conditions[0];
    const crowds = conditions.map(crowdOf);
    return conditions[crowds.indexOf(Math.min(...crowds))];
  });
}

export class RuleIndex implements Judge {
  /** In order of their first rules. */
  private readonly listings: Listing[];
  /** By rule, the conditions that its listing does not settle. */
  private readonly tests: (readonly Test[])[] = [];
  /** The first rule without conditions, or else the number of rules. */
  private readonly fallback: number;
  // The request in hand. A search runs no code of the user's, so two never overlap.
  private search = 0;
  private bin: Buffer = NO_REQUEST;
  private from: string | undefined = undefined;

  constructor(rules: readonly (readonly Condition[])[]) {
    const readings = new Map<Field, Reading>();
    const readingOf = (field: Field): Reading => {
      const reading = readings.get(field) ?? { field, search: 0, values: [] };
      readings.set(field, reading);
      return reading;
    };
    // Most rules of a long list have the same one condition left, such as their application, and share its test.
    const singles = new Map<Condition | undefined, readonly Test[]>();
    const testsOf = (conditions: readonly Condition[]): readonly Test[] => {
      const shared = conditions.length <= 1 ? singles.get(conditions[0]) : undefined;
      if (shared) return shared;
      for (const condition of conditions) condition.prepare();
      const tests = conditions.map((condition) => ({
        condition,
        reading: readingOf(condition.field),
        search: 0,
        holds: false,
      }));
      if (conditions.length <= 1) singles.set(conditions[0], tests);
      return tests;
    };
    const listed = new Map<Field, { id: number; patterns: readonly Pattern[] }[]>();
    for (const [id, rarest] of rarestConditions(rules).entries()) {
      if (!rarest) break;
      const lists = listed.get(rarest.field) ?? [];
      listed.set(rarest.field, lists);
      lists.push({ id, patterns: rarest.patterns });
      this.tests.push(testsOf(rules[id]?.filter((each) => each !== rarest) ?? []));
    }
    this.fallback = this.tests.length;
    this.listings = Array.from(listed, ([field, lists]) => ({
      reading: readingOf(field),
      firstRule: lists[0]?.id ?? 0,
      index: new PatternIndex(lists),
    }));
  }

  /** The position of the first rule that matches, or the number of rules if none does. */
  find(bin: Buffer, from: string | undefined): number {
    this.search++;
    this.bin = bin;
    this.from = from;
    let best = this.fallback;
    for (const { reading, firstRule, index } of this.listings) {
      if (firstRule >= best) break;
      for (const value of this.valuesOf(reading)) best = index.first(value, best, this);
    }
    this.bin = NO_REQUEST;
    return best;
  }

  accepts(id: number): boolean {
    for (const test of this.tests[id] ?? NO_TESTS) {
      if (test.search !== this.search) {
        test.holds = test.condition.holds(this.valuesOf(test.reading));
        test.search = this.search;
      }
      if (!test.holds) return false;
    }
    return true;
  }

  private valuesOf(reading: Reading): readonly Value[] {
    if (reading.search !== this.search) {
      reading.values = reading.field.read(this.bin, this.from);
      reading.search = this.search;
    }
    return reading.values;
  }
}
