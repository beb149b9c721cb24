import { GeneralEncoder } from './general-encoder.js';
import type { Origin } from './origin.js';
import { type Context, type Grammar, type KnownAvp, type Member, OTHER_AVPS } from './schema.js';
import { beginAnswerTo, close, output, put64, putAscii, putBytes, putEchoed, take } from './scratch.js';
import { literal, numeral, Source } from './specialising.js';
import { AvpCode, AvpFlag, HEADER_BYTES } from './wire.js';
import { timeBits, valueData } from './write-value.js';
import { Writer } from './writer.js';

/** Gives a message with its header still blank, or undefined at the first anomaly. */
export type Encode = (
  msg: unknown,
  origin: Origin | undefined,
  request: Buffer | undefined,
) => Buffer | undefined;

/** Writes the AVPs of a message or group into the scratch buffer. Returns where they end, or -1. */
type Write = (fields: unknown, at: number, depth: number, origin?: Origin) => number;

const HELPERS = { close, put64, putAscii, putBytes, putEchoed, timeBits, valueData, view: output };

/** Statements that write whole AVPs which never change. */
function putConstant(avps: Buffer): string {
  const put = (_: unknown, word: number): string =>
    `view.setInt32(at + ${word * 4}, ${avps.readInt32BE(word * 4)});`;
  return `${Array.from({ length: avps.length / 4 }, put).join('')} at += ${avps.length};`;
}

/** A getter or a custom codec may itself encode, while the scratch buffer is in use. */
let writing = false;

/** Generates an encode function for each grammar of one codec. */
export class EncoderGenerator {
  private readonly writers = new Map<Grammar, Write>();

  constructor(
    private readonly context: Context,
    private readonly applicationAvps: ReadonlyMap<number, Buffer>,
  ) {}

  messageEncoderOf(grammar: Grammar): Encode {
    const write = this.writerOf(grammar);
    return (msg, origin, request) => {
      if (writing) return undefined;
      writing = true;
      try {
        beginAnswerTo(request);
        const end = write(msg, HEADER_BYTES, 0, origin);
        return end < 0 ? undefined : take(end);
      } catch {
        // The general encoder has room for any size, and reports any other cause with its place.
        return undefined;
      } finally {
        writing = false;
      }
    };
  }

  private writerOf(grammar: Grammar): Write {
    const writer = this.writers.get(grammar) ?? this.generate(grammar);
    this.writers.set(grammar, writer);
    return writer;
  }

  private generate(grammar: Grammar): Write {
    if (grammar.shadowsObject) return () => -1;
    const source = new Source(HELPERS);
    const lacks = (code: number): boolean => grammar.kind === 'answer' && !grammar.lists(code);
    const unlisted = (code: number): string => (lacks(code) ? this.echo(code) : '');
    // The general encoder knows not to echo what the user has put under AVP.
    const mayRepeatEcho = lacks(AvpCode.sessionId) || lacks(AvpCode.proxyInfo);
    const needsOthers = this.context.countsAtEncode && grammar.others !== undefined && grammar.others.min > 0;
    return source.compile(
      'fields, at, depth, origin',
      `if (typeof fields !== 'object' || fields === null || fields.constructor !== Object) return -1;
      if (depth > ${numeral(this.context.options.maxGroupDepth)}) return -1;
      ${grammar.eitherOr ? `if (${grammar.eitherOr.map(({ avp }) => `(typeof fields[${literal(avp.name)}] === 'number')`).join(' === ')}) return -1;` : ''}
      let unread = 0, given, start;
      for (const name in fields) if (fields[name] !== undefined) unread++;
      ${unlisted(AvpCode.sessionId)}
      ${grammar.members.map((member) => this.member(grammar, member, source)).join('\n')}
      ${unlisted(AvpCode.proxyInfo)}
      given = fields[${literal(OTHER_AVPS)}];
      if (given !== undefined) {
        unread--;
        if (!Array.isArray(given)) return -1;
      }
      if (given !== undefined && given.length > 0) {
        ${mayRepeatEcho ? 'return -1;' : ''}
        at = putBytes(at, ${source.constant(this.othersEncoder(grammar))}(given, depth));
      } ${needsOthers ? 'else return -1;' : ''}
      return unread === 0 ? at : -1;`,
    );
  }

