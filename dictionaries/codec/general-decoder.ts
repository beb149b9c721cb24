import type { Avp, DecodeError } from '../packet.js';
import { avpOf, zeroedAvp } from './failed-avp.js';
import { FaultLog } from './fault-log.js';
import { BadData, readValue, UNDEFINED_VALUE } from './read-value.js';
import {
  type Arity,
  type Context,
  type Grammar,
  isEchoed,
  isFailedAvp,
  type KnownAvp,
  type Member,
  OTHER_AVPS,
} from './schema.js';
import type { Tolerance } from './tolerance.js';
import { AvpCode, AvpCursor, AvpFlag, copyOf, Result } from './wire.js';

const NO_DATA = Buffer.alloc(0);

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
function asOther(avp: Avp): Avp {
  return avp.avps ? Object.defineProperty({ ...avp }, 'avps', { enumerable: false }) : avp;
}

/** The same for a group that is still without its members. */
export const withMembers = (group: Avp, avps: Avp[]): Avp =>
  Object.defineProperty(group, 'avps', { value: avps, writable: true, configurable: true });

/** A faster way to the value of the group at the cursor, which gives undefined at any anomaly. */
export interface GroupReader {
  readGroup(grammar: Grammar, cursor: AvpCursor, depth: number, policed: boolean): unknown;
}

/** What has been read of one message or group. The arrays go by a member's index. */
class Found {
  readonly values: unknown[][] = [];
  readonly counts: number[] = [];
  /** Whatever goes under the key `AVP`. */
  readonly others: Avp[] = [];
  /** How many AVPs the grammar does not list. */
  unlisted = 0;
  /** The members with an occurrence that did not decode and that a rule accepted, with its first fault. */
  unreadable: Map<Member, DecodeError | undefined> | undefined = undefined;
}

/** Reads one message by walking its grammar, and works out exactly what is wrong with it. */
export class GeneralDecoder {
  readonly faults: FaultLog;
  /** Whether an optional group was ignored for a fault inside it. */
  ignoredGroup = false;
  /** Whether a Session-Id or Proxy-Info may be wrong without an error to show for it. */
  doubtsEcho = false;
  /** The encoded Session-Id that a rule gave the message. */
  usedSessionId: Buffer | undefined = undefined;
  private avpsLeft: number;
  /** Set while only trying a definition. Trials within trials would take exponential time. */
  private trying = false;
  /** The data of the outermost group being listed. Its members share that copy, so nesting costs no more. */
  private copied: Buffer | undefined = undefined;

  constructor(
    private readonly context: Context,
    readonly errors: DecodeError[] = [],
    /** How many groups lie around the starting point. */
    private readonly depth = 0,
    private readonly shortcut?: GroupReader,
  ) {
    this.avpsLeft = context.options.maxAvps;
    this.faults = new FaultLog(context.options.maxErrors, errors);
  }

  /**
   * The value of a message or group. `policed`: an M bit here is binding.
   * Every AVP is also added to `avps`, if given.
   */
  read(grammar: Grammar, cursor: AvpCursor, policed: boolean, rules?: Tolerance, avps?: Avp[]): unknown {
    const found = new Found();
    while (cursor.next() && this.spend()) {
      const member = grammar.byCode.get(cursor);
      if (member) {
        this.readMember(grammar, member, cursor, policed, found, rules?.at(member.avp.name), avps);
        continue;
      }
      if (found.unlisted++ === grammar.others?.max) {
        const known = this.context.avpAt(cursor);
        this.excess(cursor, grammar.others, known, rules?.atOther(cursor, known));
      }
      const avp = this.readOther(grammar, cursor, policed, rules, avps);
      if (avp) found.others.push(avp);
    }
    if (cursor.broken) {
      const known = this.context.avpAt(cursor);
      this.faults.add(Result.invalidAvpLength, BAD_AVP_LENGTH, () => zeroedAvp(cursor, known));
      const rest = copyOf(cursor.bin, Math.min(cursor.dataStart, cursor.limit), cursor.limit);
      avps?.push(avpOf(cursor, rest, known));
    } else if (this.avpsLeft >= 0) {
      // What was not reached cannot be called missing.
      this.checkMissing(grammar, found, rules);
    }
    return this.assemble(grammar, found);
  }

