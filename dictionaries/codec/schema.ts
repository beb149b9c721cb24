import type { AvpDefinition, AvpType, CustomCodec, Dictionary, Rule } from '../dictionary.js';
import { DiameterError } from '../error.js';
import { type BareAddressFormat, bareAddressFormatOf } from './bare-address.js';
import type { CodecOptions } from './options.js';
import { AvpCode, type AvpHead } from './wire.js';

/** The key, and the rule name, that stands for any other AVP. */
export const OTHER_AVPS = 'AVP';

/** An AVP definition, ready for use. */
export class KnownAvp implements AvpHead {
  readonly name: string;
  readonly code: number;
  readonly vendorId: number | undefined;
  readonly flags: number;
  readonly type: AvpType;
  readonly custom: (() => CustomCodec) | undefined;
  /** Whether its members are walked. A custom codec takes a group's data whole. */
  readonly isGroup: boolean;
  readonly optionalMbit: boolean;
  readonly mayRepeat: boolean;
  /** The code if there is no vendor, to recognise the base protocol's AVPs by. */
  readonly baseCode: number | undefined;
  /** Set if it is an OctetString that holds an address, which may be given as text. */
  readonly bareAddress: BareAddressFormat | undefined;
  #grammar: Grammar | undefined;
  #values: Map<number, number> | undefined;
  #labels: Map<string, number> | undefined;

  constructor(
    private readonly definition: AvpDefinition,
    private readonly schema: Schema,
  ) {
    this.name = definition.name;
    this.code = definition.code;
    this.vendorId = definition.vendorId;
    this.flags = definition.flags;
    this.type = definition.type;
    this.custom = definition.custom;
    this.isGroup = definition.type === 'Grouped' && !definition.custom;
    this.optionalMbit = definition.optionalMbit === true;
    this.mayRepeat = definition.mayRepeat === true;
    this.baseCode = definition.vendorId === undefined ? definition.code : undefined;
    this.bareAddress = bareAddressFormatOf(definition);
  }

  get rules(): readonly Rule[] {
    return this.definition.rules ?? ANY_AVPS;
  }

  get grammar(): Grammar {
    this.#grammar ??= new Grammar(this.name, this.rules, this.schema, 'group');
    return this.#grammar;
  }

  /** The values of an Enumerated by their signed 32 bits, as some dictionaries write them unsigned. */
  get values(): ReadonlyMap<number, number> {
    this.#values ??= new Map(this.definition.values?.map(([, value]) => [value | 0, value]));
    return this.#values;
  }

  /** The values of an Enumerated by their labels. */
  get labels(): ReadonlyMap<string, number> {
    this.#labels ??= new Map(this.definition.values);
    return this.#labels;
  }
}

const ANY_AVPS: readonly Rule[] = [{ name: OTHER_AVPS, kind: 'optional', min: 0 }];

/** Finds a value by AVP code and vendor. */
class ByCode<Value> {
  private readonly vendors = new Map<number | undefined, Map<number, Value>>();

  add({ code, vendorId }: AvpHead, value: Value): void {
    const codes = this.vendors.get(vendorId) ?? new Map<number, Value>();
    this.vendors.set(vendorId, codes);
    if (!codes.has(code)) codes.set(code, value);
  }

  get({ code, vendorId }: AvpHead): Value | undefined {
    return this.vendors.get(vendorId)?.get(code);
  }
}

/** How often an AVP may occur. */
export interface Arity {
  readonly min: number;
  readonly max: number;
}

/** A grammar's rule for a named AVP. */
export interface Member extends Arity {
  readonly avp: KnownAvp;
  readonly index: number;
}

/** The rules of a message or group, with their AVPs looked up. */
export class Grammar {
  readonly members: Member[] = [];
  readonly byName = new Map<string, Member>();
  readonly byCode = new ByCode<Member>();
  /** The `AVP` rule, if any. */
  readonly others: Arity | undefined;
  /** Whether a member is named like a property of every object, such as `__proto__`. */
  readonly shadowsObject: boolean;
  /** In Vendor-Specific-Application-Id, the two members of which it has exactly one (RFC 6733 6.11). */
  readonly eitherOr: readonly [Member, Member] | undefined;

  constructor(
    readonly name: string,
    rules: readonly Rule[],
    readonly schema: Schema,
    readonly kind: 'request' | 'answer' | 'group',
  ) {
    // RFC 6733 8.8: Session-Id follows the header, wherever the grammar lists it.
    const leads = (rule: Rule): number => Number(kind !== 'group' && rule.name === 'Session-Id');
    for (const { name, min, max = Infinity } of rules.toSorted((a, b) => leads(b) - leads(a))) {
      const avp = schema.byName.get(name);
      if (name === OTHER_AVPS) this.others = { min, max };
      else if (avp && !this.byName.has(name)) {
        const member = { avp, min, max, index: this.members.length };
        this.members.push(member);
        this.byName.set(name, member);
        this.byCode.add(avp, member);
      }
    }
    this.shadowsObject = this.members.some(({ avp }) => avp.name in Object.prototype);
    const [auth, acct] = ['Auth-Application-Id', 'Acct-Application-Id'].map((each) => this.byName.get(each));
    this.eitherOr = name === 'Vendor-Specific-Application-Id' && auth && acct ? [auth, acct] : undefined;
  }

