import type { Dictionary } from '../dictionary.js';
import { DiameterError, messageOf } from '../error.js';
import base from '../generated/base.js';
import { didYouMean } from '../suggest.js';
import { GeneralEncoder, isPair, isRecord } from './general-encoder.js';
import { defaultCodecOptions } from './options.js';
import { Context, type KnownAvp, OTHER_AVPS, Schema } from './schema.js';
import { Tolerance } from './tolerance.js';
import { describe } from './write-value.js';
import { Writer } from './writer.js';

/** How errors, and so paths, name an AVP that no dictionary defines. */
export const UNKNOWN_AVP = /^AVP (0|[1-9]\d*)(?: of vendor (0|[1-9]\d*))?$/;

/** One meaning of a path so far. It has several where dictionaries share a name, as Gx and Ro do `CCR`. */
interface Place {
  readonly dictionary: Dictionary;
  /** Absent for a message. */
  readonly avp?: KnownAvp;
  /** Whether its grammar lets it occur more than once. */
  readonly repeats?: boolean;
  /** What its own grammar lists. Absent unless it is a message or a group. */
  readonly rules: readonly { name: string; max?: number }[] | undefined;
}

function refuse(message: string): never {
  throw new DiameterError('invalid_option', message);
}

function placeOf(dictionary: Dictionary, name: string, repeats: boolean): Place[] {
  const avp = Schema.of(dictionary).byName.get(name);
  return avp ? [{ dictionary, avp, repeats, rules: avp.isGroup ? avp.rules : undefined }] : [];
}

/** Where one more step leads. An AVP that no grammar lists here may still be sent here. */
function follow(
  from: readonly Place[] | undefined,
  step: string,
  dictionaries: readonly Dictionary[],
): Place[] {
  if (!from) {
    return dictionaries.flatMap((dictionary) =>
      dictionary.messages.filter(({ name }) => name === step).map(({ rules }) => ({ dictionary, rules })),
    );
  }
  const listed = from.flatMap(({ dictionary, rules }) => {
    const rule = rules?.find(({ name }) => name === step);
    return rule ? placeOf(dictionary, step, rule.max !== 1) : [];
  });
  return listed.length > 0 ? listed : dictionaries.flatMap((dictionary) => placeOf(dictionary, step, false));
}

function noSuchStep(
  from: readonly Place[] | undefined,
  steps: readonly string[],
  step: string,
  dictionaries: readonly Dictionary[],
): string {
  const names = (list: readonly { name: string }[] = []): string[] => list.map(({ name }) => name);
  const quoted = JSON.stringify(step);
  if (!from) {
    const messages = dictionaries.flatMap((dictionary) => names(dictionary.messages));
    const hint = didYouMean(step, messages) || '; a path starts with one, as in "CCR.Origin-Host"';
    return `no dictionary in use has a message named ${quoted}${hint}`;
  }
  const hint =
    didYouMean(
      step,
      from.flatMap(({ rules }) => names(rules)),
    ) ||
    didYouMean(
      step,
      dictionaries.flatMap(({ avps }) => names(avps)),
    ) ||
    '; an unknown AVP is written "AVP 9000" or "AVP 9000 of vendor 32473"';
  return `${steps.at(-1)} has no AVP named ${quoted}${hint}`;
}

/** The steps of a path, and the AVPs that it may end at: none for `AVP` and for an unknown AVP. */
function resolve(path: string, dictionaries: readonly Dictionary[], where: string): [string[], Place[]] {
  const parts = path.split('.');
  const steps: string[] = [];
  let places: Place[] | undefined;
  while (parts.length > 0) {
    const [first = ''] = parts;
    if (places?.every(({ rules }) => !rules)) refuse(`${where}: ${steps.at(-1)} is not a Grouped AVP`);
    if (places && (first === OTHER_AVPS || UNKNOWN_AVP.test(first))) {
      if (parts.length > 1) refuse(`${where}: a path ends at ${first}, whose members are not known`);
      checkUnknown(first, places, where);
      return [[...steps, first], []];
    }
    // A name may itself have dots.
    let next: Place[] = [];
    let taken = 0;
    while (next.length === 0 && taken < parts.length)
      next = follow(places, parts.slice(0, ++taken).join('.'), dictionaries);
    if (next.length === 0) refuse(`${where}: ${noSuchStep(places, steps, first, dictionaries)}`);
    steps.push(parts.splice(0, taken).join('.'));
    places = next;
  }
  if (!places || steps.length < 2)
    refuse(`${where}: a path goes on to an AVP, as in ${JSON.stringify(`${path}.Origin-Host`)}`);
  return [steps, places];
}

/** A rule by number could never apply to an AVP that has a name wherever the path leads. */
function checkUnknown(step: string, places: readonly Place[], where: string): void {
  const [, code, vendor] = UNKNOWN_AVP.exec(step) ?? [];
  if (code === undefined) return;
  const head = { code: Number(code), vendorId: vendor === undefined ? undefined : Number(vendor), flags: 0 };
  if (Math.max(head.code, head.vendorId ?? 0) >= 2 ** 32) refuse(`${where}: a code or vendor has 32 bits`);
  const known = places.map(({ dictionary }) => Schema.of(dictionary).byCode.get(head));
  if (known[0] && known.every(Boolean))
    refuse(`${where}: ${step} goes by its name; did you mean ${JSON.stringify(known[0].name)}?`);
}

/** Occurrences of one AVP, encoded. Throws for a value that is not of its type. */
export function encodeUse(context: Context, avp: KnownAvp, values: readonly unknown[]): Buffer {
  const encoder = new GeneralEncoder(context, avp.name, new Writer());
  for (const value of values) encoder.alone(avp, value);
  return encoder.writer.finish();
}

function addUse(node: Tolerance, use: unknown, places: readonly Place[], where: string): void {
  let problem: string | undefined;
  for (const { dictionary, avp, repeats } of places) {
    if (!avp) continue;
    const values = repeats && Array.isArray(use) && use.length > 0 && !isPair(use[0]) ? use : [use];
    try {
      const bytes = encodeUse(new Context(dictionary, base, defaultCodecOptions), avp, values);
      if (!node.uses.some((other) => other.equals(bytes))) node.uses.push(bytes);
    } catch (thrown) {
      problem ??= messageOf(thrown);
    }
  }
  if (node.uses.length === 0)
    refuse(`${where}.use: ${problem ?? 'only an AVP with a name can be given a value, so write true'}`);
}

/**
 * Checks rules against the dictionaries that they are for, and copies them.
 * @throws DiameterError `invalid_option`, whose message starts with `where`.
 */
export function compileTolerance(
  rules: unknown,
  dictionaries: readonly Dictionary[],
  where: string,
): Tolerance {
  if (!isRecord(rules))
    refuse(
      `${where} must be an object of rules, such as { 'CCR.Origin-Host': true }, got ${describe(rules)}`,
    );
  const root = new Tolerance();
  for (const [path, rule] of Object.entries(rules)) {
    const at = `${where}[${JSON.stringify(path)}]`;
    const [steps, places] = resolve(path, dictionaries, at);
    const use = isRecord(rule) && Object.keys(rule).length === 1 ? rule.use : undefined;
    if (rule !== true && use === undefined)
      refuse(`${at} must be true or { use: value }, got ${describe(rule)}`);
    const node = steps.reduce((parent, step) => parent.add(step), root);
    node.hasRule = true;
    if (use !== undefined) addUse(node, use, places, at);
  }
  return root;
}
