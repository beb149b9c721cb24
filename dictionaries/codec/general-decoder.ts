import type { Avp, DecodeError } from '../packet.js';
import { avpOf, labelOf, nestedIn, zeroedAvp } from './failed-avp.js';
import { BadData, readValue } from './read-value.js';
import { type Arity, type Context, type Grammar, isFailedAvp, type KnownAvp, OTHER_AVPS } from './schema.js';
import { AvpCode, AvpCursor, AvpFlag, copyOf, Result } from './wire.js';

const NO_DATA = Buffer.alloc(0);

/** What the stack puts in an answer even where its grammar has no rule (RFC 6733 6.2, 7.1, 7.5). */
const IN_ANY_ANSWER: readonly number[] = [
  AvpCode.sessionId,
  AvpCode.proxyInfo,
  AvpCode.resultCode,
  AvpCode.failedAvp,
];

export const BAD_AVP_LENGTH = 'has an AVP Length that is below its header or beyond the end';

export function tooManyAvps(maxAvps: number): DecodeError {
  return {
    code: Result.unableToComply,
    path: [],
    message: `The message has more than ${maxAvps} AVPs (maxAvps)`,
  };
}

const times = (count: number): string => (count === 1 ? 'once' : `${count} times`);

/**
 * An AVP as it stands under the key `AVP`. A group reaches its members through both `value` and `avps`, so
 * with both enumerable, logging a few hundred bytes of nested groups would take 2^32 steps.
 */
export function asOther(avp: Avp): Avp {
  return avp.avps ? Object.defineProperty({ ...avp }, 'avps', { enumerable: false }) : avp;
}

/** Reads one message by walking its grammar, and works out exactly what is wrong with it. */
export class GeneralDecoder {
  /** The groups around the AVP being read. */
  private readonly groups: Avp[] = [];
  private avpsLeft: number;
  /** Above zero while reading what cannot be an error, such as the inside of Failed-AVP. */
  private muted = 0;
  /** Counts muted faults too. */
  private faults = 0;
  /** Set while only trying a definition. Trials within trials would take exponential time. */
  private trying = false;
  /** The data of the outermost group being listed. Its members share that copy, so nesting costs no more. */
  private copied: Buffer | undefined;

  constructor(
    private readonly context: Context,
    readonly errors: DecodeError[] = [],
    /** How many groups lie around the starting point. */
    private readonly depth = 0,
  ) {
    this.avpsLeft = context.options.maxAvps;
  }

  /**
   * The value of a message or group. `policed`: an M bit here is binding.
   * Every AVP is also added to `avps`, if given.
   */
  read(grammar: Grammar, cursor: AvpCursor, policed: boolean, avps?: Avp[]): unknown {
    const values: unknown[][] = [];
    const counts: number[] = [];
    const others: Avp[] = [];
    while (cursor.next() && this.spend()) {
      const member = grammar.byCode.get(cursor);
      if (!member) {
        if (others.length === grammar.others?.max) this.excess(cursor, grammar.others);
        const avp = this.readOther(grammar, cursor, policed);
        others.push(asOther(avp));
        avps?.push(avp);
        continue;
      }
      const { index, max } = member;
      const count = (counts[index] ?? 0) + 1;
      counts[index] = count;
      if (count === max + 1) this.excess(cursor, member, member.avp);
      let value: unknown;
      if (avps) {
        const avp = this.readAvp(cursor, member.avp, policed);
        avps.push(avp);
        value = avp.value;
      } else value = this.readData(cursor, member.avp, policed);
      if (grammar.namesOneApplication) this.checkEitherOr(cursor, member.avp);
      if (value === undefined || (count > max && this.context.countsAtDecode)) continue;
      values[index] ??= [];
      values[index].push(value);
    }
    if (cursor.broken) {
      const known = this.context.avpAt(cursor);
      this.fault(Result.invalidAvpLength, BAD_AVP_LENGTH, () => zeroedAvp(cursor, known));
      const rest = copyOf(cursor.bin, Math.min(cursor.dataStart, cursor.limit), cursor.limit);
      avps?.push(avpOf(cursor, rest, known));
    } else if (this.avpsLeft >= 0) {
      // What was not reached cannot be called missing.
      this.checkMissing(grammar, counts, others.length);
    }
    return this.assemble(grammar, values, others);
  }

