import { fits, type Judge, type Pattern, PatternIndex, type Value } from './patterns.js';

/** Something that can be read from a request. */
export interface Field {
  /** What an explanation calls it. */
  readonly label: string;
  /** @param from The peer that sent the request. */
  read(bin: Buffer, from: string | undefined): readonly Value[];
  /** A value as an explanation shows it, where that is not as it stands. */
  show?(value: Value): string;
}

/** Up to this many patterns are tried one by one, which is as quick as an index and far smaller. */
const FEW = 8;
const ANY: Judge = { accepts: () => true };

/** One key of a rule's `when`. It holds if any value of the field fits any pattern. */
export class Condition {
  private index: PatternIndex | undefined = undefined;

  constructor(
    readonly field: Field,
    readonly patterns: readonly Pattern[],
    /** Completes "it is …, not". */
    private readonly wanted: () => string,
  ) {}

  /** For a condition that traffic will test, so that no request waits while the index is built. */
  prepare(): void {
    if (this.patterns.length > FEW) this.index ??= new PatternIndex([{ id: 0, patterns: this.patterns }]);
  }

  holds(values: readonly Value[]): boolean {
    for (const value of values) {
      if (this.index) {
        if (this.index.first(value, 1, ANY) === 0) return true;
      } else for (const pattern of this.patterns) if (fits(pattern, value)) return true;
    }
    return false;
  }

  whyNot(values: readonly Value[]): string {
    const { label, show = String } = this.field;
    if (values.length === 0) return `the request has no ${label}`;
    const shown = values.slice(0, FEW).map((value) => show(value));
    return `${label} is ${shown.join(' and ')}${values.length > FEW ? ' and more' : ''}, not ${this.wanted()}`;
  }
}
