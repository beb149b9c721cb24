import type { Rule } from '../dictionary.js';
import { BRACKETS } from './parse-grammar.js';
import {
  AVP_FLAGS,
  type AvpList,
  COMMAND_FLAGS,
  identityOf,
  type ParsedAvp,
  type ParsedDictionary,
  type ParsedGroup,
  type ParsedMessage,
  type ValueList,
  vendorLookup,
} from './parsed.js';
import { DictionaryError } from './problems.js';
import { isBareName } from './scanner.js';

/** Cells longer than this do not widen their column. */
const WIDEST_COLUMN = 60;

export function formatParsed(dictionary: ParsedDictionary): string {
  const { name, id, prefix, vendor, messages, groups } = dictionary;
  const head = [`@name ${word(name)}`];
  if (id !== undefined) head.push(`@id ${id}`);
  if (prefix) head.push(`@prefix ${word(prefix)}`);
  if (vendor) head.push(`@vendor ${vendor.id} ${word(vendor.name)}`);
  if (dictionary.extends) head.push(`@extends ${word(dictionary.extends.name)}`);
  const { members = [], avpFlags = [], optionalMbit = [], mayRepeat = [] } = dictionary;
  const sections = [
    head.join('\n'),
    dictionary.inherits.map((list) => avpList('inherits', list)).join('\n'),
    ...dictionary.avpVendorIds.map(({ vendorId, avps }) =>
      section(`@avp_vendor_id ${vendorId}`, avps.map(word)),
    ),
    ...dictionary.customTypes.map((list) => avpList('custom_types', list)),
    ...dictionary.codecs.map((list) => avpList('codecs', list)),
    ...avpSections(dictionary).map((avps) => section('@avp_types', columns(avps.map(avpRow)))),
    messages.length > 0 && ['@messages', ...messages.map(message)].join('\n\n'),
    groups.length > 0 && ['@grouped', ...groups.map(group)].join('\n\n'),
    ...members.map(({ names, rules }) => section(`@members ${names.map(word).join(' ')}`, rules.map(rule))),
    avpFlags.length > 0 &&
      section('@avp_flags', columns(avpFlags.map(({ name, flags }) => [word(name), letters(flags)]))),
    ...optionalMbit.map((names) => section('@optional_mbit', names.map(word))),
    ...mayRepeat.map((names) => section('@may_repeat', names.map(word))),
    ...dictionary.enums.map((list) => valueList('enum', list)),
    ...dictionary.defines.map((list) => valueList('define', list)),
  ];
  return `${sections.filter(Boolean).join('\n\n')}\n`;
}

function word(name: string): string {
  if (isBareName(name)) return name;
  if (/^[^'\r\n]+$/.test(name)) return `'${name}'`;
  const message = `${JSON.stringify(name)} cannot be a name: it is empty, or holds a single quote or a line end`;
  throw new DictionaryError([{ file: '<text>', message }]);
}

const section = (head: string, lines: readonly string[]): string => [head, ...lines].join('\n  ');

const avpList = (tag: string, { name, avps }: AvpList): string =>
  section(`@${tag} ${word(name)}`, avps.map(word));

const valueList = (tag: string, { name, values }: ValueList): string =>
  section(`@${tag} ${word(name)}`, columns(values.map(([label, value]) => [word(label), String(value)])));

const flagNames = (flags: number, names: ReadonlyMap<string, number>): string[] =>
  [...names].filter(([, flag]) => flags & flag).map(([name]) => name);

const letters = (flags: number): string => flagNames(flags, AVP_FLAGS).join('') || '-';

/** One section, unless a code has two names, which a single section cannot hold. */
function avpSections(dictionary: ParsedDictionary): ParsedAvp[][] {
  const vendorOf = vendorLookup(dictionary);
  const sections: ParsedAvp[][] = [];
  const used = new Set<string>();
  for (const avp of dictionary.avps) {
    const identity = identityOf(avp, vendorOf(avp));
    if (used.has(identity)) used.clear();
    if (used.size === 0) sections.push([]);
    used.add(identity);
    sections.at(-1)?.push(avp);
  }
  return sections;
}

function avpRow({ name, code, type, flags }: ParsedAvp): string[] {
  return [word(name), String(code), type, letters(flags)];
}

function columns(rows: readonly string[][]): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [index, { length }] of row.entries()) {
      if (length <= WIDEST_COLUMN) widths[index] = Math.max(widths[index] ?? 0, length);
    }
  }
  return rows.map((row) =>
    row
      .map((cell, index) => cell.padEnd(widths[index] ?? 0))
      .join('  ')
      .trimEnd(),
  );
}

function message({ name, code, flags, applicationId, rules }: ParsedMessage): string {
  const fields = code === undefined ? ['code', 'ERR [PXY]'] : [code, ...flagNames(flags, COMMAND_FLAGS)];
  const header = `Diameter Header: ${fields.join(', ')}${applicationId === undefined ? '' : ` ${applicationId}`}`;
  return section(`${word(name)} ::= < ${header} >`, rules.map(rule));
}

function group({ name, code, vendorId, rules }: ParsedGroup): string {
  const header = `AVP Header: ${code}${vendorId === undefined ? '' : ` ${vendorId}`}`;
  return section(`${word(name)} ::= < ${header} >`, rules.map(rule));
}

function rule({ name, kind, min, max }: Rule): string {
  const { open, close } = BRACKETS[kind];
  const isOnce = max === 1 && min === (kind === 'optional' ? 0 : 1);
  const count = isOnce ? '' : `${min === 0 && kind === 'optional' ? '' : min}*${max ?? ''}`;
  return `${count.padStart(4)} ${open} ${word(name)} ${close}`;
}
