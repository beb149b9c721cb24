import type { Avp } from '../packet.js';
import { avpOf } from './failed-avp.js';
import { GeneralDecoder, withMembers } from './general-decoder.js';
import { IdentityReader, input, LONGEST_INPUT, load, loadPart, shortText } from './input.js';
import { joinUnsigned64 } from './int64.js';
import { BadData, FIXED_SIZE, readText, readValue, TIME_OVERFLOW } from './read-value.js';
import {
  type Context,
  type Grammar,
  isEchoed,
  isFailedAvp,
  type KnownAvp,
  type Member,
  OTHER_AVPS,
} from './schema.js';
import { literal, numeral, Source } from './specialising.js';
import { AvpCursor, AvpFlag, copyOf, HEADER_BYTES } from './wire.js';

/**
 * Gives the value of a message, or undefined at the first anomaly.
 * `hasRules`: a rule may mend a group that would be ignored, so such a group is an anomaly too.
 */
export type Decode = (bin: Buffer, policed: boolean, hasRules: boolean) => unknown;

/** Gives the value of a message or group in `bin`, whose copy is in `input`, or undefined. */
type Read = (bin: Buffer, start: number, end: number, depth: number, policed: boolean) => unknown;

const HELPERS = { BadData, copyOf, input, joinUnsigned64, readText, readValue, shortText };

/** A custom codec may itself decode, while the input is in use. */
let reading = false;

const MANDATORY = `(policed && (word & ${AvpFlag.mandatory << 24}) !== 0)`;

/** The AVP at the cursor with its value, unless it has none. */
function leafAt(context: Context, cursor: AvpCursor, known: KnownAvp, mandatory: boolean): Avp | undefined {
  const { bin, dataStart, end } = cursor;
  const value = readValue(context, known, bin, dataStart, end, mandatory);
  if (value === undefined || value instanceof BadData) return undefined;
  const avp = avpOf(cursor, copyOf(bin, dataStart, end), known);
  avp.value = value;
  return avp;
}

/** Generates a decode function for each grammar of one codec. */
export class DecoderGenerator {
  private readonly decoders = new Map<Grammar, Read>();

  private hasRules = false;

  /** Up to this size a message cannot exceed maxAvps, so the generated functions need not count. */
  private readonly longest: number;

  constructor(private readonly context: Context) {
    this.longest = Math.min(HEADER_BYTES + 8 * context.options.maxAvps, LONGEST_INPUT);
  }

  messageDecoderOf(grammar: Grammar): Decode {
    const read = this.decoderOf(grammar);
    const { longest } = this;
    return (bin, policed, hasRules) => {
      if (reading || bin.length > longest) return undefined;
      reading = true;
      this.hasRules = hasRules;
      try {
        load(bin);
        return read(bin, HEADER_BYTES, bin.length, 0, policed);
      } finally {
        reading = false;
      }
    };
  }

  /** For the general decoder: most of a faulty message is in groups that have no fault. */
  readGroup(grammar: Grammar, { bin, dataStart, end }: AvpCursor, depth: number, policed: boolean): unknown {
    if (reading || bin.length > this.longest) return undefined;
    reading = true;
    this.hasRules = false;
    try {
      loadPart(bin, dataStart, end);
      return this.decoderOf(grammar)(bin, dataStart, end, depth, policed);
    } finally {
      reading = false;
    }
  }

  private decoderOf(grammar: Grammar): Read {
    const decoder = this.decoders.get(grammar) ?? this.generate(grammar);
    this.decoders.set(grammar, decoder);
    return decoder;
  }

