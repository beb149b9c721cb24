import { DiameterError, messageOf } from '../error.js';
import { didYouMean } from '../suggest.js';
import { headOf } from './failed-avp.js';
import {
  type Arity,
  type Context,
  type Grammar,
  isFailedAvp,
  type KnownAvp,
  type Member,
  OTHER_AVPS,
} from './schema.js';
import { AvpCode, AvpFlag, type AvpHead, isProtocolError } from './wire.js';
import { describe, expectation, valueData } from './write-value.js';
import { Writer } from './writer.js';

/** What the stack adds to a message. */
export interface Additions {
  /** The encoded AVPs that stand in for this base AVP when it is left out. */
  standIn(baseCode: number, required: boolean): Uint8Array | undefined;
  /** Present in a failure answer, where a missing AVP is no error. */
  failure?: {
    /** Base AVPs that replace the user's, by code. */
    overrides: ReadonlyMap<number, Uint8Array>;
    /** A stand-in for any other required AVP. */
    echo(avp: KnownAvp): Uint8Array | undefined;
  };
}

const M_BIT_KEY = 'isMandatory';

/** The occurrences of each AVP, by name. */
type Given = Map<string, unknown[]>;

export const isPair = (value: unknown): value is [string, unknown] =>
  Array.isArray(value) && value.length === 2 && typeof value[0] === 'string';

const isUint32 = (value: unknown): value is number => typeof value === 'number' && value >>> 0 === value;

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  Object.prototype.toString.call(value) === '[object Object]';

const isOrigin = ({ baseCode }: KnownAvp): boolean =>
  baseCode === AvpCode.originHost || baseCode === AvpCode.originRealm;

export function noSuchAvp(context: Context | undefined, name: string): string {
  const names = context?.schemas.flatMap((schema) => [...schema.byName.keys()]) ?? [];
  return `no dictionary in use defines ${JSON.stringify(name)}${didYouMean(name, names)}`;
}

/** Writes one message by walking its grammar, and says exactly what is wrong with it. */
export class GeneralEncoder {
  /** Names and indexes down to the value being written. */
  private readonly path: (string | number)[] = [];
  /** Set for a message given as `avps`, which may break the rules on purpose. */
  verbatim = false;
  /** Set inside Failed-AVP, which shows what was wrong. */
  private quoting = false;
  private namesOneApplication = false;

  constructor(
    /** Without one, only raw AVPs can be written. */
    private readonly context: Context | undefined,
    private readonly subject: string,
    readonly writer = Writer.forMessage(),
    private depth = 0,
  ) {}

  message(grammar: Grammar, msg: unknown, additions: Additions): Buffer {
    const given = this.collect(grammar, msg, 'an object of AVPs, or a list of [name, value] pairs');
    const { failure } = additions;
    this.namesOneApplication = grammar.namesOneApplication;
    // RFC 6733 7.2: an answer with the E bit need not follow the command's grammar.
    const partial =
      failure !== undefined ||
      (grammar.kind === 'answer' &&
        grammar.name !== 'answer-message' &&
        isProtocolError(given.get('Result-Code')?.[0]));
    const unlisted = (code: number): void => {
      if (grammar.kind !== 'answer' || grammar.lists(code)) return;
      const name = this.context?.avpAt({ code, flags: 0 })?.name;
      const isIt = (other: unknown): boolean =>
        isRecord(other) && ((other.code === code && other.vendorId === undefined) || other.name === name);
      const bytes =
        failure?.overrides.get(code) ??
        (given.get(OTHER_AVPS)?.some(isIt) ? undefined : additions.standIn(code, false));
      if (bytes) this.writer.append(bytes);
    };

    unlisted(AvpCode.sessionId);
    for (const member of grammar.members) {
      const { avp, min } = member;
      const values = given.get(avp.name);
      let bytes = failure?.overrides.get(avp.baseCode ?? -1);
      if (!bytes && !values) {
        bytes = additions.standIn(avp.baseCode ?? -1, min > 0) ?? (min > 0 ? failure?.echo(avp) : undefined);
      }
      if (bytes) this.writer.append(bytes);
      else if (values || !partial || isOrigin(avp)) this.member(member, values ?? [], true);
    }
    unlisted(AvpCode.resultCode);
    if (grammar.others) unlisted(AvpCode.errorMessage);
    unlisted(AvpCode.failedAvp);
    unlisted(AvpCode.proxyInfo);
    this.others(grammar, given.get(OTHER_AVPS) ?? [], !partial);
    return this.writer.finish();
  }

