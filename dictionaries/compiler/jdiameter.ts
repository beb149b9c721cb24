// Reads jdiameter's XML: a <dictionary> of <avpdefn>s, and of <application>s with their commands.
import { MAX_COMMAND_CODE } from './parse-grammar.js';
import type { Problems } from './problems.js';
import { readDefinitions, readVendors } from './wireshark.js';
import type { XmlDocument, XmlMessage } from './xml-application.js';
import { childrenOf, integer, type Note, nameOf, noteUnknown, type Vocabulary } from './xml-attributes.js';
import { type Definition, keyOf } from './xml-avps.js';
import type { XmlElement } from './xml-elements.js';
import type { Member } from './xml-rules.js';

const VOCABULARY: Vocabulary = {
  dictionary: { holds: ['typedefn', 'vendor', 'avpdefn', 'application'] },
  application: { holds: ['typedefn', 'vendor', 'avpdefn', 'command'] },
  command: { holds: ['avp'] },
  avpdefn: { holds: ['type', 'grouped', 'enum'] },
  type: { holds: ['enum'] },
  grouped: { holds: ['avp'] },
  avp: { attributes: ['name', 'code', 'vendor', 'multiplicity', 'index'] },
};

export const isJdiameter = (elements: readonly XmlElement[]): boolean =>
  elements.some(
    ({ tag, attributes }) => tag === 'avpdefn' || (tag === 'command' && attributes.has('request')),
  );

export function readJdiameter(elements: readonly XmlElement[], problems: Problems, note: Note): XmlDocument {
  const all = (wanted: string): XmlElement[] => elements.filter(({ tag }) => tag === wanted);
  for (const root of all('dictionary')) noteUnknown(root, VOCABULARY, note);
  const avps = all('avpdefn').map((avp) => ({ ...avp, parts: partsOf(avp, note) }));
  const vendors = readVendors(elements, problems);
  const definitions = readDefinitions(avps, elements, vendors, problems);
  const groups = new Map<Definition, Member[]>();
  for (const definition of definitions) {
    const { name, vendorId, element } = definition;
    if (element.attributes.get('vendor-bit') === (vendorId ? 'mustnot' : 'must'))
      note(element.place, `the vendor-bit of ${name} is left out: it has ${vendorId ? 'a' : 'no'} vendor`);
    groups.set(
      definition,
      childrenOf(element, 'grouped').flatMap((group) => membersOf(group, problems)),
    );
  }
  const applications = all('application').map((application) => ({
    id: integer(application, 'id', problems),
    name: application.attributes.get('name') ?? '',
    vendorId: vendors.get(application.attributes.get('vendor-id') ?? ''),
    messages: childrenOf(application, 'command').map((command) => readCommand(command, problems)),
    place: application.place,
  }));
  return { applications, definitions, groups };
}

/** jdiameter never reads labels, and its own dictionary has some with an empty code. */
function partsOf(avp: XmlElement, note: Note): XmlElement[] {
  return avp.children
    .flatMap((child) => [child, ...child.children])
    .filter((part) => {
      if (part.tag !== 'enum' || part.attributes.get('code')?.trim()) return true;
      note(part.place, `the label ${nameOf(part)} is left out of ${nameOf(avp)}: it has no code`);
      return false;
    });
}

function readCommand(command: XmlElement, problems: Problems): XmlMessage {
  const request = command.attributes.get('request') ?? '';
  if (!/^(?:true|false)$/i.test(request))
    problems.add(command.place, `the request of <command> must be true or false, not "${request}"`);
  return {
    name: nameOf(command),
    code: integer(command, 'code', problems, 0, MAX_COMMAND_CODE),
    isRequest: request.toLowerCase() === 'true',
    members: membersOf(command, problems),
    place: command.place,
  };
}

function membersOf(parent: XmlElement, problems: Problems): Member[] {
  return childrenOf(parent, 'avp').map((avp) => {
    const { attributes, place } = avp;
    const name = nameOf(avp);
    if (name === '') problems.add(place, '<avp> needs a name');
    const vendorId = attributes.get('vendor') ? integer(avp, 'vendor', problems) : 0;
    const key = attributes.get('code')
      ? keyOf({ vendorId, code: integer(avp, 'code', problems) })
      : undefined;
    const index = attributes.has('index') ? integer(avp, 'index', problems, -1) : -1;
    return { name, key, ...countsOf(avp, problems), index: index < 0 ? undefined : index, place };
  });
}

function countsOf({ attributes, place }: XmlElement, problems: Problems): Pick<Member, 'min' | 'max'> {
  const written = attributes.get('multiplicity')?.trim() ?? '0+';
  const [, least, plus, most] = /^(\d{1,9})(?:(\+)|-(\d{1,9}))?$/.exec(written) ?? [];
  const [min, max] = [Number(least), plus ? undefined : Number(most ?? least)];
  if (least === undefined || min > (max ?? min))
    problems.add(place, `the multiplicity of <avp> must be like 0, 1, 0-1, 0+ or 1+, not "${written}"`);
  return { min, max };
}