  /** The AVP at the cursor, for which the grammar has no rule of its own. Undefined if it is refused with 5001. */
  readOther(
    grammar: Grammar,
    cursor: AvpCursor,
    policed: boolean,
    rules?: Tolerance,
    avps?: Avp[],
  ): Avp | undefined {
    const { context, faults } = this;
    const known = this.definitionAt(cursor);
    const rule = rules?.atOther(cursor, known);
    const mandatory = policed && (cursor.flags & AvpFlag.mandatory) !== 0;
    const welcome = known !== undefined && context.welcomes(grammar, known);
    let refused = false;
    if (!welcome) {
      if (!grammar.others && context.countsAtDecode && known) {
        this.faultAt(cursor, known, Result.avpNotAllowed, `is not allowed in ${grammar.name}`, rule);
      } else if (mandatory) {
        const problem = known ? `is not in the grammar of ${grammar.name}` : 'is unknown';
        refused = !this.faultAt(cursor, known, Result.avpUnsupported, `${problem} and has the M bit`, rule);
      }
    }
    const avp = avpOf(cursor, this.dataAt(cursor), known);
    if (known) {
      // RFC 6733 4.1: what may be ignored may also be wrong.
      const binding = welcome && mandatory;
      const mark = faults.mark();
      faults.muted += Number(!binding);
      this.readInto(avp, cursor, known, binding, binding ? rule : undefined);
      faults.muted -= Number(!binding);
      if (faults.count > mark.count) {
        delete avp.value;
        if (!binding) faults.count = mark.count;
        else if (this.avpsLeft >= 0 && rule?.accepts()) faults.tolerate(mark);
      }
      if (grammar.kind === 'request' && isEchoed(known) && (rule || !binding)) this.doubtsEcho = true;
    }
    avps?.push(avp);
    return refused ? undefined : asOther(avp);
  }

  /** The value of the AVP at the cursor, or undefined if it has none. */
  readData(cursor: AvpCursor, known: KnownAvp, policed: boolean, rule?: Tolerance, avp?: Avp): unknown {
    const { context, faults } = this;
    // RFC 6733 4.4: inside a group without the M bit, no M bit is binding.
    const mandatory = policed && (cursor.flags & AvpFlag.mandatory) !== 0;
    if (!known.isGroup) {
      const value = readValue(context, known, cursor.bin, cursor.dataStart, cursor.end, mandatory);
      if (!(value instanceof BadData)) return value;
      // A number that the dictionary does not define is still of its type.
      const keeps = value === UNDEFINED_VALUE && rule?.uses.length === 0 ? rule : undefined;
      const kept = this.faultAt(cursor, known, value.code, value.problem, keeps);
      return kept ? readValue(context, known, cursor.bin, cursor.dataStart, cursor.end, false) : undefined;
    }
    const { maxGroupDepth } = context.options;
    if (this.depth + faults.groups.length >= maxGroupDepth) {
      const problem = `is nested more than ${maxGroupDepth} groups deep (maxGroupDepth)`;
      faults.add(Result.unableToComply, problem, () => zeroedAvp(cursor, known));
      return undefined;
    }
    const quoted = isFailedAvp(known);
    if (this.shortcut && !rule && !avp && !quoted) {
      const value = this.shortcut.readGroup(
        known.grammar,
        cursor,
        this.depth + faults.groups.length + 1,
        mandatory,
      );
      if (value !== undefined) return value;
    }
    const { count } = faults;
    faults.groups.push(avpOf(cursor, NO_DATA, known));
    faults.muted += Number(quoted);
    const members = avp ? new AvpCursor(avp.data, 0) : cursor.members();
    const value = this.read(
      known.grammar,
      members,
      mandatory && !quoted,
      quoted ? undefined : rule,
      avp?.avps,
    );
    faults.muted -= Number(quoted);
    faults.groups.pop();
    if (quoted) faults.count = count;
    else if (!members.broken && (cursor.end - cursor.dataStart) % 4 !== 0) {
      const problem = "has an AVP Length that leaves out its last member's padding";
      faults.add(Result.invalidAvpLength, problem, () => zeroedAvp(cursor, known), rule);
    }
    return value;
  }