  /** The AVPs under the key `AVP`. */
  others(grammar: Grammar | undefined, avps: readonly unknown[], counted: boolean): void {
    this.path.push(OTHER_AVPS);
    if (counted && grammar?.others) this.checkCount(grammar.others, avps.length);
    const closed = counted && grammar && !grammar.others && this.context?.countsAtEncode;
    for (const [index, avp] of avps.entries()) {
      this.path.push(index);
      if (isRecord(avp) && avp.data !== undefined) this.raw(avp);
      else if (!isRecord(avp) || typeof avp.name !== 'string') {
        this.fail(`expected { code, data } or { name, value }, got ${describe(avp)}`);
      } else {
        const known = this.named(avp.name);
        const piggybacked = this.context?.alternates.some((schema) => schema.byName.has(known.name));
        if (closed && !piggybacked)
          this.fail(`${grammar.name} has no room for other AVPs, such as ${known.name}`);
        // RFC 6733 3.2: the AVP rule stands only for what the grammar does not list.
        if (grammar?.byCode.get(known) && this.context?.countsAtEncode)
          this.fail(`${grammar.name} has a rule for ${known.name}, so give it under that name`);
        this.path.push(known.name);
        this.avp(known, avp.value);
        this.path.pop();
      }
      this.path.pop();
    }
    this.path.pop();
  }

  /** One AVP, outside any message. */
  alone(avp: KnownAvp, value: unknown): void {
    this.avp(avp, value);
  }

  private named(name: string): KnownAvp {
    return this.context?.avpNamed(name) ?? this.fail(noSuchAvp(this.context, name));
  }

  private raw({ code, vendorId, isMandatory, needEncryption, data }: Record<string, unknown>): void {
    if (!isUint32(code)) this.fail(`expected an Unsigned32 as code, got ${describe(code)}`);
    if (vendorId !== undefined && !isUint32(vendorId)) {
      this.fail(`expected an Unsigned32 as vendorId, got ${describe(vendorId)}`);
    }
    this.checkVendor(vendorId);
    if (!(data instanceof Uint8Array)) this.fail(`expected bytes as data, got ${describe(data)}`);
    const head = headOf({
      code,
      vendorId,
      isMandatory: Boolean(isMandatory),
      needEncryption: Boolean(needEncryption),
    });
    this.writer.avp(head, data);
  }

  private member(member: Member, values: readonly unknown[], counted: boolean): void {
    this.path.push(member.avp.name);
    if (counted) this.checkCount(member, values.length);
    const indexed = member.max > 1 || values.length > 1;
    for (let index = 0; index < values.length; index++) {
      if (indexed) this.path.push(index);
      this.avp(member.avp, values[index]);
      if (indexed) this.path.pop();
    }
    this.path.pop();
  }

  private avp(avp: KnownAvp, value: unknown): void {
    this.checkVendor(avp.vendorId);
    if (!avp.isGroup) {
      this.writer.avp(avp, this.data(avp, value));
      return;
    }
    const { grammar } = avp;
    const deepest = this.context?.options.maxGroupDepth ?? 0;
    if (this.depth >= deepest) this.fail(`groups are nested more than ${deepest} deep (maxGroupDepth)`);
    const given = this.collect(grammar, value, expectation(avp), avp.optionalMbit);
    // RFC 6733 7.5: a Failed-AVP holds at least one AVP.
    if (isFailedAvp(avp) && given.size === 0 && grammar.others?.min && this.context?.countsAtEncode) return;
    const { quoting } = this;
    this.quoting ||= isFailedAvp(avp);
    const counted = !this.quoting;
    if (counted) this.checkEitherOr(grammar, given);
    this.depth++;
    const start = this.writer.open(avp.optionalMbit ? this.chosenHead(avp, value) : avp);
    for (const member of grammar.members) {
      const values = given.get(member.avp.name);
      if (values || member.min > 0) this.member(member, values ?? [], counted);
    }
    this.others(grammar, given.get(OTHER_AVPS) ?? [], counted);
    this.writer.close(start);
    this.depth--;
    this.quoting = quoting;
  }

  /** The head of a group whose M bit is left to the sender. */
  private chosenHead(avp: KnownAvp, value: unknown): AvpHead {
    const fields = Array.isArray(value) ? Object.fromEntries(value) : value;
    const isMandatory = isRecord(fields) ? fields[M_BIT_KEY] : undefined;
    if (isMandatory === undefined) return avp;
    if (typeof isMandatory !== 'boolean')
      this.fail(`expected a boolean as ${M_BIT_KEY}, got ${describe(isMandatory)}`);
    const { code, vendorId, flags } = avp;
    return { code, vendorId, flags: isMandatory ? flags | AvpFlag.mandatory : flags & ~AvpFlag.mandatory };
  }