  private member(grammar: Grammar, member: Member, source: Source): string {
    const { avp } = member;
    const { min, max } = this.context.countsAtEncode ? member : { min: 0, max: Infinity };
    const absent = this.absent(grammar, member, min > 0);
    const write = this.write(avp, source);
    const read = `given = fields[${literal(avp.name)}];`;
    if (!this.context.decodesToArray(member) && min <= 1 && max >= 1) {
      return `${read} if (given === undefined) { ${absent} } else { unread--; const value = given; ${write} }`;
    }
    // With its count unchecked at decode an AVP comes as an array, though a user still writes it bare.
    return `${read}
      if (given !== undefined) { unread--; if (!Array.isArray(given)) given = [given]; }
      if (given === undefined || given.length === 0) { ${absent} } else {
        if (given.length < ${numeral(min)} || given.length > ${numeral(max)}) return -1;
        for (let index = 0; index < given.length; index++) { const value = given[index]; ${write} }
      }`;
  }

  /** Statements for a member that the user left out. */
  private absent(grammar: Grammar, member: Member, required: boolean): string {
    const code = grammar.kind === 'group' ? undefined : member.avp.baseCode;
    const otherwise = required ? 'return -1;' : '';
    if (code === AvpCode.originHost || code === AvpCode.originRealm) {
      const avp = code === AvpCode.originHost ? 'hostAvp' : 'realmAvp';
      return `if (origin !== undefined) at = putBytes(at, origin.${avp}); else { ${otherwise} }`;
    }
    if (grammar.kind === 'answer' && (code === AvpCode.sessionId || code === AvpCode.proxyInfo)) {
      return `start = at; ${this.echo(code)} if (at === start) { ${otherwise} }`;
    }
    const application = member.min > 0 && code !== undefined && this.applicationAvps.get(code);
    return application ? putConstant(application) : otherwise;
  }

  private echo(code: number): string {
    return `at = putEchoed(at, ${code}, ${code === AvpCode.proxyInfo});`;
  }

  /** Statements that write `value` as one AVP, or return. */
  private write(avp: KnownAvp, source: Source): string {
    const { vendorId } = avp;
    if (vendorId === 0) return 'return -1;';
    const size = vendorId === undefined ? 8 : 12;
    const flags = (vendorId === undefined ? avp.flags & ~AvpFlag.vendor : avp.flags | AvpFlag.vendor) << 24;
    const head = `view.setInt32(at, ${avp.code | 0}); ${vendorId === undefined ? '' : `view.setInt32(at + 8, ${vendorId | 0});`}`;
    const data = `at + ${size}`;
    const int32 = (bits: string): string =>
      `${head} view.setInt32(at + 4, ${flags | (size + 4)}); view.setInt32(${data}, ${bits}); at += ${size + 4};`;
    const variable = (end: string): string =>
      `${head} let end = ${end}; if (end < 0) return -1; at = close(at, ${flags}, end);`;
    if (avp.isGroup)
      return variable(`${source.lazy(() => this.writerOf(avp.grammar))}(value, ${data}, depth + 1)`);
    const general = (): string =>
      `putBytes(${data}, valueData(${source.constant(avp)}, value, ${this.context.rfc3588}))`;
    switch (avp.custom || avp.bareAddress ? undefined : avp.type) {
      case 'Unsigned32':
        return `if (typeof value !== 'number' || value >>> 0 !== value) return -1; ${int32('value')}`;
      case 'Integer32':
        return `if (typeof value !== 'number' || (value | 0) !== value) return -1; ${int32('value')}`;
      case 'Enumerated': {
        const outOfRange = `(value | 0) !== value && ${source.constant(avp.values)}.get(value | 0) !== value`;
        return `if (typeof value !== 'number' || ${outOfRange}) return -1; ${int32('value')}`;
      }
      case 'Time':
        return `const bits = timeBits(value); if (bits === undefined) return -1; ${int32('bits')}`;
      case 'Integer64':
      case 'Unsigned64':
        return variable(`put64(${data}, value, ${avp.type === 'Integer64'})`);
      case 'OctetString':
      case 'UTF8String':
      case 'DiameterIdentity':
      case 'IPFilterRule':
      case 'QoSFilterRule':
        return variable(
          `typeof value === 'string' && value !== '' ? putAscii(${data}, value) : -1; if (end < 0) end = ${general()}`,
        );
      default:
        return variable(general());
    }
  }

  private othersEncoder(grammar: Grammar): (avps: unknown[], depth: number) => Buffer {
    return (avps, depth) => {
      const encoder = new GeneralEncoder(this.context, grammar.name, new Writer(), depth);
      encoder.others(grammar, avps, true);
      return encoder.writer.finish();
    };
  }
}
