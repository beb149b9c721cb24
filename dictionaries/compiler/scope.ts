// Works out which AVPs a file can name, and what each means there.
import type { AvpType, Rule } from '../dictionary.js';
import { mergeMessages, withRules } from './extend.js';
import type { ParsedFile } from './parse.js';
import {
  type AvpList,
  identityOf,
  type ParsedAvp,
  type ParsedMessage,
  placeOf,
  V_FLAG,
  vendorLookup,
} from './parsed.js';
import { describePlace, type Place, type Problems, type Source } from './problems.js';
import { mergeValues, type Values, valuesByName } from './values.js';

/** Where an AVP's custom codec is: an export named after the AVP, or after its type. */
export interface CodecReference {
  readonly section: 'custom_types' | 'codecs';
  readonly module: string;
  readonly source: Source;
}

/** An AVP as one file sees it. */
export interface ScopedAvp {
  readonly name: string;
  readonly code: number;
  readonly type: AvpType;
  readonly flags: number;
  readonly vendorId: number | undefined;
  readonly rules: readonly Rule[] | undefined;
  readonly values: Values;
  /** The labels of `@define`, which restrict nothing. */
  readonly defines: Values;
  readonly codec: CodecReference | undefined;
  readonly definition: ParsedAvp;
  /** The scope of the defining file, in which a group's members are known. */
  readonly home: Scope;
  /** The scopes that gave a group more members with `@members`, the latest first. */
  readonly amendedIn?: readonly Scope[] | undefined;
  readonly optionalMbit?: boolean | undefined;
  readonly mayRepeat?: boolean | undefined;
}

export interface Scope {
  readonly file: ParsedFile;
  readonly avps: Map<string, ScopedAvp>;
  /** The file's own, after those of the dictionary that it extends. */
  readonly messages: Map<string, ParsedMessage>;
  readonly parents: readonly Scope[];
  /** The dictionary that the file extends. */
  readonly base: Scope | undefined;
  /** False when something inherited is missing or damaged, so that an unknown name proves nothing. */
  readonly isComplete: boolean;
}

/** An `@inherits` section, and the dictionary it names unless that was not found. */
export type Inheritance = readonly [section: AvpList, parent: Scope | undefined];

export function buildScope(
  file: ParsedFile,
  inherited: readonly Inheritance[],
  indirect: boolean,
  problems: Problems,
  base?: Scope,
): Scope {
  const parents = [...new Set(inherited.flatMap(([, parent]) => parent ?? []))];
  const needed = [...inherited.map(([, parent]) => parent), ...(file.parsed.extends ? [base] : [])];
  const isComplete = needed.every((parent) => parent?.isComplete && parent.file.damaged.size === 0);
  const messages = mergeMessages(base?.messages.values() ?? [], file.parsed.messages, problems);
  const scope: Scope = {
    file,
    avps: new Map(base && withMembers(base, problems)),
    messages,
    parents,
    base,
    isComplete,
  };
  defineOwn(scope, problems);
  const takenWhole = new Set<Scope>();
  for (const [section, parent] of inherited) {
    if (!parent || (section.avps.length === 0 && takenWhole.has(parent))) continue;
    if (section.avps.length === 0) takenWhole.add(parent);
    inherit(scope, section, parent, indirect, problems);
  }
  amend(scope, problems);
  for (const { rules } of [...file.parsed.messages, ...file.parsed.groups])
    checkMembers(scope, rules, problems);
  addMembers(scope, problems);
  return scope;
}

/** The scope's AVPs, and the members that inherited groups need and the file does not itself inherit. */
export function withMembers(scope: Scope, problems: Problems): Map<string, ScopedAvp> {
  const avps = new Map(scope.avps);
  // Iteration reaches what is added on the way, so nested groups need no recursion.
  for (const group of avps.values()) {
    for (const rule of group.rules ?? []) {
      if (scope.avps.has(rule.name)) continue;
      const home = group.amendedIn?.find((each) => each.avps.has(rule.name)) ?? group.home;
      const member = home.avps.get(rule.name);
      if (!member) continue;
      const known = avps.get(member.name);
      if (!known) avps.set(member.name, asInherited(member));
      else if (known.definition !== member.definition) {
        const origins = `${originOf(known)} and ${originOf(member)}`;
        problems.add(
          placeOf(rule),
          `inherited groups need ${member.name} from both ${origins}; inherit one of them`,
        );
      }
    }
  }
  return avps;
}