  private data(avp: KnownAvp, value: unknown): Uint8Array {
    let data: Uint8Array | undefined;
    try {
      data = valueData(avp, value, this.context?.rfc3588 ?? false);
    } catch (cause) {
      this.fail(`${avp.custom ? 'its custom codec failed' : 'cannot read it'}: ${messageOf(cause)}`, {
        cause,
      });
    }
    return data ?? this.fail(`expected ${expectation(avp)}, got ${describe(value)}`);
  }

  /** Reads a message or group in either format. */
  private collect(grammar: Grammar, source: unknown, expected: string, optionalMbit = false): Given {
    const given: Given = new Map();
    const list = Array.isArray(source);
    const add = (name: string, value: unknown): void => {
      if (value === undefined || (optionalMbit && name === M_BIT_KEY)) return;
      const member = grammar.byName.get(name);
      if (!member && name !== OTHER_AVPS) this.unknownName(grammar, name);
      const values = given.get(name) ?? [];
      for (const each of this.occurrences(member, value, list)) values.push(each);
      if (values.length > 0) given.set(name, values);
    };
    if (list) {
      for (const pair of source) {
        if (!isPair(pair)) this.fail(`expected ${expected}, got an array that holds ${describe(pair)}`);
        add(...pair);
      }
    } else if (isRecord(source)) {
      for (const name in source) add(name, source[name]);
      // A class may provide AVPs through getters, which for-in does not see.
      if (Object.getPrototypeOf(source) !== Object.prototype) {
        for (const name of [...grammar.byName.keys(), OTHER_AVPS]) {
          if (!given.has(name) && !(name in Object.prototype)) add(name, source[name]);
        }
      }
    } else this.fail(`expected ${expected}, got ${describe(source)}`);
    return given;
  }

  /** An array holds the occurrences of an AVP, unless it is itself one value. */
  private occurrences(member: Member | undefined, value: unknown, inList: boolean): readonly unknown[] {
    if (!Array.isArray(value)) return [value];
    if (!member) return value;
    const single = !this.context?.decodesToArray(member);
    if (member.avp.custom) return single ? [value] : value;
    const isGroupAsList = value.length === 0 ? inList && member.max <= 1 : isPair(value[0]);
    return member.avp.isGroup && isGroupAsList ? [value] : value;
  }

  private unknownName(grammar: Grammar, name: string): never {
    const problem = `${JSON.stringify(name)} is not an AVP of ${grammar.name}`;
    if (grammar.others && this.context?.avpNamed(name)) {
      this.fail(`${problem}; to add it anyway, list it under AVP as { name, value }`);
    }
    return this.fail(problem + didYouMean(name, grammar.byName.keys()));
  }

  private checkVendor(vendorId: number | undefined): void {
    if (vendorId === 0 && !this.verbatim && !this.quoting)
      this.fail('RFC 6733 forbids a Vendor-ID of 0; an IETF AVP has no vendorId and no V flag');
  }

  private checkEitherOr({ eitherOr }: Grammar, given: Given): void {
    if (!eitherOr || !this.namesOneApplication || !this.context?.countsAtEncode || this.context.rfc3588)
      return;
    const [one, other] = [eitherOr[0].avp.name, eitherOr[1].avp.name];
    if (given.has(one) === given.has(other)) this.fail(`expected exactly one of ${one} and ${other}`);
  }

  private checkCount({ min, max }: Arity, count: number): void {
    if (!this.context?.countsAtEncode) return;
    if (count === 0 && min > 0) this.fail('this required AVP is missing');
    if (count < min) this.fail(`expected at least ${min} values, got ${count}`);
    if (count > max) this.fail(`expected at most ${max === 1 ? 'one value' : `${max} values`}, got ${count}`);
  }

  private fail(problem: string, details?: { cause: unknown }): never {
    const steps = this.path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`));
    const place = steps.length > 0 ? ` at ${steps.join('').slice(1)}` : '';
    throw new DiameterError('encode', `Cannot encode ${this.subject}${place}: ${problem}`, details);
  }
}

/** AVPs outside any grammar, encoded and padded. */
export function encodeAvps(context: Context, subject: string, avps: readonly unknown[]): Buffer {
  const encoder = new GeneralEncoder(context, subject, new Writer());
  encoder.others(undefined, avps, false);
  return encoder.writer.finish();
}
