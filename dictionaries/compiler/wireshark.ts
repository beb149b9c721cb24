// Turns Wireshark's AVP definitions into a dictionary.
import type { AvpType, Rule } from '../dictionary.js';
import { defaultName } from './parse.js';
import {
  emptyDictionary,
  located,
  M_FLAG,
  namesBy,
  type ParsedDictionary,
  TYPE_NAMES,
  V_FLAG,
} from './parsed.js';
import { describePlace, type Place, Problems, printable, type Source } from './problems.js';
import { MAX_UNSIGNED32, MIN_INTEGER32 } from './tokens.js';
import { withDistinctLabels } from './values.js';
import { readElements, type XmlElement } from './wireshark-xml.js';

const MAX_TYPE_DEPTH = 16;
const LAST_RADIUS_CODE = 255;

// What the main file declares, so that a vendor's file can be imported alone.
const COMMON_VENDORS = { None: 0, TGPP2: 5535, TGPP: 10415, ETSI: 13019 };
const COMMON_TYPES = {
  AppId: 'Unsigned32',
  VendorId: 'Unsigned32',
  MIPRegistrationRequest: 'OctetString',
  OctetStringOrUTF8: 'OctetString',
};

interface Definition {
  name: string;
  readonly code: number;
  readonly vendorId: number;
  readonly type: AvpType;
  readonly element: XmlElement;
}

export const isXml = ({ text }: Source): boolean => text.trimStart().startsWith('<');

/** Throws a DictionaryError for what cannot be read. What can be mended is, with a call to `warn`. */
export function importWireshark(
  source: Source,
  warn: (message: string) => void = () => {},
): ParsedDictionary {
  const problems = new Problems();
  const note = (place: Place, message: string): void =>
    warn(printable(`${describePlace(place)}: ${message}`));
  const found = readDefinitions(readElements(source, problems), problems);
  const definitions = withoutClashes(found, note);
  const names = new Set(definitions.map(({ name }) => name));
  const parsed = located(emptyDictionary(defaultName(source)), { source });
  for (const { name, code, vendorId, type, element } of definitions) {
    const flags = (vendorId ? V_FLAG : 0) | (element.attributes.get('mandatory') === 'must' ? M_FLAG : 0);
    parsed.avps.push(located({ name, code, type, flags }, element.place));
    if (type === 'Grouped') parsed.groups.push({ name, code, rules: membersOf(element, names, note) });
    const values = partsOf(element, 'enum').map((part): [string, number] => {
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
  problems.throwIfAny();
  if (found.length > 0) return parsed;
  problems.add({ source }, 'this XML is not a Wireshark Diameter dictionary: it has no <avp> element');
  throw problems.toError();
}

const partsOf = ({ parts }: XmlElement, tag: string): XmlElement[] =>
  parts.filter((part) => part.tag === tag);

/** The `name` attribute, without what a dictionary file cannot hold. */
const nameOf = ({ attributes }: XmlElement): string =>
  (attributes.get('name') ?? '').replaceAll("'", '').replace(/\s+/g, ' ').trim();

function integer({ tag, attributes, place }: XmlElement, key: string, problems: Problems, min = 0): number {
  const text = attributes.get(key)?.trim() ?? '';
  const value = /^(?:-?\d+|0x[\da-f]+)$/i.test(text) ? Number(text) || 0 : Number.NaN;
  if (value >= min && value <= MAX_UNSIGNED32) return value;
  problems.add(
    place,
    `the ${key} of <${tag}> must be a number from ${min} to ${MAX_UNSIGNED32}, not "${text}"`,
  );
  return 0;
}

function readDefinitions(elements: readonly XmlElement[], problems: Problems): Definition[] {
  const vendors = new Map(Object.entries(COMMON_VENDORS));
  const parents = new Map(Object.entries(COMMON_TYPES));
  for (const element of elements) {
    const get = (key: string): string => element.attributes.get(key) ?? '';
    if (element.tag === 'vendor') vendors.set(get('vendor-id'), integer(element, 'code', problems));
    if (element.tag === 'typedefn') parents.set(get('type-name'), get('type-parent'));
  }
  const typeOf = (element: XmlElement, code: number): AvpType => {
    if (partsOf(element, 'grouped').length > 0) return 'Grouped';
    const [part] = partsOf(element, 'type');
    const written = part?.attributes.get('type-name') ?? '';
    let name = written;
    for (let depth = 0; depth < MAX_TYPE_DEPTH; depth++) {
      // As Wireshark's dissector has it: an address that comes from RADIUS has no family in front.
      if (name === 'IPAddress') return code <= LAST_RADIUS_CODE ? 'OctetString' : 'Address';
      const type = TYPE_NAMES.get(name);
      if (type) return type;
      name = parents.get(name) ?? '';
    }
    const suggestion = problems.suggest(written, [...TYPE_NAMES.keys(), 'IPAddress']);
    if (part) problems.add(part.place, `unknown type "${written}"${suggestion}`);
    else problems.add(element.place, `${nameOf(element)} has neither <type> nor <grouped>`);
    return 'OctetString';
  };
  return elements
    .filter(({ tag }) => tag === 'avp')
    .map((element) => {
      const name = nameOf(element);
      if (name === '' || name === 'AVP') problems.add(element.place, '<avp> needs a name, other than AVP');
      const code = integer(element, 'code', problems);
      const vendor = element.attributes.get('vendor-id') ?? 'None';
      if (!vendors.has(vendor)) {
        problems.add(
          element.place,
          `no <vendor> declares "${vendor}"${problems.suggest(vendor, vendors.keys())}`,
        );
      }
      return { name, code, vendorId: vendors.get(vendor) ?? 0, type: typeOf(element, code), element };
    });
}

type Note = (place: Place, message: string) => void;

/** The last definition of a code wins, as in Wireshark. A name that is taken gets the vendor and code added. */
function withoutClashes(definitions: readonly Definition[], note: Note): Definition[] {
  const byCode = new Map<string, Definition>();
  for (const definition of definitions) {
    const key = `${definition.vendorId}-${definition.code}`;
    const earlier = byCode.get(key);
    if (earlier)
      note(earlier.element.place, `${earlier.name} is left out: ${definition.name} has the same code`);
    byCode.set(key, definition);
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

/** Wireshark says neither how often a member occurs nor that its list is whole, so the rules allow anything. */
function membersOf(group: XmlElement, known: ReadonlySet<string>, note: Note): Rule[] {
  const members = new Set<string>();
  for (const part of partsOf(group, 'gavp')) {
    const name = nameOf(part);
    if (known.has(name)) members.add(name);
    else if (name !== 'AVP') note(part.place, `${name} is left out of ${nameOf(group)}: it is not defined`);
  }
  return [...members, 'AVP'].map((name) => ({ name, kind: 'optional', min: 0 }));
}