function addMembers(scope: Scope, problems: Problems): void {
  const { avps, messages, file } = scope;
  for (const { names, rules: added } of file.parsed.members ?? []) {
    checkMembers(scope, added, problems);
    for (const [index, name] of names.entries()) {
      const [message, group] = [messages.get(name), avps.get(name)];
      const before = message?.rules ?? group?.rules;
      if (!before) {
        if (!scope.isComplete || file.damaged.has(name)) continue;
        const advice = scope.parents.some((parent) => parent.messages.has(name))
          ? '; @inherits takes no messages, but @extends does'
          : group
            ? ''
            : problems.suggest(name, [...messages.keys(), ...avps.keys()]);
        problems.add(placeOf(names, index), `${name} is neither a message nor a Grouped AVP${advice}`);
        continue;
      }
      const rules = withRules(before, added);
      const addedNames = new Set(added.map((rule) => rule.name));
      const kept = before.filter((rule) => !addedNames.has(rule.name) && avps.has(rule.name));
      // An added AVP must not have the code of one that is there already.
      for (const rule of added) if (avps.has(rule.name)) checkMembers(scope, [...kept, rule], problems);
      if (message) messages.set(name, { ...message, rules });
      else if (group) avps.set(name, { ...group, rules, amendedIn: [scope, ...(group.amendedIn ?? [])] });
    }
  }
}

function checkMembers(scope: Scope, rules: readonly Rule[], problems: Problems): void {
  const names = new Map<string, string>();
  for (const rule of rules) {
    const avp = rule.name === 'AVP' ? undefined : lookUp(scope, rule.name, placeOf(rule), problems);
    if (!avp) continue;
    const identity = identityOf(avp, avp.vendorId);
    const twin = names.get(identity) ?? avp.name;
    if (twin !== avp.name) problems.add(placeOf(rule), `${avp.name} has the same code and vendor as ${twin}`);
    names.set(identity, twin);
  }
}

/** The AVP as an inheriting file gets it: its own file's `@vendor` outranks that file's `@avp_vendor_id`. */
export function asInherited(avp: ScopedAvp): ScopedAvp {
  if (avp.vendorId === undefined) return avp;
  const { file, avps } = avp.home;
  const vendorId = file.parsed.vendor?.id ?? avps.get(avp.name)?.vendorId;
  return vendorId === avp.vendorId ? avp : { ...avp, vendorId };
}

function defineOwn(home: Scope, problems: Problems): void {
  const { parsed } = home.file;
  const vendorOf = vendorLookup(parsed);
  const members = new Map(parsed.groups.map(({ name, rules }) => [name, rules]));
  for (const definition of parsed.avps) {
    // Spelled out, since spreading the definition took a tenth of a large file's compile time.
    const { name, code, type, flags } = definition;
    const vendorId = vendorOf(definition);
    const rules = members.get(name);
    const taken = home.avps.get(name);
    if (taken && taken.home !== home)
      problems.add(placeOf(definition), `${name} is defined here, and also in ${originOf(taken)}`);
    home.avps.set(name, {
      name,
      code,
      type,
      flags,
      vendorId,
      rules,
      values: [],
      defines: [],
      codec: undefined,
      definition,
      home,
    });
  }
}

function inherit(scope: Scope, section: AvpList, parent: Scope, indirect: boolean, problems: Problems): void {
  const isOffered = (avp: ScopedAvp): boolean => indirect || avp.home === parent;
  const take = (avp: ScopedAvp, place: Place): void => {
    const known = scope.avps.get(avp.name);
    if (!known) scope.avps.set(avp.name, asInherited(avp));
    else if (known.definition === avp.definition) {
      const [values, defines] = [
        mergeValues(known.values, avp.values),
        mergeValues(known.defines, avp.defines),
      ];
      // What either route changed holds. If both changed one thing, the first route wins.
      const { rules, amendedIn } = known.amendedIn ? known : avp;
      scope.avps.set(avp.name, {
        ...known,
        values,
        defines,
        rules,
        amendedIn,
        flags: known.flags === known.definition.flags ? avp.flags : known.flags,
        codec: known.codec ?? avp.codec,
        optionalMbit: known.optionalMbit ?? avp.optionalMbit,
        mayRepeat: known.mayRepeat ?? avp.mayRepeat,
      });
    } else if (known.home === scope) {
      problems.add(
        placeOf(known.definition),
        `${avp.name} is defined here, and also inherited from ${originOf(avp)}`,
      );
    } else problems.add(place, `${avp.name} is inherited from both ${originOf(known)} and ${originOf(avp)}`);
  };
  if (section.avps.length === 0) {
    for (const avp of parent.avps.values()) if (isOffered(avp)) take(avp, placeOf(section));
  }
  for (const [index, name] of section.avps.entries()) {
    const place = placeOf(section.avps, index);
    const avp = parent.avps.get(name);
    if (avp && isOffered(avp)) take(avp, place);
    else if (parent.isComplete && !parent.file.damaged.has(name)) {
      const advice = avp ? `; it comes from ${originOf(avp)}` : problems.suggest(name, parent.avps.keys());
      problems.add(place, `${section.name} does not define ${name}${advice}`);
    }
  }
}

