/** How an answer differs from the captured one, apart from what differs between any two runs. */
import type { Avp } from '../../../dictionaries/packet.js';
import { isSecret } from '../../debug/secret-avps.js';
import { valueText } from '../packet-text.js';
import type { Reading, Vocabulary } from '../vocabulary.js';

export interface Difference {
  /** Such as `Multiple-Services-Credit-Control[Rating-Group 1].Validity-Time`. */
  readonly path: string;
  /** The values as text. Null where the AVP is absent. */
  readonly captured: string | null;
  readonly replayed: string | null;
}

/** These tell of the path, the load or the uptime of a network, so even whether they are there is no news. */
const IGNORED = [
  'Route-Record',
  'Proxy-Info',
  'Origin-State-Id',
  'Error-Reporting-Host',
  'Load',
  'OC-Sequence-Number',
];
/** Of these, as of times and keys, only their being there is compared. */
const FRESH = [
  'Session-Id',
  'Origin-Host',
  'Origin-Realm',
  'Destination-Host',
  'Destination-Realm',
  'Class',
  'State',
  'Digest-Nonce',
];
/** Members that say which of several groups of one kind this is. */
const KEYS = [
  'Rating-Group',
  'Service-Identifier',
  'Charging-Rule-Name',
  'Monitoring-Key',
  'Media-Component-Number',
  'Policy-Counter-Identifier',
  'Service-Selection',
  'Feature-List-ID',
];

/** An AVP, reduced to what is compared. */
interface Item {
  readonly label: string;
  /** Finding a value's label took a quarter of a replay's time, so it waits until there is a difference. */
  readonly text: () => string;
  readonly isMandatory: boolean;
  readonly members: readonly Item[] | undefined;
  /** Equal for AVPs that have no difference, in whatever order their members come. */
  readonly signature: string;
}

/** Bytes that are text, such as a rule's name or a profile in XML, are shown as that alone. */
function textOf(avp: Avp, vocabulary: Vocabulary): string {
  const text = avp.type === 'OctetString' || avp.type === undefined ? avp.data.toString('latin1') : '';
  return /^[\t\n\r -~]{4,}$/.test(text) ? JSON.stringify(text) : valueText(avp, vocabulary);
}

function keyOf(members: readonly Avp[], vocabulary: Vocabulary): string {
  for (const name of KEYS) {
    const key = members.find((member) => member.name === name);
    if (key) return `[${name} ${typeof key.value === 'number' ? key.value : textOf(key, vocabulary)}]`;
  }
  return '';
}

function itemsOf(avps: readonly Avp[], vocabulary: Vocabulary, ignored: readonly string[]): Item[] {
  return avps.flatMap((avp): Item | [] => {
    const { code, vendorId, isMandatory, data } = avp;
    const { name = `AVP ${code}${vendorId === undefined ? '' : ` of vendor ${vendorId}`}` } = avp;
    if (IGNORED.includes(name) || ignored.includes(name.toLowerCase()) || ignored.includes(String(code)))
      return [];
    const isFresh = FRESH.includes(name) || avp.type === 'Time' || isSecret(code, vendorId, data.length);
    const members = avp.avps && !isFresh ? itemsOf(avp.avps, vocabulary, ignored) : undefined;
    const text = (): string => (members || isFresh ? 'present' : textOf(avp, vocabulary));
    const label = avp.avps ? name + keyOf(avp.avps, vocabulary) : name;
    const content =
      members
        ?.map(({ signature }) => signature)
        .sort()
        .join() ?? (isFresh ? '' : data.toString('latin1'));
    return {
      label,
      text,
      isMandatory,
      members,
      signature: `${label} ${isMandatory} ${content.length} ${content}`,
    };
  });
}

/** Those of `items` that have no equal among `others`. Each of `others` is the equal of one. */
function unmatched(items: readonly Item[], others: readonly Item[]): Item[] {
  const equals = new Map<string, number>();
  for (const { signature } of others) equals.set(signature, (equals.get(signature) ?? 0) + 1);
  return items.filter(({ signature }) => {
    const count = equals.get(signature) ?? 0;
    equals.set(signature, count - 1);
    return count <= 0;
  });
}

function* between(
  captured: readonly Item[],
  replayed: readonly Item[],
  parent: string,
): Generator<Difference> {
  const byLabel = new Map<string, [Item[], Item[]]>();
  const sides = [unmatched(captured, replayed), unmatched(replayed, captured)] as const;
  for (const side of [0, 1] as const) {
    for (const item of sides[side]) {
      if (!byLabel.has(item.label)) byLabel.set(item.label, [[], []]);
      byLabel.get(item.label)?.[side].push(item);
    }
  }
  for (const [label, [before, after]] of byLabel) {
    const path = parent + label;
    for (let index = 0; index < Math.max(before.length, after.length); index++) {
      const [was, now] = [before[index], after[index]];
      if (was?.members && now?.members) yield* between(was.members, now.members, `${path}.`);
      else if (was?.text() !== now?.text())
        yield { path, captured: was?.text() ?? null, replayed: now?.text() ?? null };
      if (was && now) yield* inFlag(`${path} M bit`, was.isMandatory, now.isMandatory);
    }
  }
}

function* inFlag(path: string, captured: boolean, replayed: boolean): Generator<Difference> {
  if (captured !== replayed)
    yield { path, captured: captured ? 'set' : 'clear', replayed: replayed ? 'set' : 'clear' };
}

/** @param ignored More AVPs to pass over, by code or by name in lower case. */
export function differences(captured: Reading, replayed: Reading, ignored: readonly string[]): Difference[] {
  const [was, now] = [captured, replayed].map(({ packet, vocabulary }) =>
    itemsOf(packet.avps, vocabulary, ignored),
  );
  return [
    ...inFlag('E bit', captured.packet.header.isError, replayed.packet.header.isError),
    ...between(was ?? [], now ?? [], ''),
  ];
}
