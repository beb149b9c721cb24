// Makes a dictionary of one application in an XML file that has grammars.
import { located, P_FLAG, type ParsedDictionary, R_FLAG } from './parsed.js';
import type { Place, Problems, Source } from './problems.js';
import type { ScopedAvp } from './scope.js';
import type { Note } from './xml-attributes.js';
import { type Definition, dictionaryOf, withoutClashes } from './xml-avps.js';
import { type Member, RuleMaker } from './xml-rules.js';

/** The XML has no P flag. Only these stay between two peers: CER, DWR and DPR (RFC 6733 5.3 to 5.5). */
const NOT_PROXIABLE = new Set([257, 280, 282]);

export interface XmlMessage {
  readonly name: string;
  readonly code: number;
  readonly isRequest: boolean;
  readonly members: readonly Member[];
  readonly place: Place;
}

export interface XmlApplication {
  readonly id: number;
  readonly name: string;
  readonly vendorId: number | undefined;
  readonly messages: readonly XmlMessage[];
  readonly place: Place;
}

/** What go-diameter's and jdiameter's files both say. */
export interface XmlDocument {
  readonly applications: readonly XmlApplication[];
  readonly definitions: readonly Definition[];
  readonly groups: ReadonlyMap<Definition, readonly Member[]>;
  /** The definitions in the order in which they win a clash, where that is not the order of the file. */
  readonly precedence?: (chosen: XmlApplication | undefined) => readonly Definition[];
}

interface Context {
  readonly source: Source;
  readonly wanted: number | string | undefined;
  readonly inheritable: readonly ScopedAvp[];
  readonly problems: Problems;
  readonly note: Note;
}

export function importApplication(document: XmlDocument, context: Context): ParsedDictionary {
  const { source, inheritable, problems, note } = context;
  if (document.applications.length + document.definitions.length === 0)
    problems.add({ source }, 'this XML defines no application and no AVP');
  const chosen = choose(document.applications, context);
  const ranked = document.precedence?.(chosen) ?? document.definitions;
  const kept = new Set(withoutClashes(ranked, 'first', note));
  // An application is advertised under the first vendor among its AVPs. `@vendor` would say so too, but would also
  // replace the vendor of every AVP in a file that inherits this one.
  const rank = ({ vendorId }: Definition): number => (vendorId && vendorId === chosen?.vendorId ? 0 : 1);
  const definitions = document.definitions
    .filter((definition) => kept.has(definition))
    .sort((a, b) => rank(a) - rank(b));
  const maker = new RuleMaker(ranked, definitions, inheritable, note);
  const parsed = dictionaryOf(
    source,
    definitions,
    (group) => maker.rulesOf(group.name, document.groups.get(group) ?? []),
    problems,
  );
  if (chosen) parsed.id = chosen.id;
  for (const { name, code, isRequest, members, place } of chosen?.messages ?? []) {
    if (name === '' || name === 'answer-message')
      problems.add(place, '<command> needs a name, other than answer-message');
    const flags = (isRequest ? R_FLAG : 0) | (NOT_PROXIABLE.has(code) ? 0 : P_FLAG);
    // RFC 6733 8.8 puts Session-Id right after the header, whether or not the file can say so.
    const isSessionId = (member: Member): boolean => member.name === 'Session-Id';
    const ordered = [
      ...members.filter(isSessionId).map((member) => ({ ...member, index: 0 })),
      ...members.filter((member) => !isSessionId(member)),
    ];
    parsed.messages.push(located({ name, code, flags, rules: maker.rulesOf(name, ordered) }, place));
  }
  parsed.inherits = maker.inherits().map((section) => located(section, { source }));
  return parsed;
}

const describe = (applications: readonly XmlApplication[]): string =>
  applications.map(({ id, name }) => (name ? `${id} "${name}"` : id)).join(', ') || 'none';

function choose(
  all: readonly XmlApplication[],
  { source, wanted, problems, note }: Context,
): XmlApplication | undefined {
  const withCommands = all.filter(({ messages }) => messages.length > 0);
  if (wanted === undefined) {
    if (withCommands.length < 2) return withCommands[0];
    note(
      { source },
      `all commands are left out; choose one application with --application: ${describe(withCommands)}`,
    );
    return undefined;
  }
  const matches = all.filter(({ id, name }) => String(id) === String(wanted) || name === wanted);
  const [chosen, rival] = matches.some(({ messages }) => messages.length > 0)
    ? matches.filter(({ messages }) => messages.length > 0)
    : matches.slice(0, 1);
  if (!chosen) problems.add({ source }, `there is no application "${wanted}"; the file has ${describe(all)}`);
  if (rival)
    problems.add(rival.place, `several applications match "${wanted}"; choose by name: ${describe(matches)}`);
  problems.throwIfAny();
  const others = withCommands.filter((application) => application !== chosen);
  if (others.length > 0)
    note({ source }, `the commands of the other applications are left out: ${describe(others)}`);
  return chosen;
}
