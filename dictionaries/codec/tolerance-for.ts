import { DiameterError } from '../error.js';
import type { Packet } from '../packet.js';
import { encodeUse, UNKNOWN_AVP } from './compile-tolerance.js';
import { DecodedPacket, type PacketSource, toleratedIn } from './decoded-packet.js';
import { placeholderFor } from './placeholder.js';
import { type KnownAvp, OTHER_AVPS } from './schema.js';
import { Tolerance, type ToleranceRules } from './tolerance.js';

/** With more unknown AVPs than this in one place, one rule for `AVP` covers them all. */
const MOST_UNKNOWN = 16;
/** A rule can mend a group that was ignored, which may then be one too many. That takes another reading. */
const MOST_READINGS = 4;

/** What the learners of one packet share. */
interface Lesson {
  readonly source: PacketSource;
  readonly values: Map<Tolerance, unknown>;
  rules: number;
}

/** Stands in for a node of the rules while a message is decoded, and adds each rule that is asked for. */
class Learner extends Tolerance {
  override readonly uses: Buffer[];

  constructor(
    private readonly node: Tolerance,
    private readonly lesson: Lesson,
  ) {
    super();
    this.uses = node.uses;
  }

  override at(name: string): Tolerance {
    return new Learner(this.node.add(name), this.lesson);
  }

  override accepts(): boolean {
    if (!this.node.hasRule) this.lesson.rules++;
    this.node.hasRule = true;
    return true;
  }

  override require(avp: KnownAvp): void {
    if (this.uses.length > 0) return;
    const { dictionary, context } = this.lesson.source;
    const value = placeholderFor(avp, dictionary);
    try {
      this.uses.push(encodeUse(context, avp, [value]));
    } catch {
      // Only its author knows what a custom codec takes. The fault stays, for a group around it to accept.
      return;
    }
    this.lesson.values.set(this.node, value);
  }

  /** A group that is ignored needs no rule. */
  override get forIgnorable(): Tolerance {
    return this.node;
  }
}

function collect(
  node: Tolerance,
  prefix: string,
  lesson: Lesson,
  rules: [string, ToleranceRules[string]][],
): void {
  const unknown = [...node.steps].filter(([step, next]) => next.hasRule && UNKNOWN_AVP.test(step));
  if (unknown.length > MOST_UNKNOWN) {
    for (const [step] of unknown) node.steps.delete(step);
    node.add(OTHER_AVPS).hasRule = true;
  }
  for (const [step, next] of node.steps) {
    const use = lesson.values.get(next);
    if (next.hasRule) rules.push([prefix + step, use === undefined ? true : { use }]);
    if (next.steps.size > 0) collect(next, `${prefix}${step}.`, lesson, rules);
  }
}

/**
 * The `tolerate` rules that would accept this packet. A fault that no rule can accept, as in the header, gets none.
 * A `use` value is a placeholder from the dictionary, and never data from the packet.
 * @throws DiameterError `invalid_option` for a faulty packet that is a copy, and not the one that was decoded.
 */
export function toleranceFor(packet: Packet<unknown, unknown>): ToleranceRules {
  if (packet?.errors?.length === 0 && toleratedIn(packet).length === 0) return {};
  const source = DecodedPacket.sourceOf(Object(packet));
  if (!source) {
    const problem = 'toleranceFor takes a packet as decode or a service gave it, not a copy or its bytes';
    throw new DiameterError('invalid_option', problem);
  }
  const root = new Tolerance();
  const lesson: Lesson = { source, values: new Map(), rules: 0 };
  for (let readings = 0, known = -1; readings < MOST_READINGS && known < lesson.rules; readings++) {
    known = lesson.rules;
    source.decode(packet.bin, undefined, new Learner(root, lesson));
  }
  const rules: [string, ToleranceRules[string]][] = [];
  collect(root, '', lesson, rules);
  return Object.fromEntries(rules);
}