  private generate(grammar: Grammar): Read {
    if (grammar.shadowsObject) return () => undefined;
    const { countsAtDecode, options } = this.context;
    const source = new Source(HELPERS);
    const cases = new Map<number, string>();
    for (const member of grammar.members) {
      const { code, vendorId } = member.avp;
      const isIt = vendorId === undefined ? 'word >= 0' : `word < 0 && vendor === ${vendorId | 0}`;
      const read = `if (${isIt}) { ${this.read(grammar, member, source)} ${this.keep(member)} continue; }`;
      cases.set(code | 0, `${cases.get(code | 0) ?? ''}\n${read}`);
    }
    const counted = [
      ...grammar.members.map((member) => ({
        ...member,
        variable: `v${member.index}`,
        array: member.max > 1,
      })),
      ...(grammar.others ? [{ ...grammar.others, variable: 'others', array: true }] : []),
    ];
    const checks = counted.map(({ variable, array, min, max }) => {
      const count = array
        ? `(${variable} === undefined ? 0 : ${variable}.length)`
        : `(${variable} === undefined ? 0 : 1)`;
      const tooFew = min > 0 ? `if (${count} < ${numeral(min)}) return;` : '';
      return tooFew + (max < Infinity && (array || max < 1) ? `if (${count} > ${numeral(max)}) return;` : '');
    });
    return source.compile(
      'bin, at, limit, depth, policed',
      `if (depth > ${numeral(options.maxGroupDepth)}) return;
      let ${grammar.members.map(({ index }) => `v${index}, `).join('')}others;
      while (at < limit) {
        if (at + 8 > limit) return;
        const start = at, code = input.getInt32(at), word = input.getInt32(at + 4), length = word & 0xffffff;
        const data = word < 0 ? at + 12 : at + 8, end = at + length;
        if (end < data || end > limit) return;
        const vendor = word < 0 ? input.getInt32(at + 8) : 0;
        at += (length + 3) & ~3;
        switch (code) {
          ${[...cases].map(([code, read]) => `case ${code}: ${read} break;`).join('\n')}
        }
        const other = ${source.constant(this.otherReader(grammar))}(bin, start, limit, depth, policed);
        if (other === undefined) return;
        if (others === undefined) others = [other]; else others.push(other);
      }
      if (at !== limit) return;
      ${grammar.eitherOr ? `if (${grammar.eitherOr.map(({ index }) => `v${index} !== undefined`).join(' && ')}) return;` : ''}
      ${countsAtDecode ? checks.join('\n') : ''}
      ${options.decodeFormat === 'list' ? this.list(grammar) : this.object(grammar)}`,
    );
  }

  /** Statements that declare `value`, or return, or go on to the next AVP. */
  private read(grammar: Grammar, member: Member, source: Source): string {
    const { avp } = member;
    const present = (expression: string): string =>
      `const value = ${expression}; if (value === undefined) return;`;
    const sized = (expression: string): string =>
      `if (end - data !== ${FIXED_SIZE[avp.type]}) return; const value = ${expression};`;
    if (avp.isGroup) {
      // What Failed-AVP quotes is rare, and may be anything.
      if (isFailedAvp(avp)) return 'const value = undefined; return;';
      const decoder = source.lazy(() => this.decoderOf(avp.grammar));
      const members = `${decoder}(bin, data, end, depth + 1, ${MANDATORY})`;
      // What is ignored does not count against the AVP rule, and must not be echoed.
      const isPlain = grammar.others?.min === 0 && grammar.others.max === Infinity && !isEchoed(avp);
      if (!isPlain || !this.context.mayIgnore(member)) return present(members);
      return `const value = ${members};
        if (value === undefined) {
          const ignored = ${source.constant(this.ignoredReader(avp))}(bin, start, limit, depth, policed);
          if (ignored === undefined) return;
          if (others === undefined) others = [ignored]; else others.push(ignored);
          continue;
        }`;
    }
    switch (avp.custom ? undefined : avp.type) {
      case 'OctetString':
        return 'const value = copyOf(bin, data, end);';
      case 'Integer32':
        return sized('input.getInt32(data)');
      case 'Unsigned32':
        return sized('input.getUint32(data)');
      case 'Integer64':
        return sized('input.getBigInt64(data)');
      case 'Unsigned64':
        return sized('joinUnsigned64(input.getInt32(data), input.getInt32(data + 4))');
      case 'Time':
        return sized(`new Date((input.getInt32(data) + ${TIME_OVERFLOW}) * 1000)`);
      case 'Enumerated': {
        const values = [...avp.values.values()];
        if (values.length === 0) return sized('input.getInt32(data)');
        if (values.some((value) => (value | 0) !== value)) break;
        const [least, most] = [
          values.reduce((a, b) => Math.min(a, b)),
          values.reduce((a, b) => Math.max(a, b)),
        ];
        const isUndefined =
          most - least + 1 === values.length
            ? `(value < ${least} || value > ${most})`
            : `!${source.constant(avp.values)}.has(value)`;
        return `${sized('input.getInt32(data)')} if (${MANDATORY} && ${isUndefined}) return;`;
      }
      case 'UTF8String':
        if (!this.context.options.stringDecode) break;
        return present('shortText(data, end) ?? readText(bin, data, end)');
      case 'DiameterIdentity': {
        if (!this.context.options.stringDecode) break;
        const reader = source.constant(new IdentityReader());
        return `if (end === data) return; ${present(`${reader}.read(data, end) ?? readText(bin, data, end)`)}`;
      }
    }
    const [context, known] = [source.constant(this.context), source.constant(avp)];
    return `${present(`readValue(${context}, ${known}, bin, data, end, ${MANDATORY})`)}
      if (value instanceof BadData) return;`;
  }

