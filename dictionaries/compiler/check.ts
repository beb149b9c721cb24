// The faults that a file shows by itself, whatever it inherits.
import type { Rule } from '../dictionary.js';
import type { ParsedFile } from './parse.js';
import { type ParsedDictionary, placeOf, R_FLAG, V_FLAG } from './parsed.js';
import { describePlace, type Place, type Problems } from './problems.js';

const E_FLAG = 0x20;

export function checkFile(file: ParsedFile, problems: Problems): void {
  checkAvps(file, problems);
  checkGroups(file, problems);
  checkMessages(file, problems);
  checkLists(file.parsed, problems);
  for (const { rules } of [...file.parsed.messages, ...file.parsed.groups]) checkRules(rules, problems);
}

/** The vendor ids that a file gives AVPs by name, in `@avp_vendor_id` or in a group's header. */
export function assignedVendors({ avpVendorIds, groups }: ParsedDictionary): Map<string, number> {
  const vendors = new Map<string, number>();
  for (const { name, vendorId } of groups) if (vendorId !== undefined) vendors.set(name, vendorId);
  for (const { vendorId, avps } of avpVendorIds) for (const name of avps) vendors.set(name, vendorId);
  return vendors;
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

function checkAvps({ parsed }: ParsedFile, problems: Problems): void {
  const vendors = assignedVendors(parsed);
  const [uniqueName, uniqueCode] = [uniqueness(problems), uniqueness(problems)];
  for (const avp of parsed.avps) {
    const { name, code, flags } = avp;
    const place = placeOf(avp);
    if (name === 'AVP') problems.add(place, 'the name AVP stands for any AVP, and cannot be defined');
    if (!uniqueName(name, place, `${name} is already defined`)) continue;
    const vendorId = flags & V_FLAG ? (vendors.get(name) ?? parsed.vendor?.id) : undefined;
    if (flags & V_FLAG && vendorId === undefined) {
      problems.add(place, `${name} has the V flag, but neither @vendor nor @avp_vendor_id gives its vendor`);
    } else uniqueCode(`${code}/${vendorId}`, place, `the code ${code} of ${name} is already used`);
  }
}

function checkGroups({ parsed, damaged }: ParsedFile, problems: Problems): void {
  const avps = new Map(parsed.avps.map((avp) => [avp.name, avp]));
  const vendors = assignedVendors(parsed);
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
    else if (vendors.get(name) !== vendorId) {
      report(`has the vendor id ${vendorId} here, but ${vendors.get(name)} in @avp_vendor_id`);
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
  if (messages[0] && id === undefined) {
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