  private readMember(
    grammar: Grammar,
    member: Member,
    cursor: AvpCursor,
    policed: boolean,
    found: Found,
    rule: Tolerance | undefined,
    avps: Avp[] | undefined,
  ): void {
    const { context, faults } = this;
    const { avp: known, index, max } = member;
    const ignorable = context.mayIgnore(member) && !(cursor.flags & AvpFlag.mandatory) && !rule?.uses.length;
    // An occurrence that may yet be set aside is counted only once it has been read.
    const mark = ignorable || rule ? faults.mark() : undefined;
    if (!mark) this.count(cursor, member, found);
    else if (grammar.kind === 'request' && isEchoed(known)) this.doubtsEcho = true;

    const inside = ignorable ? rule?.forIgnorable : rule;
    const muted = Number(ignorable && !rule);
    const listed = avps && avpOf(cursor, this.dataAt(cursor), known);
    faults.muted += muted;
    const value = listed
      ? this.readInto(listed, cursor, known, policed, inside)
      : this.readData(cursor, known, policed, inside);
    if (grammar.namesOneApplication) this.checkEitherOr(cursor, known, inside);
    faults.muted -= muted;
    if (listed) avps.push(listed);

    if (mark && faults.count > mark.count && this.avpsLeft >= 0 && (ignorable || rule?.accepts())) {
      if (ignorable) {
        faults.forget(mark);
        this.ignoredGroup = true;
      } else {
        found.unreadable ??= new Map();
        const first = faults.tolerate(mark);
        if (!found.unreadable.has(member)) found.unreadable.set(member, first);
      }
      found.others.push(avpOf(cursor, this.dataAt(cursor), known));
      return;
    }
    if (mark) this.count(cursor, member, found, rule);
    if (value === undefined) return;
    const surplus = (found.counts[index] as number) > max && context.countsAtDecode;
    if (surplus && !isForgiven(member) && !rule?.accepts()) return;
    if (surplus && max <= 1) found.others.push(avpOf(cursor, this.dataAt(cursor), known));
    else if (found.values[index]) found.values[index].push(value);
    else found.values[index] = [value];
  }

  private count(cursor: AvpCursor, member: Member, { counts }: Found, rule?: Tolerance): void {
    const before = counts[member.index] ?? 0;
    counts[member.index] = before + 1;
    if (before === member.max && !isForgiven(member)) this.excess(cursor, member, member.avp, rule);
  }

  /** Where several of the avpDictionaries define an AVP, the first that can decode it wins. */
  private definitionAt(cursor: AvpCursor): KnownAvp | undefined {
    const { context } = this;
    const first = context.avpAt(cursor);
    if (context.alternates.length < 2 || this.trying || context.own.byCode.get(cursor)) return first;
    const candidates = context.alternates.flatMap((schema) => schema.byCode.get(cursor) ?? []);
    const decodes = (candidate: KnownAvp): boolean => {
      const trial = new GeneralDecoder(context, [], this.depth + this.faults.groups.length);
      trial.trying = true;
      trial.faults.muted = 1;
      trial.readData(cursor, candidate, false);
      return trial.faults.count === 0;
    };
    return candidates.length < 2 ? first : (candidates.find(decodes) ?? first);
  }

  private dataAt({ bin, dataStart, end }: AvpCursor): Buffer {
    return this.copied ? bin.subarray(dataStart, end) : copyOf(bin, dataStart, end);
  }

  /** Like `readData`, and gives `avp` its value and members. */
  private readInto(
    avp: Avp,
    cursor: AvpCursor,
    known: KnownAvp,
    policed: boolean,
    rule?: Tolerance,
  ): unknown {
    const { copied } = this;
    if (known.isGroup) avp.avps = [];
    this.copied ??= avp.data;
    const value = this.readData(cursor, known, policed, rule, avp);
    this.copied = copied;
    if (value !== undefined) avp.value = value;
    return value;
  }

