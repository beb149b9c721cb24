import type { AvpType, MessageDefinition, Rule } from '../dictionary.js';
import type { Place } from './problems.js';

/** A section that names a dictionary or a module, and lists AVPs. */
export interface AvpList {
  name: string;
  avps: string[];
}

/** An `@enum` or `@define` section. */
export interface ValueList {
  name: string;
  values: [label: string, value: number][];
}

/** A line of `@avp_types`. */
export interface ParsedAvp {
  name: string;
  code: number;
  type: AvpType;
  /** V 0x80, M 0x40, P 0x20. */
  flags: number;
}

/** A definition in `@grouped`. */
export interface ParsedGroup {
  name: string;
  code: number;
  vendorId?: number;
  rules: readonly Rule[];
}

/** A definition in `@messages`. */
export interface ParsedMessage extends MessageDefinition {
  applicationId?: number;
}

/** A `@members` section: rules for messages and groups that are defined elsewhere. */
export interface MemberList {
  names: string[];
  rules: readonly Rule[];
}

/** What one dictionary file says, section by section, as plain data. Nothing inherited is in it. */
export interface ParsedDictionary {
  name: string;
  id?: number;
  prefix?: string;
  vendor?: { id: number; name: string };
  inherits: AvpList[];
  avpVendorIds: { vendorId: number; avps: string[] }[];
  customTypes: AvpList[];
  codecs: AvpList[];
  avps: ParsedAvp[];
  messages: ParsedMessage[];
  groups: ParsedGroup[];
  enums: ValueList[];
  defines: ValueList[];
  // The rest are not in Erlang/OTP's format, and are absent from a file that does not use them.
  extends?: { name: string };
  members?: MemberList[];
  avpFlags?: { name: string; flags: number }[];
  optionalMbit?: string[][];
  mayRepeat?: string[][];
}

export function emptyDictionary(name: string): ParsedDictionary {
  return {
    name,
    inherits: [],
    avpVendorIds: [],
    customTypes: [],
    codecs: [],
    avps: [],
    messages: [],
    groups: [],
    enums: [],
    defines: [],
  };
}

export const V_FLAG = 0x80;
export const M_FLAG = 0x40;
export const R_FLAG = 0x80;
/** Of a command. An AVP's P flag is another bit. */
export const P_FLAG = 0x40;
export const E_FLAG = 0x20;
export const AVP_FLAGS: ReadonlyMap<string, number> = new Map([
  ['V', V_FLAG],
  ['M', M_FLAG],
  ['P', 0x20],
]);
export const COMMAND_FLAGS: ReadonlyMap<string, number> = new Map([
  ['REQ', R_FLAG],
  ['PXY', P_FLAG],
  ['ERR', E_FLAG],
]);

const TYPES: readonly AvpType[] = [
  'OctetString',
  'Integer32',
  'Integer64',
  'Unsigned32',
  'Unsigned64',
  'Float32',
  'Float64',
  'Grouped',
  'Address',
  'Time',
  'UTF8String',
  'DiameterIdentity',
  'DiameterURI',
  'Enumerated',
  'IPFilterRule',
  'QoSFilterRule',
];

/** The types by every name they go by, the short ones of the RFCs' tables included. */
export const TYPE_NAMES: ReadonlyMap<string, AvpType> = new Map([
  ...TYPES.map((type) => [type, type] as const),
  ['DiamIdent', 'DiameterIdentity'],
  ['DiamURI', 'DiameterURI'],
  ['IPFltrRule', 'IPFilterRule'],
  ['QoSFltrRule', 'QoSFilterRule'],
]);

/** The names of AVPs, by a key that some of them have. */
export function namesBy<Avp extends { name: string }, Key>(
  avps: readonly Avp[],
  keyOf: (avp: Avp) => Key | undefined,
): [Key, string[]][] {
  const lists = new Map<Key, string[]>();
  for (const avp of avps) {
    const key = keyOf(avp);
    if (key === undefined) continue;
    const names = lists.get(key) ?? [];
    names.push(avp.name);
    lists.set(key, names);
  }
  return [...lists];
}

/** Gives a function that tells the vendor of each of a file's own AVPs. */
export function vendorLookup(parsed: ParsedDictionary): (avp: ParsedAvp) => number | undefined {
  const assigned = new Map<string, number>();
  for (const { name, vendorId } of parsed.groups) if (vendorId !== undefined) assigned.set(name, vendorId);
  for (const { vendorId, avps } of parsed.avpVendorIds) for (const name of avps) assigned.set(name, vendorId);
  return ({ name, flags }) => (flags & V_FLAG ? (assigned.get(name) ?? parsed.vendor?.id) : undefined);
}

/** A key for what tells AVPs apart on the wire. */
export const identityOf = ({ code, flags }: ParsedAvp, vendorId: number | undefined): string =>
  flags & V_FLAG ? `${code}/${vendorId}` : `${code}`;

/** The place of a node that a program made. */
const NOWHERE: Place = { source: { text: '' } };

// Places are kept beside the data, so that dictionaries that say the same thing are equal.
const places = new WeakMap<object, readonly Place[]>();

/** Records where a node was written: one place, or one for each item of a list of names. */
export function located<Node extends object>(node: Node, at: Place | readonly Place[]): Node {
  places.set(node, 'source' in at ? [at] : at);
  return node;
}

export function placeOf(node: object, index = 0): Place {
  return places.get(node)?.[index] ?? NOWHERE;
}
