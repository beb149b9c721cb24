import { parse as parsePath } from 'node:path';
import { atDefinition, parseGroup, parseMessage, parseRules } from './parse-grammar.js';
import {
  AVP_FLAGS,
  type AvpList,
  emptyDictionary,
  located,
  type MemberList,
  type ParsedAvp,
  type ParsedDictionary,
  TYPE_NAMES,
  type ValueList,
} from './parsed.js';
import { describePlace, type Problems, type Source } from './problems.js';
import type { Token } from './scanner.js';
import { MAX_UNSIGNED32, MIN_INTEGER32, Tokens } from './tokens.js';

const SINGLE_SECTIONS = new Set(['id', 'name', 'prefix', 'vendor', 'extends']);
const FLAGS = 'flags (any of V, M and P, or "-" for none)';

/** A file as read, faults and all. */
export interface ParsedFile {
  readonly source: Source;
  readonly parsed: ParsedDictionary;
  /** Names in text that had a fault. That they then lack a definition is no news. */
  readonly damaged: ReadonlySet<string>;
  /** The AVPs of each `@avp_types` section. */
  readonly avpSections: readonly (readonly ParsedAvp[])[];
}

/** The name of a dictionary that has no `@name`. */
export const defaultName = ({ path }: Source): string =>
  path ? parsePath(path).name.replaceAll("'", '_') : 'dictionary';

/** Reads the sections of one file, recording its faults of syntax in `problems`. */
export function parseSource(source: Source, problems: Problems): ParsedFile {
  const parser = new Parser(source, problems);
  parser.readFile();
  return { source, parsed: parser.parsed, damaged: parser.damaged, avpSections: parser.avpSections };
}

class Parser {
  readonly parsed: ParsedDictionary;
  readonly damaged = new Set<string>();
  readonly avpSections: ParsedAvp[][] = [];
  readonly #tokens: Tokens;
  readonly #problems: Problems;

