import { resolve as resolvePath } from 'node:path';
import { checkFile } from './check.js';
import { extendHead, reachable } from './extend.js';
import { formatParsed } from './format.js';
import type { CompileOptions } from './options.js';
import { type ParsedFile, parseSource } from './parse.js';
import { located, type ParsedDictionary, placeOf } from './parsed.js';
import { describePlace, Problems, printable, type Source } from './problems.js';
import { buildScope, type Inheritance, type Scope, type ScopedAvp, withMembers } from './scope.js';
import { isBundled, SearchPath } from './search-path.js';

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
    const avps = [...withMembers(scope, this.#problems).values()];
    this.#problems.throwIfAny();
    this.#hintAtExtends(scope);
    const spare = leftOut(scope, avps);
    return { parsed: wholeOf(scope), avps: avps.filter(({ name }) => !spare.has(name)) };
  }

  #hintAtExtends({ file, messages, parents }: Scope): void {
    // A file of AVPs inherits the base protocol, whose id is 0, and wants none of its messages.
    const application = parents.find((parent) => parent.messages.size > 0 && wholeOf(parent).id);
    if (!application || messages.size > 0) return;
    const { name } = application.file.parsed;
    const place = placeOf(file.parsed.inherits.find((section) => section.name === name) ?? file.parsed);
    const hint = `@inherits takes no messages from ${name}, so this dictionary has none; to keep them, write @extends ${name}`;
    this.#options.onWarning?.(printable(`${describePlace(place)}: ${hint}`));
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
    const base = file.parsed.extends && this.#parent(file.parsed.extends, file, chain);
    // The bundled modules are built with indirect inheritance, and an extension must start from the same.
    const asBuilt = isBundled(file.source) && heirs[0]?.parsed.extends !== undefined;
    const scope = buildScope(
      file,
      inherited,
      this.#options.indirectInherits || asBuilt,
      this.#problems,
      base,
    );
    const depth = [...scope.parents, ...(base ? [base] : [])].reduce(
      (most, parent) => Math.max(most, (this.#depths.get(parent) ?? 0) + 1),
      0,
    );
    this.#depths.set(scope, depth);
    return scope;
  }

  #parent(section: { name: string }, heir: ParsedFile, chain: readonly ParsedFile[]): Scope | undefined {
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

export function applyOptions(
  parsed: ParsedDictionary,
  { name, prefix, inherits = [] }: CompileOptions,
): void {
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

/** The file as one dictionary with all that it extends. */
function wholeOf({ file, base, messages }: Scope): ParsedDictionary {
  const { parsed } = file;
  if (!base && !parsed.members) return parsed;
  const head = base ? extendHead(wholeOf(base), parsed) : parsed;
  return located({ ...head, messages: [...messages.values()] }, placeOf(parsed));
}

/** Keeps the file's own AVPs and those its grammars lead to, as a bundled module does to stay quick to import. */
export function prune({ parsed, avps }: Resolved): Resolved {
  const rules = parsed.messages.flatMap((message) => message.rules);
  const wanted = reachable(avps, [...parsed.avps, ...parsed.enums, ...parsed.defines, ...rules]);
  return { parsed, avps: avps.filter(({ name }) => wanted.has(name)) };
}

/** The names that a file can use only because it extends a bundled one, whose module leaves them out. */
function leftOut(scope: Scope, avps: readonly ScopedAvp[]): Set<string> {
  const { base, file, parents } = scope;
  if (!base) return new Set();
  const spare = leftOut(base, avps);
  if (isBundled(base.file.source)) {
    for (const { name } of avps) if (base.avps.has(name)) spare.add(name);
    for (const { name } of prune({ parsed: wholeOf(base), avps }).avps) spare.delete(name);
  }
  const asked = file.parsed.inherits.flatMap((section) => section.avps).map((name) => ({ name }));
  const inherited = parents.flatMap((parent) => parent.file.parsed.avps);
  const rules = [...scope.messages.values()].flatMap((message) => message.rules);
  const kept = avps.filter(({ name }) => !spare.has(name));
  for (const name of reachable(avps, [...kept, ...asked, ...inherited, ...rules])) spare.delete(name);
  return spare;
}
