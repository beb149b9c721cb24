/** Checks a rule's `when`, and turns it into conditions. */
import { identityKey } from '../../../actors/model/identity.js';
import { applicationOf, commandOf } from '../../../actors/model/wire.js';
import {
  anything,
  invalid,
  isInteger,
  isRecord,
  mustBe,
  satisfying,
  shape,
} from '../../../actors/util/checks.js';
import { printable, quote } from '../../../actors/util/log.js';
import { listOf } from '../../../actors/util/merge.js';
import { parsePath, type Step, valuesAt } from '../../../dictionaries/codec/avp-path.js';
import { AvpCode, contextOf } from '../../../dictionaries/codec/index.js';
import type { Context } from '../../../dictionaries/codec/schema.js';
import { AvpCursor } from '../../../dictionaries/codec/wire.js';
import type { Dictionary } from '../../../dictionaries/dictionary.js';
import base from '../../../dictionaries/generated/base.js';
import { didYouMean } from '../../../dictionaries/suggest.js';
import { imsiOf, msisdnOf } from '../../3gpp/subscriber.js';
import { Condition, type Field } from './condition.js';
import { exactNumber, type Pattern } from './patterns.js';
import type { RequestMatch } from './request-match.js';
import { IDENTITY, kindOf, parseDigits, written } from './value-kinds.js';

type Parse = (given: unknown, place: string) => Pattern | readonly Pattern[];
type Key = Exclude<keyof RequestMatch, 'avps'>;

/** Only the first occurrence counts, as it does for whoever receives the request. */
const identityField = (label: string, code: number): Field => ({
  ...IDENTITY,
  label,
  read(bin) {
    const cursor = new AvpCursor(bin);
    return listOf(cursor.find(code) ? IDENTITY.read(bin, cursor.dataStart, cursor.end) : undefined);
  },
});

const FIELDS: Record<Key, Field> = {
  application: { label: 'application', read: (bin) => [applicationOf(bin)] },
  command: { label: 'command', read: (bin) => [commandOf(bin)] },
  imsi: { label: 'IMSI', read: (bin) => listOf(imsiOf({ bin })) },
  msisdn: { label: 'MSISDN', read: (bin) => listOf(msisdnOf({ bin })) },
  originHost: identityField('Origin-Host', AvpCode.originHost),
  originRealm: identityField('Origin-Realm', AvpCode.originRealm),
  destinationHost: identityField('Destination-Host', AvpCode.destinationHost),
  destinationRealm: identityField('Destination-Realm', AvpCode.destinationRealm),
  from: { ...IDENTITY, label: 'sending peer', read: (_bin, from) => listOf(from && identityKey(from)) },
};

const isKey = (key: string): key is Key => Object.hasOwn(FIELDS, key);

const checkMatch = shape({
  ...Object.fromEntries(Object.keys(FIELDS).map((key) => [key, anything])),
  avps: satisfying('an object of values by path', isRecord),
});

const SHOWN = 3;
const REQUEST = 0x80;
const [PRESENT, ABSENT] = ['present', 'absent'];

function inWords(list: readonly unknown[]): string {
  const more = list.length > SHOWN ? ` or one of ${list.length - SHOWN} more` : '';
  return list.slice(0, SHOWN).map(written).join(' or ') + more || 'in an empty list';
}

function conditionOn(field: Field, given: unknown, place: string, parse: Parse): Condition {
  const list: readonly unknown[] = Array.isArray(given) ? given : [given];
  const patterns = list.flatMap((each, index) => parse(each, list === given ? `${place}[${index}]` : place));
  return new Condition(field, patterns, () => inWords(list));
}

const parseApplication: Parse = (given, place) => {
  const id = isRecord(given) ? given.id : given;
  if (!isInteger(id, 0, 0xffffffff)) mustBe(place, 'an application id, or a dictionary that has one', given);
  return exactNumber(Number(id));
};

/** Compiles the rules of one list, which share their fields so that a request's AVP is read once. */
export class MatchCompiler {
  private readonly context: Context;
  private readonly commands = new Map<string, Set<number>>();
  private readonly paths = new Map<string, Step[]>();
  private readonly conditions = new Map<Field, Map<unknown, Condition>>();
  private readonly avpFields = new Map<string, Field>();

  constructor(dictionaries: readonly Dictionary[]) {
    this.context = contextOf(dictionaries);
    // A name may have several codes: PUR is 321 in S6a and 307 in Sh.
    for (const { name, code, flags } of [base, ...dictionaries].flatMap(({ messages }) => messages))
      if (code !== undefined && flags & REQUEST)
        this.commands.set(name, (this.commands.get(name) ?? new Set<number>()).add(code));
  }

  compile(when: RequestMatch, place: string): Condition[] {
    checkMatch(when, place);
    const conditions: Condition[] = [];
    for (const [key, given] of Object.entries(when))
      if (isKey(key) && given !== undefined)
        conditions.push(this.condition(FIELDS[key], given, `${place}.${key}`, this.parserOf(key)));
    for (const [path, given] of Object.entries(when.avps ?? {}))
      conditions.push(this.avpCondition(path, given, `${place}.avps[${quote(path)}]`));
    return conditions;
  }

  /** Rules that say the same share the condition, so that a long list of them stays in the processor's cache. */
  private condition(field: Field, given: unknown, place: string, parse: Parse): Condition {
    const byGiven = this.conditions.get(field) ?? new Map<unknown, Condition>();
    this.conditions.set(field, byGiven);
    const key = Array.isArray(given) && given.length === 1 ? given[0] : given;
    const condition = byGiven.get(key) ?? conditionOn(field, given, place, parse);
    byGiven.set(key, condition);
    return condition;
  }

  private parserOf(key: Key): Parse {
    if (key === 'application') return parseApplication;
    if (key === 'command') return (given, place) => this.parseCommand(given, place);
    return key === 'imsi' || key === 'msisdn' ? parseDigits : IDENTITY.parse;
  }

  private parseCommand(given: unknown, place: string): Pattern[] {
    if (isInteger(given, 0, 0xffffff)) return [exactNumber(Number(given))];
    if (typeof given !== 'string') mustBe(place, "a command code, or a request's name", given);
    const codes = this.commands.get(given);
    if (codes) return [...codes].map(exactNumber);
    invalid(
      `${place}: no dictionary in use has a request named ${quote(given)}${didYouMean(given, this.commands.keys())}`,
    );
  }

  private avpCondition(path: string, given: unknown, place: string): Condition {
    const steps =
      this.paths.get(path) ?? parsePath(this.context, path, (problem) => invalid(`${place}: ${problem}`));
    this.paths.set(path, steps);
    const label = printable(path);
    if (typeof given === 'boolean') {
      const read = (bin: Buffer): string[] => [
        valuesAt(bin, steps, () => true).length > 0 ? PRESENT : ABSENT,
      ];
      const text = given ? PRESENT : ABSENT;
      return new Condition(
        this.shared(`presence ${path}`, { label, read }),
        [{ kind: 'exact', text }],
        () => text,
      );
    }
    const avp = steps.at(-1)?.known;
    const kind =
      kindOf(avp, Array.isArray(given) ? given : [given]) ??
      mustBe(place, `true or false, since its type is ${avp?.type}`, given);
    const field = { ...kind, label, read: (bin: Buffer) => valuesAt(bin, steps, kind.read) };
    return this.condition(this.shared(`${kind.name} ${path}`, field), given, place, kind.parse);
  }

  private shared(key: string, field: Field): Field {
    if (!this.avpFields.has(key)) this.avpFields.set(key, field);
    return this.avpFields.get(key) ?? field;
  }
}
