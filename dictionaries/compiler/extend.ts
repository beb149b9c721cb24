// What `@extends` and `@members` make of a dictionary's head, messages and rules.
import type { Rule } from '../dictionary.js';
import { located, type ParsedDictionary, type ParsedMessage, placeOf, R_FLAG } from './parsed.js';
import type { Problems } from './problems.js';

/** A message replaces the base's of the same name. */
export function mergeMessages(
  base: Iterable<ParsedMessage>,
  own: readonly ParsedMessage[],
  problems: Problems,
): Map<string, ParsedMessage> {
  const inherited = [...base].map(({ applicationId: _, ...message }): ParsedMessage => message);
  for (const message of own) {
    for (const other of inherited) {
      const sameCommand = other.code === message.code && !((other.flags ^ message.flags) & R_FLAG);
      if (sameCommand === (other.name === message.name)) continue;
      const fault = sameCommand ? `the code of ${other.name}, but another name` : 'another code or R flag';
      problems.add(placeOf(message), `${message.name} has ${fault} than in the dictionary that is extended`);
    }
  }
  return new Map([...inherited, ...own].map((message) => [message.name, message]));
}

/** A rule replaces the one for the same AVP. New ones come last, but before a final `AVP` rule. */
export function withRules(rules: readonly Rule[], added: readonly Rule[]): Rule[] {
  const merged = new Map([...rules, ...added].map((rule) => [rule.name, rule]));
  const others = merged.get('AVP');
  if (others && rules.at(-1)?.name === 'AVP') {
    merged.delete('AVP');
    merged.set('AVP', others);
  }
  return [...merged.values()];
}

/**
 * Without an `@id` of its own, an extension is the base's application. So it keeps the base's vendor, which
 * Vendor-Specific-Application-Id names, and its own `@vendor` is only that of its AVPs.
 */
export function extendHead(base: ParsedDictionary, own: ParsedDictionary): ParsedDictionary {
  const { id: _id, vendor: _vendor, ...rest } = own;
  const { id, vendor } = own.id === undefined || own.id === base.id ? base : own;
  const head = { ...(id !== undefined && { id }), ...(vendor && { vendor }) };
  return located({ ...rest, ...head, defines: [...base.defines, ...own.defines] }, placeOf(own));
}

/** The AVPs that `roots` name, and those that their groups lead to. */
export function reachable(
  avps: readonly { name: string; rules: readonly Rule[] | undefined }[],
  roots: readonly { name: string }[],
): Set<string> {
  const rules = new Map(avps.map((avp) => [avp.name, avp.rules ?? []]));
  const wanted = new Set(roots.map(({ name }) => name));
  for (const name of wanted) for (const rule of rules.get(name) ?? []) wanted.add(rule.name);
  return wanted;
}
