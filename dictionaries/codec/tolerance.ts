import { labelOf } from './failed-avp.js';
import { type KnownAvp, OTHER_AVPS } from './schema.js';
import type { AvpHead } from './wire.js';

/**
 * What a peer may get wrong, by path: a message's name, the groups, and the AVP, joined by dots.
 * `true` accepts whatever is wrong there. `{ use }` also gives the value of an AVP that is unreadable, or
 * required and absent. Without it, a required AVP that has no value stays an error, as `msg` would lack it.
 */
export type ToleranceRules = { readonly [path: string]: true | { readonly use: unknown } };

/** Compiled rules, as a tree with one node for each step of a path. Get one from `compileTolerance`. */
export class Tolerance {
  readonly steps = new Map<string, Tolerance>();
  /** Whether a rule ends here. */
  hasRule = false;
  /**
   * The rule's `use`, as encoded AVPs, so that each message decodes its own value in its own format.
   * There are several where dictionaries define the AVP differently.
   */
  readonly uses: Buffer[] = [];

  /** The node one step further, which is made if it is new. */
  add(step: string): Tolerance {
    const node = this.steps.get(step) ?? new Tolerance();
    this.steps.set(step, node);
    return node;
  }

  /** The rules at and below a message, or an AVP that its grammar lists. */
  at(name: string): Tolerance | undefined {
    return this.steps.get(name);
  }

  /** The same for an AVP that its grammar does not list. */
  atOther(head: AvpHead, known: KnownAvp | undefined): Tolerance | undefined {
    return this.at(known?.name ?? labelOf(head)) ?? this.at(OTHER_AVPS);
  }

  /** Asked when there is a fault at this path. */
  accepts(): boolean {
    return this.hasRule;
  }

  /** Asked when `msg` cannot do without a value for this AVP. */
  require(_avp: KnownAvp): void {}

  /** The rules to read a group by that is ignored if it has a fault. */
  get forIgnorable(): Tolerance {
    return this;
  }
}