  readonly #sections = new Map<string, () => unknown>(
    Object.entries({
      id: () => {
        this.parsed.id = this.#tokens.number('an application id');
      },
      name: () => {
        this.parsed.name = this.#tokens.name('a name').text;
      },
      prefix: () => {
        this.parsed.prefix = this.#tokens.name('a prefix').text;
      },
      vendor: () => {
        const id = this.#tokens.number('a vendor id');
        this.parsed.vendor = { id, name: this.#tokens.name("the vendor's name").text };
      },
      avp_vendor_id: () => {
        const vendorId = this.#tokens.number('a vendor id');
        this.parsed.avpVendorIds.push({ vendorId, avps: this.#avpNames() });
      },
      inherits: () => this.parsed.inherits.push(this.#avpList('the name of a dictionary')),
      extends: () => {
        const name = this.#tokens.name('the name of a dictionary');
        this.parsed.extends = located({ name: name.text }, name);
      },
      members: () => {
        this.parsed.members ??= [];
        this.parsed.members.push(this.#memberList());
      },
      avp_flags: () => {
        this.parsed.avpFlags ??= [];
        const { avpFlags } = this.parsed;
        this.#each(() => {
          const name = this.#tokens.name('an AVP name');
          const flags = this.#tokens.accept('-') ? 0 : this.#avpFlags(this.#tokens.name(FLAGS));
          avpFlags.push(located({ name: name.text, flags }, name));
        });
      },
      optional_mbit: () => {
        this.parsed.optionalMbit ??= [];
        this.parsed.optionalMbit.push(this.#avpNames());
      },
      may_repeat: () => {
        this.parsed.mayRepeat ??= [];
        this.parsed.mayRepeat.push(this.#avpNames());
      },
      custom_types: () => this.parsed.customTypes.push(this.#avpList('the name of a module')),
      codecs: () => this.parsed.codecs.push(this.#avpList('the name of a module')),
      avp_types: () => {
        const first = this.parsed.avps.length;
        this.#each(() => this.parsed.avps.push(this.#avp()));
        this.avpSections.push(this.parsed.avps.slice(first));
      },
      messages: () => this.#definitions(() => this.parsed.messages.push(parseMessage(this.#tokens))),
      grouped: () => this.#definitions(() => this.parsed.groups.push(parseGroup(this.#tokens))),
      enum: () => this.parsed.enums.push(this.#valueList(MIN_INTEGER32, MAX_UNSIGNED32)),
      define: () =>
        this.parsed.defines.push(this.#valueList(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER)),
    }),
  );

  constructor(source: Source, problems: Problems) {
    this.parsed = located(emptyDictionary(defaultName(source)), { source });
    this.#tokens = new Tokens(source, problems);
    this.#problems = problems;
  }

  readFile(): void {
    const tokens = this.#tokens;
    const seen = new Map<string, Token>();
    const readSection = (): void => {
      if (tokens.inSection) tokens.expected('a section such as @avp_types');
      const tag = tokens.next();
      const earlier = seen.get(tag.text);
      if (earlier) this.#problems.add(tag, `@${tag.text} is already given at ${describePlace(earlier)}`);
      else if (SINGLE_SECTIONS.has(tag.text)) seen.set(tag.text, tag);
      const read = this.#sections.get(tag.text);
      if (read) read();
      else this.#skipUnknown(tag);
    };
    while (tokens.peek().kind !== 'end') tokens.attempt(readSection, () => false);
  }

  #skipUnknown(tag: Token): void {
    const known = [...this.#sections.keys(), 'end'].map((name) => `@${name}`);
    this.#problems.add(tag, `unknown section @${tag.text}${this.#problems.suggest(`@${tag.text}`, known)}`);
    while (this.#tokens.inSection) this.damaged.add(this.#tokens.next().text);
  }

  /** Reads items to the end of the section. */
  #each(read: () => unknown, resumes?: () => boolean): void {
    while (this.#tokens.inSection) {
      const name = this.#tokens.peek(this.#tokens.isSymbol('<') ? 1 : 0).text;
      if (!this.#tokens.attempt(read, resumes)) this.damaged.add(name);
    }
  }

  #definitions(read: () => unknown): void {
    this.#each(read, () => this.#tokens.peek().startsLine && atDefinition(this.#tokens));
  }

  #avpNames(): string[] {
    const names: Token[] = [];
    this.#each(() => names.push(this.#tokens.name('an AVP name')));
    return located(
      names.map(({ text }) => text),
      names,
    );
  }

  #avpList(what: string): AvpList {
    const name = this.#tokens.name(what);
    return located({ name: name.text, avps: this.#avpNames() }, name);
  }

  #memberList(): MemberList {
    const names = [this.#tokens.name('the name of a message or group')];
    while (this.#tokens.peek().kind === 'name') names.push(this.#tokens.next());
    const texts = names.map(({ text }) => text);
    return { names: located(texts, names), rules: parseRules(this.#tokens) };
  }

  #valueList(min: number, max: number): ValueList {
    const name = this.#tokens.name('an AVP name');
    const values: ValueList['values'] = [];
    this.#each(() => {
      const label = this.#tokens.name('a label (in single quotes if it is a number)');
      values.push(located([label.text, this.#tokens.number(`the value of ${label.text}`, max, min)], label));
    });
    return located({ name: name.text, values }, name);
  }

  #avp(): ParsedAvp {
    const tokens: Tokens = this.#tokens;
    const name = tokens.name('an AVP name');
    const code = tokens.number('an AVP code');
    // A name before a number starts the next definition.
    const field = (what: string): Token =>
      tokens.peek(1).kind === 'number' && tokens.peek().startsLine
        ? tokens.expected(what)
        : tokens.name(what);
    const typeName = field('a type');
    const type = TYPE_NAMES.get(typeName.text);
    if (!type) {
      const suggestion = this.#problems.suggest(typeName.text, TYPE_NAMES.keys());
      this.#problems.add(typeName, `unknown type "${typeName.text}"${suggestion}`);
    }
    const flags = tokens.accept('-') ? 0 : this.#avpFlags(field(FLAGS));
    if (!type) tokens.abandon();
    return located({ name: name.text, code, type, flags }, name);
  }

  #avpFlags(token: Token): number {
    let flags = 0;
    for (const letter of token.text) {
      const flag = AVP_FLAGS.get(letter);
      if (flag === undefined || flags & flag) {
        const fault = flag ? `the flag ${letter} is repeated` : `unknown flag "${letter}"`;
        this.#problems.add(token, `${fault}; write any of V, M and P, or "-" for none`);
        this.#tokens.abandon();
      }
      flags |= flag;
    }
    return flags;
  }
}