  private keep(member: Member): string {
    const variable = `v${member.index}`;
    if (!this.context.decodesToArray(member))
      return `if (${variable} !== undefined) return; ${variable} = value;`;
    // A push makes room for 16 more, and two is a usual count.
    return `if (${variable} === undefined) ${variable} = [value];
      else if (${variable}.length === 1) ${variable} = [${variable}[0], value];
      else ${variable}.push(value);`;
  }

  /** What is always there goes in one literal, so that most of the object has one shape. */
  private object(grammar: Grammar): string {
    const always: string[] = [];
    const sometimes: string[] = [];
    const add = (name: string, variable: string, array: boolean, required: boolean): void => {
      if (array) always.push(`${literal(name)}: ${variable} === undefined ? [] : ${variable}`);
      else if (required) always.push(`${literal(name)}: ${variable}`);
      else sometimes.push(`if (${variable} !== undefined) fields[${literal(name)}] = ${variable};`);
    };
    for (const member of grammar.members) {
      add(member.avp.name, `v${member.index}`, this.context.decodesToArray(member), member.min > 0);
    }
    add(OTHER_AVPS, 'others', grammar.others !== undefined, false);
    return `const fields = { ${always.join(',\n')} }; ${sometimes.join('\n')} return fields;`;
  }

  private list(grammar: Grammar): string {
    const push = (name: string, variable: string): string =>
      `if (${variable} !== undefined) pairs.push([${literal(name)}, ${variable}]);`;
    const members = grammar.members.map(({ avp, index }) => push(avp.name, `v${index}`));
    return `const pairs = []; ${members.join('\n')} ${push(OTHER_AVPS, 'others')} return pairs;`;
  }

  /** Gives a group raw if it has no M bit and a fault inside. Not every anomaly is a fault. */
  private ignoredReader(known: KnownAvp): Read {
    return (bin, start, limit, depth): Avp | undefined => {
      const cursor = new AvpCursor(bin, start, limit);
      cursor.next();
      if (this.hasRules || cursor.flags & AvpFlag.mandatory) return undefined;
      const decoder = new GeneralDecoder(this.context, [], depth);
      decoder.faults.muted = 1;
      decoder.readData(cursor, known, false);
      return decoder.faults.count > 0
        ? avpOf(cursor, copyOf(bin, cursor.dataStart, cursor.end), known)
        : undefined;
    };
  }

  /** A group with no fault, and only listed members that are no groups, as it stands under the key `AVP`. */
  private flatGroupAt(cursor: AvpCursor, known: KnownAvp, depth: number, policed: boolean): Avp | undefined {
    const { bin, dataStart, end } = cursor;
    const avps: Avp[] = [];
    for (const members = cursor.members(); members.next(); ) {
      const member = known.grammar.byCode.get(members)?.avp;
      const avp = member && !member.isGroup && leafAt(this.context, members, member, false);
      if (!avp) return undefined;
      avps.push(avp);
    }
    const value = this.decoderOf(known.grammar)(bin, dataStart, end, depth + 1, policed);
    if (value === undefined) return undefined;
    const group = avpOf(cursor, copyOf(bin, dataStart, end), known);
    group.value = value;
    return withMembers(group, avps);
  }

  private otherReader(grammar: Grammar): Read {
    const { context } = this;
    return (bin, start, limit, depth, policed): Avp | undefined => {
      const cursor = new AvpCursor(bin, start, limit);
      cursor.next();
      const { dataStart, end } = cursor;
      const mandatory = policed && (cursor.flags & AvpFlag.mandatory) !== 0;
      const known = context.avpAt(cursor);
      if (!known) return mandatory ? undefined : avpOf(cursor, copyOf(bin, dataStart, end));
      // Some peers send such an AVP in every message.
      if (context.alternates.length < 2 && context.welcomes(grammar, known)) {
        const avp = known.isGroup
          ? this.flatGroupAt(cursor, known, depth, mandatory)
          : leafAt(context, cursor, known, mandatory);
        if (avp) return avp;
      }
      const decoder = new GeneralDecoder(context, [], depth);
      const avp = decoder.readOther(grammar, cursor, policed);
      const isSettled = !decoder.doubtsEcho && !(decoder.ignoredGroup && this.hasRules);
      return decoder.errors.length === 0 && isSettled ? avp : undefined;
    };
  }
}
