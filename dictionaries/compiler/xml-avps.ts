// Turns the AVP definitions of any XML format into a dictionary.
import type { AvpType, Rule } from '../dictionary.js';
import { defaultName } from './parse.js';
import { emptyDictionary, located, namesBy, type ParsedDictionary, V_FLAG } from './parsed.js';
import type { Problems, Source } from './problems.js';
import { MIN_INTEGER32 } from './tokens.js';
import { withDistinctLabels } from './values.js';
import { integer, type Note, nameOf } from './xml-attributes.js';
import type { XmlElement } from './xml-elements.js';

export interface Definition {
  name: string;
  readonly code: number;
  /** 0 for none. */
  readonly vendorId: number;
  readonly type: AvpType;
  /** All but V, which follows from the vendor. */
  readonly flags: number;
  /** The elements that give a `name` to a `code`. */
  readonly labels: readonly XmlElement[];
  readonly element: XmlElement;
}

export const keyOf = ({ vendorId, code }: { vendorId?: number | undefined; code: number }): string =>
  `${vendorId ?? 0}-${code}`;

export function avpNameOf(element: XmlElement, problems: Problems): string {
  const name = nameOf(element);
  if (name === '' || name === 'AVP')
    problems.add(element.place, `<${element.tag}> needs a name, other than AVP`);
  return name;
}

/** Keeps one definition of each code. A name that is taken gets the vendor and code added. */
export function withoutClashes(
  definitions: readonly Definition[],
  keep: 'first' | 'last',
  note: Note,
): Definition[] {
  const byCode = new Map<string, Definition>();
  for (const definition of definitions) {
    const earlier = byCode.get(keyOf(definition));
    const [kept, lost] = earlier && keep === 'first' ? [earlier, definition] : [definition, earlier];
    if (lost) note(lost.element.place, `${lost.name} is left out: ${kept.name} has the same code`);
    byCode.set(keyOf(kept), kept);
  }
  const names = new Set<string>();
  for (const [key, definition] of byCode) {
    const written = definition.name;
    while (names.has(definition.name)) definition.name += `-${key}`;
    if (definition.name !== written)
      note(definition.element.place, `a second ${written} is named ${definition.name}`);
    names.add(definition.name);
  }
  return [...byCode.values()];
}

export function dictionaryOf(
  source: Source,
  definitions: readonly Definition[],
  membersOf: (group: Definition) => Rule[],
  problems: Problems,
): ParsedDictionary {
  const parsed = located(emptyDictionary(defaultName(source)), { source });
  for (const definition of definitions) {
    const { name, code, vendorId, type, flags, labels, element } = definition;
    parsed.avps.push(located({ name, code, type, flags: flags | (vendorId ? V_FLAG : 0) }, element.place));
    if (type === 'Grouped') parsed.groups.push({ name, code, rules: membersOf(definition) });
    const values = labels.map((part): [string, number] => {
      const value = integer(part, 'code', problems, MIN_INTEGER32);
      return [nameOf(part) || String(value), value];
    });
    if (values.length === 0) continue;
    (type === 'Enumerated' ? parsed.enums : parsed.defines).push({
      name,
      values: withDistinctLabels(values),
    });
  }
  const byVendor = namesBy(definitions, ({ vendorId }) => vendorId || undefined);
  parsed.avpVendorIds = byVendor.map(([vendorId, avps]) => ({ vendorId, avps }));
  return parsed;
}
