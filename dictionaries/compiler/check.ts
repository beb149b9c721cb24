// The faults that a file shows by itself, whatever it inherits.
import type { Rule } from '../dictionary.js';
import type { ParsedFile } from './parse.js';
import {
  E_FLAG,
  identityOf,
  type ParsedAvp,
  type ParsedDictionary,
  placeOf,
  R_FLAG,
  V_FLAG,
  vendorLookup,
} from './parsed.js';
import { describePlace, type Place, type Problems } from './problems.js';

export function checkFile(file: ParsedFile, problems: Problems): void {
  checkAvps(file, problems);
  checkGroups(file, problems);
  checkMessages(file, problems);
  checkLists(file.parsed, problems);
  for (const { rules } of [...file.parsed.messages, ...file.parsed.groups, ...(file.parsed.members ?? [])])
    checkRules(rules, problems);
}

/** Gives a function that reports each key it has seen before, and says whether the key is new. */
function uniqueness(problems: Problems): (key: string, place: Place, fault: string) => boolean {
  const seen = new Map<string, Place>();
  return (key, place, fault) => {
    const earlier = seen.get(key);
    if (earlier) problems.add(place, `${fault} at ${describePlace(earlier)}`);
    else seen.set(key, place);
    return !earlier;
  };
}

function checkAvps({ parsed, avpSections }: ParsedFile, problems: Problems): void {
  const vendorOf = vendorLookup(parsed);
  const uniqueName = uniqueness(problems);
  const repeated = new Set<ParsedAvp>();
  for (const avp of parsed.avps) {
    const { name, flags } = avp;
    const place = placeOf(avp);
    if (name === 'AVP') problems.add(place, 'the name AVP stands for any AVP, and cannot be defined');
    if (!uniqueName(name, place, `${name} is already defined`)) repeated.add(avp);
    if (flags & V_FLAG && vendorOf(avp) === undefined) {
      problems.add(place, `${name} has the V flag, but neither @vendor nor @avp_vendor_id gives its vendor`);
    }
  }
  // Real dictionaries inherit one code under two names. Sections may do likewise, or those could not be flattened.
  for (const section of avpSections) {
    const uniqueCode = uniqueness(problems);
    for (const avp of section.filter((candidate) => !repeated.has(candidate))) {
      uniqueCode(
        identityOf(avp, vendorOf(avp)),
        placeOf(avp),
        `the code ${avp.code} of ${avp.name} is already used`,
      );
    }
  }
}

function checkGroups({ parsed, damaged }: ParsedFile, problems: Problems): void {
  const avps = new Map(parsed.avps.map((avp) => [avp.name, avp]));
  const vendorOf = vendorLookup(parsed);
  const unique = uniqueness(problems);
  for (const group of parsed.groups) {
    const { name, code, vendorId } = group;
    const report = (fault: string): void => problems.add(placeOf(group), `${name} ${fault}`);
    const avp = avps.get(name);
    unique(name, placeOf(group), `the members of ${name} are already given`);
    if (!avp) {
      if (!damaged.has(name))
        report(`is not in this file's @avp_types${problems.suggest(name, avps.keys())}`);
      continue;
    }
    const there = (): string => describePlace(placeOf(avp));
    if (avp.type !== 'Grouped') report(`has members, but its type at ${there()} is ${avp.type}`);
    if (avp.code !== code) report(`has the code ${code} here, but ${avp.code} at ${there()}`);
    if (vendorId === undefined) continue;
    if (!(avp.flags & V_FLAG)) report(`has a vendor id here, but no V flag at ${there()}`);
    else if (vendorOf(avp) !== vendorId) {
      report(`has the vendor id ${vendorId} here, but ${vendorOf(avp)} in @avp_vendor_id`);
    }
  }
  const groups = new Set(parsed.groups.map(({ name }) => name));
  for (const avp of parsed.avps) {
    if (avp.type !== 'Grouped' || groups.has(avp.name) || damaged.has(avp.name)) continue;
    problems.add(placeOf(avp), `${avp.name} is Grouped, but @grouped does not give its members`);
  }
}

function checkMessages({ parsed, damaged }: ParsedFile, problems: Problems): void {
  const { id, messages } = parsed;
  if (messages[0] && id === undefined && !parsed.extends) {
    problems.add(placeOf(messages[0]), 'a dictionary with messages needs an @id');
  }
  const keyOf = (code: number, flags: number): string => `${code}/${flags & R_FLAG}`;
  const defined = new Set(messages.map(({ code = -1, flags }) => keyOf(code, flags)));
  const [uniqueName, uniqueCode] = [uniqueness(problems), uniqueness(problems)];
  for (const message of messages) {
    const { name, code, flags, applicationId = id } = message;
    const place = placeOf(message);
    if (!uniqueName(name, place, `the message ${name} is already defined`) || code === undefined) continue;
    const [kind, other] = flags & R_FLAG ? ['request', 'answer'] : ['answer', 'request'];
    uniqueCode(keyOf(code, flags), place, `the ${kind} with code ${code} is already defined`);
    if (!defined.has(keyOf(code, ~flags)) && damaged.size === 0) {
      problems.add(place, `the ${kind} ${name} has no ${other} with code ${code}`);
    }
    if (flags & R_FLAG && flags & E_FLAG) problems.add(place, `${name} cannot have both REQ and ERR`);
    if (id !== undefined && applicationId !== id) {
      problems.add(place, `${name} has the application id ${applicationId}, but @id is ${id}`);
    }
  }
}

function checkLists(parsed: ParsedDictionary, problems: Problems): void {
  const listedOnce = (sections: readonly { avps: string[] }[], what: string): void => {
    const unique = uniqueness(problems);
    for (const { avps } of sections) {
      for (const [index, name] of avps.entries())
        unique(name, placeOf(avps, index), `${name} already has ${what}`);
    }
  };
  listedOnce(parsed.avpVendorIds, 'a vendor id');
  listedOnce([...parsed.customTypes, ...parsed.codecs], 'a custom codec');
  const uniqueFlags = uniqueness(problems);
  for (const line of parsed.avpFlags ?? [])
    uniqueFlags(line.name, placeOf(line), `${line.name} already has flags`);
  for (const sections of [parsed.enums, parsed.defines]) {
    const unique = uniqueness(problems);
    for (const { name, values } of sections) {
      for (const value of values) {
        unique(`${name}\n${value[0]}`, placeOf(value), `${name} already has the label ${value[0]}`);
      }
    }
  }
}

function checkRules(rules: readonly Rule[], problems: Problems): void {
  const unique = uniqueness(problems);
  for (const rule of rules) unique(rule.name, placeOf(rule), `${rule.name} already has a rule`);
}