  /** The AVP at the cursor, for which the grammar has no rule of its own. */
  readOther(grammar: Grammar, cursor: AvpCursor, policed: boolean): Avp {
    const { context } = this;
    const known = this.definitionAt(cursor);
    const mandatory = policed && (cursor.flags & AvpFlag.mandatory) !== 0;
    const welcome =
      known !== undefined &&
      ((grammar.kind === 'answer' && IN_ANY_ANSWER.includes(known.baseCode ?? -1)) ||
        context.alternates.some((schema) => schema.byCode.get(cursor)));
    if (!welcome) {
      if (!grammar.others && context.countsAtDecode && known) {
        this.faultAt(cursor, known, Result.avpNotAllowed, `is not allowed in ${grammar.name}`);
      } else if (mandatory) {
        const problem = known ? `is not in the grammar of ${grammar.name}` : 'is unknown';
        this.faultAt(cursor, known, Result.avpUnsupported, `${problem} and has the M bit`);
      }
    }
    if (!known) return avpOf(cursor, this.dataAt(cursor));
    // RFC 6733 4.1: what may be ignored may also be wrong.
    const ignorable = Number(!(welcome && mandatory));
    const { faults } = this;
    this.muted += ignorable;
    const avp = this.readAvp(cursor, known, policed && !ignorable);
    this.muted -= ignorable;
    if (this.faults > faults) delete avp.value;
    if (ignorable) this.faults = faults;
    return avp;
  }

  /** The value of the AVP at the cursor, or undefined if it has none. */
  readData(cursor: AvpCursor, known: KnownAvp, policed: boolean, avp?: Avp): unknown {
    // RFC 6733 4.4: inside a group without the M bit, no M bit is binding.
    const mandatory = policed && (cursor.flags & AvpFlag.mandatory) !== 0;
    if (!known.isGroup) {
      const value = readValue(this.context, known, cursor.bin, cursor.dataStart, cursor.end, mandatory);
      if (!(value instanceof BadData)) return value;
      this.faultAt(cursor, known, value.code, value.problem);
      return undefined;
    }
    const { maxGroupDepth } = this.context.options;
    if (this.depth + this.groups.length >= maxGroupDepth) {
      const problem = `is nested more than ${maxGroupDepth} groups deep (maxGroupDepth)`;
      this.fault(Result.unableToComply, problem, () => zeroedAvp(cursor, known));
      return undefined;
    }
    const quoted = Number(isFailedAvp(known));
    const { faults } = this;
    this.groups.push(avpOf(cursor, NO_DATA, known));
    this.muted += quoted;
    const members = avp ? new AvpCursor(avp.data, 0) : cursor.members();
    const value = this.read(known.grammar, members, mandatory && !quoted, avp?.avps);
    this.muted -= quoted;
    this.groups.pop();
    if (quoted) this.faults = faults;
    else if (!members.broken && (cursor.end - cursor.dataStart) % 4 !== 0) {
      const problem = "has an AVP Length that leaves out its last member's padding";
      this.fault(Result.invalidAvpLength, problem, () => zeroedAvp(cursor, known));
    }
    return value;
  }

  /** Where several of the avpDictionaries define an AVP, the first that can decode it wins. */
  private definitionAt(cursor: AvpCursor): KnownAvp | undefined {
    const { context } = this;
    const first = context.avpAt(cursor);
    if (context.alternates.length < 2 || this.trying || context.own.byCode.get(cursor)) return first;
    const candidates = context.alternates.flatMap((schema) => schema.byCode.get(cursor) ?? []);
    const decodes = (candidate: KnownAvp): boolean => {
      const trial = new GeneralDecoder(context, [], this.depth + this.groups.length);
      trial.trying = true;
      trial.muted = 1;
      trial.readData(cursor, candidate, false);
      return trial.faults === 0;
    };
    return candidates.length < 2 ? first : (candidates.find(decodes) ?? first);
  }

