// Turns Wireshark's AVP definitions into a dictionary.
import type { AvpType, Rule } from '../dictionary.js';
import { M_FLAG, type ParsedDictionary, TYPE_NAMES } from './parsed.js';
import type { Problems, Source } from './problems.js';
import { integer, type Note, nameOf } from './xml-attributes.js';
import { avpNameOf, type Definition, dictionaryOf, withoutClashes } from './xml-avps.js';
import type { XmlElement } from './xml-elements.js';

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

export function importWireshark(
  source: Source,
  elements: readonly XmlElement[],
  problems: Problems,
  note: Note,
): ParsedDictionary {
  const avps = elements.filter(({ tag }) => tag === 'avp');
  // The last definition of a code wins, as in Wireshark.
  const definitions = withoutClashes(
    readDefinitions(avps, elements, readVendors(elements, problems), problems),
    'last',
    note,
  );
  const names = new Set(definitions.map(({ name }) => name));
  const parsed = dictionaryOf(
    source,
    definitions,
    ({ element }) => membersOf(element, names, note),
    problems,
  );
  problems.throwIfAny();
  if (avps.length > 0) return parsed;
  problems.add(
    { source },
    "this XML is not a Wireshark Diameter dictionary, nor go-diameter's or jdiameter's: it has no <avp>, <diameter> or <avpdefn> element",
  );
  throw problems.toError();
}

const partsOf = ({ parts }: XmlElement, tag: string): XmlElement[] =>
  parts.filter((part) => part.tag === tag);

export function readVendors(elements: readonly XmlElement[], problems: Problems): Map<string, number> {
  const vendors = new Map(Object.entries(COMMON_VENDORS));
  for (const element of elements) {
    if (element.tag === 'vendor')
      vendors.set(element.attributes.get('vendor-id') ?? '', integer(element, 'code', problems));
  }
  return vendors;
}

/** Reads `avps` by the types that `elements` declare. jdiameter writes AVPs, types and vendors as Wireshark does. */
export function readDefinitions(
  avps: readonly XmlElement[],
  elements: readonly XmlElement[],
  vendors: ReadonlyMap<string, number>,
  problems: Problems,
): Definition[] {
  const parents = new Map(Object.entries(COMMON_TYPES));
  for (const element of elements) {
    const get = (key: string): string => element.attributes.get(key) ?? '';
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
  return avps.map((element) => {
    const name = avpNameOf(element, problems);
    const code = integer(element, 'code', problems);
    const vendor = element.attributes.get('vendor-id') ?? 'None';
    if (!vendors.has(vendor)) {
      problems.add(
        element.place,
        `no <vendor> declares "${vendor}"${problems.suggest(vendor, vendors.keys())}`,
      );
    }
    const flags = element.attributes.get('mandatory') === 'must' ? M_FLAG : 0;
    const labels = partsOf(element, 'enum');
    return {
      name,
      code,
      vendorId: vendors.get(vendor) ?? 0,
      type: typeOf(element, code),
      flags,
      labels,
      element,
    };
  });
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
