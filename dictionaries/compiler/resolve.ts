import { resolve as resolvePath } from 'node:path';
import { checkFile } from './check.js';
import { formatParsed } from './format.js';
import type { CompileOptions } from './options.js';
import { type ParsedFile, parseSource } from './parse.js';
import { type AvpList, located, type ParsedDictionary, placeOf } from './parsed.js';
import { Problems, type Source } from './problems.js';
import { asInherited, buildScope, type Inheritance, originOf, type Scope, type ScopedAvp } from './scope.js';
import { SearchPath } from './search-path.js';

/** The longest chain of `@inherits`, not counting the file being compiled. */
const MAX_INHERITANCE_DEPTH = 32;

/** A dictionary free of faults, with every AVP that it needs. */
export interface Resolved {
  readonly parsed: ParsedDictionary;
  /** The file's own AVPs, then those it inherits, then the other members of inherited groups. */
  readonly avps: readonly ScopedAvp[];
}

/** Compiles dictionaries with one set of options, reading each inherited file once. */
export class Resolver {
  readonly #options: CompileOptions;
  readonly #searchPath: SearchPath;
  readonly #problems = new Problems();
  readonly #scopes = new Map<Source, Scope>();
  readonly #depths = new Map<Scope, number>();

  constructor(options: CompileOptions) {
    this.#options = options;
    this.#searchPath = new SearchPath(options.include ?? []);
  }

  /** Throws a DictionaryError with every fault of the file and of what it inherits. */
  resolve(input: Source | ParsedDictionary): Resolved {
    const file = this.#read(input);
    const scope = this.#scopeOf(file, []);
    const avps = withMembers(scope, this.#problems);
    this.#problems.throwIfAny();
    return { parsed: file.parsed, avps };
  }

  /** Throws a DictionaryError with the faults that show without reading anything inherited. */
  parse(input: Source | ParsedDictionary): ParsedDictionary {
    const file = this.#read(input);
    checkFile(file, this.#problems);
    const unread = file.parsed.inherits.map((section): Inheritance => [section, undefined]);
    buildScope(file, unread, false, this.#problems);
    this.#problems.throwIfAny();
    return file.parsed;
  }

  #read(input: Source | ParsedDictionary): ParsedFile {
    const file = 'text' in input ? parseSource(input, this.#problems) : adopt(input, this.#problems);
    applyOptions(file.parsed, this.#options);
    return file;
  }

  #scopeOf(file: ParsedFile, heirs: readonly ParsedFile[]): Scope {
    checkFile(file, this.#problems);
    const chain = [...heirs, file];
    const inherited = file.parsed.inherits.map(
      (section): Inheritance => [section, this.#parent(section, file, chain)],
    );
    const scope = buildScope(file, inherited, this.#options.indirectInherits ?? false, this.#problems);
    const depth = scope.parents.reduce(
      (most, parent) => Math.max(most, (this.#depths.get(parent) ?? 0) + 1),
      0,
    );
    this.#depths.set(scope, depth);
    return scope;
  }

  #parent(section: AvpList, heir: ParsedFile, chain: readonly ParsedFile[]): Scope | undefined {
    const { name } = section;
    const refuse = (fault: string): undefined => void this.#problems.add(placeOf(section), fault);
    const [source, rival] = this.#searchPath.find(name, heir.source);
    if (!source) {
      const reason = this.#searchPath.explain(name, heir.source);
      const advice = reason
        ? `; ${reason}`
        : this.#problems.suggest(name, this.#searchPath.names(heir.source));
      return refuse(
        `no dictionary named "${name}" is beside this file, on the include path or bundled${advice}`,
      );
    }
    if (rival) return refuse(`both ${source.path} and ${rival.path} are named "${name}"`);
    const start = chain.findIndex((file) => isSameFile(file.source, source));
    if (start >= 0) {
      const names = chain.slice(start).map(({ parsed }) => parsed.name);
      return refuse(`inheritance goes in a cycle: ${[...names, name].join(' -> ')}`);
    }
    const known = this.#scopes.get(source);
    if (chain.length + ((known && this.#depths.get(known)) ?? 0) > MAX_INHERITANCE_DEPTH) {
      return refuse(`inheritance is more than ${MAX_INHERITANCE_DEPTH} dictionaries deep`);
    }
    if (known) return known;
    const file = parseSource(source, this.#problems);
    // Inherited files are read as sources, so they need the replacements that they would be compiled with.
    applyOptions(file.parsed, { inherits: this.#options.inherits?.filter((change) => change.includes('/')) });
    const scope = this.#scopeOf(file, chain);
    this.#scopes.set(source, scope);
    return scope;
  }
}

/** Copies a dictionary that a program may have edited, and holds it to the rules of the file format. */
function adopt(parsed: ParsedDictionary, problems: Problems): ParsedFile {
  parseSource({ text: formatParsed(parsed) }, problems);
  problems.throwIfAny();
  const copy = located({ ...parsed, inherits: [...parsed.inherits] }, placeOf(parsed));
  return { source: placeOf(parsed).source, parsed: copy, damaged: new Set(), avpSections: [] };
}

function isSameFile({ path: one }: Source, { path: other }: Source): boolean {
  return one !== undefined && other !== undefined && resolvePath(one) === resolvePath(other);
}

function applyOptions(parsed: ParsedDictionary, { name, prefix, inherits = [] }: CompileOptions): void {
  if (name !== undefined) parsed.name = name;
  if (prefix) parsed.prefix = prefix;
  else if (prefix === '') delete parsed.prefix;
  for (const change of inherits) {
    const slash = change.indexOf('/');
    if (change === '-') parsed.inherits = [];
    else if (slash < 0) parsed.inherits.push(located({ name: change, avps: [] }, placeOf(parsed)));
    else {
      const [before, after] = [change.slice(0, slash), change.slice(slash + 1)];
      parsed.inherits = parsed.inherits.map((section) =>
        section.name === before ? located({ ...section, name: after }, placeOf(section)) : section,
      );
    }
  }
}

/** Adds the members that inherited groups need and the file does not itself inherit. */
function withMembers(scope: Scope, problems: Problems): ScopedAvp[] {
  const avps = new Map(scope.avps);
  // Iteration reaches what is added on the way, so nested groups need no recursion.
  for (const group of avps.values()) {
    for (const rule of group.rules ?? []) {
      const member = scope.avps.has(rule.name) ? undefined : group.home.avps.get(rule.name);
      if (!member) continue;
      const known = avps.get(member.name);
      if (!known) avps.set(member.name, asInherited(member));
      else if (known.definition !== member.definition) {
        const origins = `${originOf(known)} and ${originOf(member)}`;
        problems.add(
          placeOf(rule),
          `inherited groups need ${member.name} from both ${origins}; inherit one of them`,
        );
      }
    }
  }
  return [...avps.values()];
}