  /** Whether `eitherOr` binds in this message. An answer may return what came, and a CER only advertises. */
  get namesOneApplication(): boolean {
    return this.kind === 'request' && this.name !== 'CER';
  }

  lists(baseCode: number): boolean {
    return this.byCode.get({ code: baseCode, flags: 0 }) !== undefined;
  }
}

const schemas = new WeakMap<Dictionary, Schema>();

/** The AVPs of one dictionary, indexed. */
export class Schema {
  readonly byName = new Map<string, KnownAvp>();
  readonly byCode = new ByCode<KnownAvp>();

  private constructor(dictionary: Dictionary) {
    for (const definition of dictionary.avps) {
      const avp = new KnownAvp(definition, this);
      this.byName.set(avp.name, avp);
      this.byCode.add(avp, avp);
    }
    for (const { name, rules } of [...dictionary.messages, ...dictionary.avps]) {
      const stray = rules?.find((rule) => rule.name !== OTHER_AVPS && !this.byName.has(rule.name));
      if (stray) {
        const problem = `${name} lists ${stray.name}, which it does not define`;
        throw new DiameterError('invalid_option', `In dictionary ${dictionary.name}, ${problem}`);
      }
    }
  }

  static of(dictionary: Dictionary): Schema {
    const schema = schemas.get(dictionary) ?? new Schema(dictionary);
    schemas.set(dictionary, schema);
    return schema;
  }
}

/** Whether this is the common dictionary of RFC 3588 rather than of RFC 6733. */
export function isRfc3588(dictionary: Dictionary): boolean {
  return dictionary.name === 'diameter_gen_base_rfc3588';
}

/** What the stack puts in an answer even where its grammar has no rule (RFC 6733 6.2, 7.1, 7.5). */
const IN_ANY_ANSWER: readonly number[] = [
  AvpCode.sessionId,
  AvpCode.proxyInfo,
  AvpCode.resultCode,
  AvpCode.failedAvp,
];

/** What every part of one codec works from: its dictionaries, and its options in the form they are tested. */
export class Context {
  readonly own: Schema;
  readonly common: Schema;
  readonly alternates: readonly Schema[];
  readonly schemas: readonly Schema[];
  readonly rfc3588: boolean;
  readonly countsAtDecode: boolean;
  readonly countsAtEncode: boolean;
  /** Whether `strictMbit` is `'known'`. */
  private readonly acceptsKnown: boolean;
  /** For a message whose grammar is unknown. */
  readonly anyMessage: Grammar;

  constructor(
    dictionary: Dictionary,
    common: Dictionary,
    readonly options: CodecOptions,
  ) {
    this.own = Schema.of(dictionary);
    this.common = Schema.of(common);
    this.alternates = options.avpDictionaries.map(Schema.of);
    this.schemas = [this.own, ...this.alternates, this.common];
    this.rfc3588 = isRfc3588(common);
    this.countsAtDecode = options.strictArities === true || options.strictArities === 'decode';
    this.countsAtEncode = options.strictArities === true || options.strictArities === 'encode';
    this.acceptsKnown = options.strictMbit === 'known';
    this.anyMessage = new Grammar('message', ANY_AVPS, this.own, 'request');
  }

  avpAt(head: AvpHead): KnownAvp | undefined {
    for (const schema of this.schemas) {
      const avp = schema.byCode.get(head);
      if (avp) return avp;
    }
    return undefined;
  }

  avpNamed(name: string): KnownAvp | undefined {
    return this.schemas.find((schema) => schema.byName.has(name))?.byName.get(name);
  }

  /** Whether an AVP that `grammar` does not list may stand in it, even with the M bit. */
  welcomes(grammar: Grammar, avp: KnownAvp): boolean {
    // RFC 6733 7.1.5: 5001 is for an AVP that is not recognised.
    if (this.acceptsKnown && grammar.others) return true;
    if (grammar.kind === 'answer' && IN_ANY_ANSWER.includes(avp.baseCode ?? -1)) return true;
    return this.alternates.some((schema) => schema.byCode.get(avp));
  }

  /** RFC 6733 4.1: whether an occurrence that has a fault inside, and no M bit, is ignored. */
  mayIgnore({ avp, min }: Member): boolean {
    return this.acceptsKnown && avp.isGroup && min === 0;
  }

  decodesToArray({ max }: Arity): boolean {
    return max > 1 || !this.countsAtDecode;
  }
}

/** RFC 6733 6.2: whether an answer copies this AVP from its request. */
export const isEchoed = ({ baseCode }: KnownAvp): boolean =>
  baseCode === AvpCode.sessionId || baseCode === AvpCode.proxyInfo;

export const isFailedAvp = (avp: KnownAvp): boolean => avp.baseCode === AvpCode.failedAvp;
