// Works out which AVPs a file can name, and what each means there.
import type { AvpType, Rule } from '../dictionary.js';
import type { ParsedFile } from './parse.js';
import { type AvpList, identityOf, type ParsedAvp, placeOf, V_FLAG, vendorLookup } from './parsed.js';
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
}

export interface Scope {
  readonly file: ParsedFile;
  readonly avps: Map<string, ScopedAvp>;
  readonly parents: readonly Scope[];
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
): Scope {
  const parents = [...new Set(inherited.flatMap(([, parent]) => parent ?? []))];
  const isComplete = inherited.every(([, parent]) => parent?.isComplete && parent.file.damaged.size === 0);
  const scope: Scope = { file, avps: new Map(), parents, isComplete };
  defineOwn(scope);
  const takenWhole = new Set<Scope>();
  for (const [section, parent] of inherited) {
    if (!parent || (section.avps.length === 0 && takenWhole.has(parent))) continue;
    if (section.avps.length === 0) takenWhole.add(parent);
    inherit(scope, section, parent, indirect, problems);
  }
  amend(scope, problems);
  for (const { rules } of [...file.parsed.messages, ...file.parsed.groups])
    checkMembers(scope, rules, problems);
  return scope;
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

function defineOwn(home: Scope): void {
  const { parsed } = home.file;
  const vendorOf = vendorLookup(parsed);
  const members = new Map(parsed.groups.map(({ name, rules }) => [name, rules]));
  for (const definition of parsed.avps) {
    // Spelled out, since spreading the definition took a tenth of a large file's compile time.
    const { name, code, type, flags } = definition;
    const vendorId = vendorOf(definition);
    const rules = members.get(name);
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
      scope.avps.set(avp.name, { ...known, values, defines, codec: known.codec ?? avp.codec });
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