  private dataAt({ bin, dataStart, end }: AvpCursor): Buffer {
    return this.copied ? bin.subarray(dataStart, end) : copyOf(bin, dataStart, end);
  }

  private readAvp(cursor: AvpCursor, known: KnownAvp, policed: boolean): Avp {
    const avp = avpOf(cursor, this.dataAt(cursor), known);
    const { copied } = this;
    if (known.isGroup) avp.avps = [];
    this.copied ??= avp.data;
    const value = this.readData(cursor, known, policed, avp);
    this.copied = copied;
    if (value !== undefined) avp.value = value;
    return avp;
  }

  private spend(): boolean {
    if (--this.avpsLeft === -1 && this.hasRoom) this.errors.push(tooManyAvps(this.context.options.maxAvps));
    return this.avpsLeft >= 0;
  }

  private excess(cursor: AvpCursor, { max }: Arity, known = this.context.avpAt(cursor)): void {
    if (!this.context.countsAtDecode) return;
    if (max === 0) this.faultAt(cursor, known, Result.avpNotAllowed, 'is not allowed here');
    else this.faultAt(cursor, known, Result.avpOccursTooManyTimes, `occurs more than ${times(max)}`);
  }

  private checkEitherOr(cursor: AvpCursor, known: KnownAvp): void {
    const { countsAtDecode, rfc3588 } = this.context;
    const pair = known.isGroup && countsAtDecode && !rfc3588 ? known.grammar.eitherOr : undefined;
    if (!pair?.every(({ avp }) => cursor.members().find(avp.code))) return;
    const problem = `has both ${pair[0].avp.name} and ${pair[1].avp.name}`;
    this.faultAt(cursor, known, Result.avpOccursTooManyTimes, problem);
  }

  private checkMissing(grammar: Grammar, counts: readonly number[], others: number): void {
    if (!this.context.countsAtDecode) return;
    const problem = (min: number): string => (min === 1 ? 'is missing' : `must occur at least ${times(min)}`);
    for (const { avp, index, min } of grammar.members) {
      if ((counts[index] ?? 0) < min) this.fault(Result.missingAvp, problem(min), () => zeroedAvp(avp, avp));
    }
    if (grammar.others && others < grammar.others.min)
      this.fault(Result.missingAvp, problem(grammar.others.min));
  }

  private assemble(grammar: Grammar, values: readonly unknown[][], others: Avp[]): unknown {
    const { context } = this;
    if (context.options.decodeFormat === 'none') return undefined;
    const list = context.options.decodeFormat === 'list';
    const pairs: [string, unknown][] = [];
    for (const member of grammar.members) {
      const found = values[member.index];
      if (!context.decodesToArray(member)) {
        if (found) pairs.push([member.avp.name, found[0]]);
      } else if (found || !list) pairs.push([member.avp.name, found ?? []]);
    }
    if (others.length > 0 || (grammar.others && !list)) pairs.push([OTHER_AVPS, others]);
    if (list) return pairs;
    const fields: Record<string, unknown> = grammar.shadowsObject ? Object.create(null) : {};
    for (const [name, value] of pairs) fields[name] = value;
    return fields;
  }

  private get hasRoom(): boolean {
    return this.errors.length < this.context.options.maxErrors;
  }

  private faultAt(cursor: AvpCursor, known: KnownAvp | undefined, code: number, problem: string): void {
    this.fault(code, problem, () => avpOf(cursor, copyOf(cursor.bin, cursor.dataStart, cursor.end), known));
  }

  private fault(code: number, problem: string, offender?: () => Avp): void {
    this.faults++;
    if (this.muted > 0 || !this.hasRoom) return;
    const avp = offender?.();
    const path = [...this.groups, avp].map((each) => (each ? (each.name ?? labelOf(each)) : OTHER_AVPS));
    const error: DecodeError = { code, path, message: `${path.join('.')} ${problem}` };
    const innermost = avp ?? this.groups.at(-1);
    if (innermost) error.avp = nestedIn(avp ? this.groups : this.groups.slice(0, -1), innermost);
    this.errors.push(error);
  }
}
