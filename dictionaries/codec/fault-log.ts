import type { Avp, DecodeError } from '../packet.js';
import { labelOf, nestedIn } from './failed-avp.js';
import { OTHER_AVPS } from './schema.js';
import type { Tolerance } from './tolerance.js';

/** How far a {@link FaultLog} had got, to take back what came later. */
export interface Mark {
  readonly count: number;
  readonly errors: number;
  readonly tolerated: number;
}

/** The faults of one message: those that are errors, and those that a rule accepts. */
export class FaultLog {
  readonly tolerated: DecodeError[] = [];
  /** The groups around the AVP being read. */
  readonly groups: Avp[] = [];
  /** Above zero while reading what cannot be an error, such as the inside of Failed-AVP. */
  muted = 0;
  /** The faults that no rule accepts, with those that are muted or past `most`. */
  count = 0;

  constructor(
    private readonly most: number,
    readonly errors: DecodeError[],
  ) {}

  /** Notes a fault, and tells whether `rule` accepts it. */
  add(code: number, problem: string, offender?: () => Avp, rule?: Tolerance): boolean {
    const accepted = rule?.accepts() ?? false;
    const list = accepted ? this.tolerated : this.errors;
    if (!accepted) this.count++;
    if (this.muted > 0 || list.length >= this.most) return accepted;
    const { groups } = this;
    const avp = offender?.();
    const path = [...groups, avp].map((each) => (each ? (each.name ?? labelOf(each)) : OTHER_AVPS));
    const error: DecodeError = { code, path, message: `${path.join('.')} ${problem}` };
    const innermost = avp ?? groups.at(-1);
    if (innermost) error.avp = nestedIn(avp ? groups : groups.slice(0, -1), innermost);
    list.push(error);
    return accepted;
  }

  /** Notes an error even while muted. */
  insist(error: DecodeError | undefined): void {
    if (error && this.errors.length < this.most) this.errors.push(error);
  }

  mark(): Mark {
    return { count: this.count, errors: this.errors.length, tolerated: this.tolerated.length };
  }

  /** Drops every fault since `mark`. */
  forget(mark: Mark): void {
    this.count = mark.count;
    this.errors.length = mark.errors;
    this.tolerated.length = mark.tolerated;
  }

  /** Accepts every fault since `mark`, and gives the first. */
  tolerate(mark: Mark): DecodeError | undefined {
    const errors = this.errors.splice(mark.errors);
    this.count = mark.count;
    for (const error of errors) if (this.tolerated.length < this.most) this.tolerated.push(error);
    return errors[0];
  }

  /** Makes a fault that `tolerate` gave an error again. */
  reinstate(error: DecodeError | undefined): void {
    const at = error ? this.tolerated.indexOf(error) : -1;
    if (at >= 0) this.tolerated.splice(at, 1);
    this.count++;
    this.insist(error);
  }
}
