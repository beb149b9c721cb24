// Reads go-diameter's XML: a <diameter> of <application>s, each with its commands and AVPs.
import type { AvpType } from '../dictionary.js';
import { MAX_COMMAND_CODE } from './parse-grammar.js';
import { AVP_FLAGS, TYPE_NAMES, V_FLAG } from './parsed.js';
import type { Problems } from './problems.js';
import type { XmlApplication, XmlDocument, XmlMessage } from './xml-application.js';
import { childrenOf, integer, type Note, nameOf, noteUnknown, type Vocabulary } from './xml-attributes.js';
import { avpNameOf, type Definition } from './xml-avps.js';
import type { XmlElement } from './xml-elements.js';
import type { Member } from './xml-rules.js';

const VOCABULARY: Vocabulary = {
  diameter: { holds: ['vendor', 'application'] },
  application: { holds: ['vendor', 'command', 'avp'] },
  command: { holds: ['request', 'answer'] },
  request: { holds: ['rule'] },
  answer: { holds: ['rule'] },
  avp: {
    holds: ['data'],
    attributes: ['name', 'code', 'vendor-id', 'must', 'may', 'must-not', 'may-encrypt'],
  },
  data: { holds: ['item', 'rule'] },
  rule: { attributes: ['avp', 'required', 'min', 'max'] },
};

/** IPv4 and IPv6 are bare addresses, with no family in front. */
const TYPES = new Map<string, AvpType>([...TYPE_NAMES, ['IPv4', 'OctetString'], ['IPv6', 'OctetString']]);

/** Wireshark's AVPs, which have <type> or <grouped>, may stand in a root of any name. */
export const isGoDiameter = (elements: readonly XmlElement[]): boolean =>
  elements[0]?.tag === 'diameter' &&
  !elements.some(({ parts }) => parts.some(({ tag }) => tag === 'type' || tag === 'grouped'));

export function readGoDiameter(elements: readonly XmlElement[], problems: Problems, note: Note): XmlDocument {
  const roots = elements.filter(({ tag }) => tag === 'diameter');
  const applications: XmlApplication[] = [];
  const owners = new Map<Definition, number>();
  const groups = new Map<Definition, Member[]>();
  for (const root of roots) noteUnknown(root, VOCABULARY, note);
  for (const element of roots.flatMap((root) => childrenOf(root, 'application'))) {
    const id = integer(element, 'id', problems);
    const messages = childrenOf(element, 'command').flatMap((command) => readCommand(command, problems));
    const [vendorId] = childrenOf(element, 'vendor').map((vendor) => integer(vendor, 'id', problems));
    applications.push({
      id,
      name: element.attributes.get('name') ?? '',
      vendorId,
      messages,
      place: element.place,
    });
    for (const avp of childrenOf(element, 'avp')) {
      const definition = readAvp(avp, problems, note);
      const members = membersOf(avp, 'data', problems);
      owners.set(definition, id);
      if (definition.type === 'Grouped') groups.set(definition, members);
      else if (members.length > 0)
        note(avp.place, `the rules of ${definition.name} are left out: it is not Grouped`);
    }
  }
  const definitions = [...owners.keys()];
  // go-diameter looks in a message's own application first, and there a later definition replaces an earlier one.
  const precedence = (chosen: XmlApplication | undefined): Definition[] => {
    const rank = (definition: Definition): number => (owners.get(definition) === chosen?.id ? 0 : 1);
    return definitions.toReversed().sort((a, b) => rank(a) - rank(b));
  };
  return { applications, definitions, groups, precedence };
}

function readCommand(command: XmlElement, problems: Problems): XmlMessage[] {
  const code = integer(command, 'code', problems, 0, MAX_COMMAND_CODE);
  const [short, long] = [nameOf(command, 'short'), nameOf(command)];
  if (!short && !long) problems.add(command.place, '<command> needs a short or a name');
  return (['Request', 'Answer'] as const).map((kind) => ({
    name: short ? short + kind.charAt(0) : `${long}-${kind}`,
    code,
    isRequest: kind === 'Request',
    members: membersOf(command, kind.toLowerCase(), problems),
    place: command.place,
  }));
}

/** go-diameter reads an absent or empty number as 0. */
const orZero = (element: XmlElement, key: string, problems: Problems): number =>
  element.attributes.get(key) ? integer(element, key, problems) : 0;

function readAvp(element: XmlElement, problems: Problems, note: Note): Definition {
  const name = avpNameOf(element, problems);
  const vendorId = orZero(element, 'vendor-id', problems);
  const [data, ...spare] = childrenOf(element, 'data');
  for (const { place } of spare) note(place, `a second <data> of ${name} gives no type or labels`);
  const written = data?.attributes.get('type') ?? '';
  const type = TYPES.get(written);
  if (!data) problems.add(element.place, `${name} has no <data>`);
  else if (!type)
    problems.add(data.place, `unknown type "${written}"${problems.suggest(written, TYPES.keys())}`);
  let flags = 0;
  for (const [letter, flag] of AVP_FLAGS) if (element.attributes.get('must')?.includes(letter)) flags |= flag;
  if (flags & V_FLAG && !vendorId)
    note(element.place, `the V flag of ${name} is left out: it has no vendor-id`);
  return {
    name,
    code: integer(element, 'code', problems),
    vendorId,
    type: type ?? 'OctetString',
    flags: flags & ~V_FLAG,
    labels: data ? childrenOf(data, 'item') : [],
    element,
  };
}

const membersOf = (parent: XmlElement, tag: string, problems: Problems): Member[] =>
  childrenOf(parent, tag)
    .flatMap((list) => childrenOf(list, 'rule'))
    .map((rule) => readRule(rule, problems));

function readRule(rule: XmlElement, problems: Problems): Member {
  const { place } = rule;
  const name = nameOf(rule, 'avp');
  if (name === '') problems.add(place, '<rule> needs an avp');
  const required = rule.attributes.get('required')?.trim() || 'false';
  const isRequired = /^(?:true|t|1)$/i.test(required);
  if (!isRequired && !/^(?:false|f|0)$/i.test(required))
    problems.add(place, `the required of <rule> must be true or false, not "${required}"`);
  const min = Math.max(orZero(rule, 'min', problems), isRequired ? 1 : 0);
  const max = orZero(rule, 'max', problems) || undefined;
  if (max !== undefined && min > max)
    problems.add(place, `${name} is to occur at least ${min} and at most ${max} times`);
  return { name, min, max, place };
}