export const originOf = ({ home, definition }: ScopedAvp): string =>
  `${home.file.parsed.name} (${describePlace(placeOf(definition))})`;

/** Applies the sections that say more about an AVP, whether it is the file's own or inherited. */
function amend(scope: Scope, problems: Problems): void {
  const { parsed, source } = scope.file;
  const update = (avp: ScopedAvp, changes: Partial<ScopedAvp>): void => {
    scope.avps.set(avp.name, { ...avp, ...changes });
  };
  const eachListed = (names: string[], visit: (avp: ScopedAvp, place: Place) => void): void => {
    for (const [index, name] of names.entries()) {
      const avp = lookUp(scope, name, placeOf(names, index), problems);
      if (avp) visit(avp, placeOf(names, index));
    }
  };
  for (const { vendorId, avps } of parsed.avpVendorIds) {
    eachListed(avps, (avp, place) => {
      if (avp.flags & V_FLAG) update(avp, { vendorId });
      else problems.add(place, `${avp.name} is given a vendor id, but has no V flag`);
    });
  }
  for (const line of parsed.avpFlags ?? []) {
    const avp = lookUp(scope, line.name, placeOf(line), problems);
    if (avp && (avp.flags ^ line.flags) & V_FLAG) {
      const has = avp.flags & V_FLAG ? 'has the' : 'has no';
      problems.add(placeOf(line), `${avp.name} ${has} V flag, and @avp_flags cannot change that`);
    } else if (avp) update(avp, { flags: line.flags });
  }
  for (const names of parsed.optionalMbit ?? []) {
    eachListed(names, (avp, place) => {
      if (avp.type === 'Grouped') update(avp, { optionalMbit: true });
      else problems.add(place, `${avp.name} is ${avp.type}; only a Grouped value has room for isMandatory`);
    });
  }
  for (const names of parsed.mayRepeat ?? []) eachListed(names, (avp) => update(avp, { mayRepeat: true }));
  for (const [section, lists] of [
    ['custom_types', parsed.customTypes],
    ['codecs', parsed.codecs],
  ] as const) {
    for (const { name, avps } of lists)
      eachListed(avps, (avp) => update(avp, { codec: { section, module: name, source } }));
  }
  for (const section of parsed.enums) {
    const avp = lookUp(scope, section.name, placeOf(section), problems);
    if (!avp || avp.type === 'Enumerated') continue;
    problems.add(
      placeOf(section),
      `${avp.name} is ${avp.type}, not Enumerated; @define names values of any type`,
    );
  }
  for (const [key, sections] of [
    ['values', parsed.enums],
    ['defines', parsed.defines],
  ] as const) {
    for (const { name, values } of valuesByName(sections).values()) {
      const avp = scope.avps.get(name);
      if (avp) update(avp, { [key]: mergeValues(avp[key], values) });
    }
  }
}

function lookUp(scope: Scope, name: string, place: Place, problems: Problems): ScopedAvp | undefined {
  const avp = scope.avps.get(name);
  if (avp || !scope.isComplete || scope.file.damaged.has(name)) return avp;
  const distant = scope.parents.find(({ avps }) => avps.has(name))?.avps.get(name);
  const advice = distant
    ? `; inherit it from ${distant.home.file.parsed.name}`
    : problems.suggest(name, scope.avps.keys());
  problems.add(place, `the AVP ${name} is neither defined nor inherited${advice}`);
  return undefined;
}
