// Turns the members that XML lists for a command or group into rules.
import type { Rule } from '../dictionary.js';
import { type AvpList, located, namesBy } from './parsed.js';
import type { Place } from './problems.js';
import type { ScopedAvp } from './scope.js';
import { type Note, nameOf } from './xml-attributes.js';
import { type Definition, keyOf } from './xml-avps.js';

export interface Member {
  readonly name: string;
  /** The vendor and code, where the file gives those too. */
  readonly key?: string | undefined;
  readonly min: number;
  readonly max: number | undefined;
  /** A fixed position, counted from 0. */
  readonly index?: number | undefined;
  readonly place: Place;
}

type Avp = Definition | ScopedAvp;

export class RuleMaker {
  readonly #byName = new Map<string, Avp>();
  readonly #byKey = new Map<string, Avp>();
  /** Each name that the file gives to a code, as `key name`. */
  readonly #written = new Set<string>();
  readonly #inherited = new Set<ScopedAvp>();
  readonly #note: Note;

  /** `ranked` has every definition of the file, winners first, and `kept` those that are imported. */
  constructor(
    ranked: readonly Definition[],
    kept: readonly Definition[],
    inheritable: readonly ScopedAvp[],
    note: Note,
  ) {
    this.#note = note;
    for (const avp of [...kept, ...inheritable])
      if (!this.#byKey.has(keyOf(avp))) this.#byKey.set(keyOf(avp), avp);
    for (const avp of kept) this.#byName.set(avp.name, avp);
    // The name of a definition that lost its code to another stands for that other.
    for (const definition of ranked) {
      const [name, key] = [nameOf(definition.element), keyOf(definition)];
      this.#written.add(`${key} ${name}`);
      if (!this.#byName.has(name)) this.#byName.set(name, this.#byKey.get(key) ?? definition);
    }
    for (const avp of inheritable) if (!this.#byName.has(avp.name)) this.#byName.set(avp.name, avp);
  }

  rulesOf(owner: string, members: readonly Member[]): Rule[] {
    const rules = new Map<string, Rule>();
    const position = ({ index }: Member): number => index ?? Number.MAX_SAFE_INTEGER;
    for (const member of members.toSorted((a, b) => position(a) - position(b))) {
      const { min, max, index, place } = member;
      const avp = member.name === 'AVP' ? undefined : this.#find(member);
      if (!avp && member.name !== 'AVP') {
        this.#note(place, `${member.name} is left out of ${owner}: it is neither defined nor inherited`);
        continue;
      }
      const [key, name] = avp ? [keyOf(avp), avp.name] : ['AVP', 'AVP'];
      if (rules.has(key)) {
        this.#note(place, `a second rule for ${name} is left out of ${owner}`);
        continue;
      }
      if (avp && 'home' in avp) this.#inherited.add(avp);
      const isFixed = index === rules.size;
      if (index !== undefined && !isFixed)
        this.#note(
          place,
          `the index ${index} of ${name} in ${owner} is left out: it is taken, or follows a gap`,
        );
      const kind = isFixed ? 'fixed' : min > 0 ? 'required' : 'optional';
      rules.set(key, located({ name, kind, min, ...(max !== undefined && { max }) }, place));
    }
    // Both stacks accept AVPs that a grammar does not list, so their files seldom say so.
    if (!rules.has('AVP')) rules.set('AVP', { name: 'AVP', kind: 'optional', min: 0 });
    return [...rules.values()];
  }

  /** The `@inherits` sections that the rules made so far need. */
  inherits(): AvpList[] {
    const byHome = namesBy([...this.#inherited], ({ home }) => home.file.parsed.name);
    return byHome.map(([name, avps]) => ({ name, avps }));
  }

  #find({ name, key, place }: Member): Avp | undefined {
    const named = this.#byName.get(name);
    if (key === undefined || (named && keyOf(named) === key)) return named;
    const coded = this.#byKey.get(key);
    if (this.#written.has(`${key} ${name}`)) return coded;
    const avp = named ?? coded;
    if (avp)
      this.#note(
        place,
        `the name and the code of ${name} disagree; it is taken as ${avp.name}, code ${avp.code}`,
      );
    return avp;
  }
}