  private spend(): boolean {
    if (--this.avpsLeft === -1) this.faults.insist(tooManyAvps(this.context.options.maxAvps));
    return this.avpsLeft >= 0;
  }

  private excess(cursor: AvpCursor, { max }: Arity, known: KnownAvp | undefined, rule?: Tolerance): void {
    if (!this.context.countsAtDecode) return;
    if (max === 0) this.faultAt(cursor, known, Result.avpNotAllowed, 'is not allowed here', rule);
    else this.faultAt(cursor, known, Result.avpOccursTooManyTimes, `occurs more than ${times(max)}`, rule);
  }

  private checkEitherOr(cursor: AvpCursor, known: KnownAvp, rule: Tolerance | undefined): void {
    const { countsAtDecode, rfc3588 } = this.context;
    const pair = known.isGroup && countsAtDecode && !rfc3588 ? known.grammar.eitherOr : undefined;
    if (!pair?.every(({ avp }) => cursor.members().find(avp.code))) return;
    const problem = `has both ${pair[0].avp.name} and ${pair[1].avp.name}`;
    this.faultAt(cursor, known, Result.avpOccursTooManyTimes, problem, rule);
  }

  private checkMissing(grammar: Grammar, found: Found, rules: Tolerance | undefined): void {
    const { context, faults } = this;
    if (!context.countsAtDecode && !found.unreadable) return;
    const problem = (min: number): string => (min === 1 ? 'is missing' : `must occur at least ${times(min)}`);
    for (const member of grammar.members) {
      const { avp, index, min } = member;
      const tooFew = context.countsAtDecode && (found.counts[index] ?? 0) < min;
      const unreadable = found.unreadable?.has(member);
      if (!tooFew && !unreadable) continue;
      const rule = rules?.at(avp.name);
      // An array may be empty, but the type of `msg` promises every other required AVP.
      const promised = min > 0 && !context.decodesToArray(member);
      if (rule && !found.values[index]) {
        if (promised) rule.require(avp);
        this.use(grammar, member, rule, found);
      }
      const lacking = promised && !found.values[index];
      if (unreadable) {
        if (lacking) faults.reinstate(found.unreadable?.get(member));
      } else
        faults.add(Result.missingAvp, problem(min), () => zeroedAvp(avp, avp), lacking ? undefined : rule);
    }
    if (context.countsAtDecode && grammar.others && found.unlisted < grammar.others.min)
      faults.add(Result.missingAvp, problem(grammar.others.min), undefined, rules?.at(OTHER_AVPS));
  }

  /** Gives a member the first of the rule's values that this dictionary can read. */
  private use(grammar: Grammar, { avp, index }: Member, rule: Tolerance, found: Found): void {
    for (const bytes of rule.uses) {
      const decoder = new GeneralDecoder(this.context);
      const values: unknown[] = [];
      for (const cursor = new AvpCursor(bytes, 0); cursor.next(); ) {
        if (cursor.code === avp.code && cursor.vendorId === avp.vendorId)
          values.push(decoder.readData(cursor, avp, false));
      }
      if (values.length === 0 || decoder.errors.length > 0) continue;
      found.values[index] = values;
      if (grammar.kind === 'request' && avp.baseCode === AvpCode.sessionId) {
        this.usedSessionId = bytes;
        this.doubtsEcho = true;
      }
      return;
    }
  }

  private assemble(grammar: Grammar, { values, others }: Found): unknown {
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

  /** Notes a fault in the AVP at the cursor, and tells whether `rule` accepts it. */
  private faultAt(
    cursor: AvpCursor,
    known: KnownAvp | undefined,
    code: number,
    problem: string,
    rule?: Tolerance,
  ): boolean {
    const offender = (): Avp => avpOf(cursor, copyOf(cursor.bin, cursor.dataStart, cursor.end), known);
    return this.faults.add(code, problem, offender, rule);
  }
}

/** Whether repeats beyond the rule are no fault. They go under `AVP`, so that the member keeps its type. */
function isForgiven({ avp, max }: Member): boolean {
  return avp.mayRepeat && max === 1;
}
