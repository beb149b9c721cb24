import { fileURLToPath } from 'node:url';
import type { Dictionary } from '../dictionary.js';
import { DiameterError } from '../error.js';
import { flattenResolved } from './flatten.js';
import { formatParsed } from './format.js';
import { generateDeclarations } from './generate-declarations.js';
import { generateModule } from './generate-module.js';
import { importXml, isXml } from './import-xml.js';
import { linkCodec } from './link-codec.js';
import {
  COMPILE_CHECKS,
  type CompileOptions,
  checkOptions,
  GENERATE_CHECKS,
  type GenerateOptions,
  LOAD_CHECKS,
  type LoadOptions,
} from './options.js';
import { emptyDictionary, type ParsedDictionary } from './parsed.js';
import type { Source } from './problems.js';
import { type Resolved, Resolver } from './resolve.js';
import { readSource } from './search-path.js';
import { toDictionary } from './to-dictionary.js';

/**
 * A `.dia` or XML dictionary: its path or file URL, its text or bytes, or what `parse` gave.
 * A string is text when it has a line end, or starts with a section such as `@id `.
 */
export type DictionaryInput = string | URL | Uint8Array | ParsedDictionary;

/** A generated module and its declarations, to be saved as `NAME.js` and `NAME.d.ts`. */
export interface GeneratedDictionary {
  name: string;
  javascript: string;
  declarations: string;
}

/**
 * Compiles a dictionary for use at once, with no build step. Its messages are untyped.
 * @throws DictionaryError with every fault in the file and in those it inherits.
 */
export function loadDictionary(input: DictionaryInput, options: LoadOptions = {}): Dictionary {
  checkOptions(options, LOAD_CHECKS);
  const modules = new Map(Object.entries(options.modules ?? {}));
  const resolved = resolve(input, options);
  return toDictionary(resolved, (avp, codec) => linkCodec(avp, codec, modules.get(codec.module)));
}

/**
 * Compiles a dictionary to the text of a JavaScript module and of its declarations, as `diameterc` does.
 * @throws DictionaryError with every fault in the file and in those it inherits.
 */
export function generate(input: DictionaryInput, options: GenerateOptions = {}): GeneratedDictionary {
  checkOptions(options, GENERATE_CHECKS);
  const resolved = resolve(input, options);
  return {
    name: resolved.parsed.name,
    javascript: generateModule(resolved, new Map(Object.entries(options.modules ?? {}))),
    declarations: generateDeclarations(resolved),
  };
}

/**
 * Reads one dictionary as plain data, without reading those it inherits.
 * @throws DictionaryError with every fault that the file shows by itself.
 */
export function parse(input: DictionaryInput, options: CompileOptions = {}): ParsedDictionary {
  checkOptions(options, COMPILE_CHECKS);
  const [dictionary, remaining] = open(input, options);
  return new Resolver(remaining).parse(dictionary);
}

/**
 * Gives an equivalent dictionary that defines every AVP itself and has no `@inherits`.
 * @throws DictionaryError with every fault in the file and in those it inherits.
 */
export function flatten(input: DictionaryInput, options: CompileOptions = {}): ParsedDictionary {
  checkOptions(options, COMPILE_CHECKS);
  return flattenResolved(resolve(input, options));
}

/** Writes a parsed dictionary in the file format. The comments and layout of the original are not kept. */
export function format(parsed: ParsedDictionary): string {
  if (isParsed(parsed)) return formatParsed(parsed);
  throw new DiameterError('invalid_option', 'format takes the result of parse() or flatten()');
}

function resolve(input: DictionaryInput, options: CompileOptions): Resolved {
  const [dictionary, remaining] = open(input, options);
  return new Resolver(remaining).resolve(dictionary);
}

/** Gives the dictionary, and the options that are still to be applied to it. */
function open(input: DictionaryInput, options: CompileOptions): [Source | ParsedDictionary, CompileOptions] {
  const given = read(input);
  const opened: ReturnType<typeof open> =
    'text' in given && isXml(given) ? importXml(given, options) : [given, options];
  if (opened[1].application === undefined) return opened;
  throw new DiameterError(
    'invalid_option',
    "the option application is only for go-diameter's and jdiameter's XML",
  );
}

function read(input: DictionaryInput): Source | ParsedDictionary {
  if (input instanceof URL && input.protocol === 'file:') return readSource({ path: fileURLToPath(input) });
  if (typeof input === 'string' && !/[\r\n]|^\s*(?:@\w+\s|<)/.test(input)) return readSource({ path: input });
  if (typeof input === 'string' || input instanceof Uint8Array) return readSource({ content: input });
  if (isParsed(input)) return input;
  const wanted = 'a path, a file URL, text, bytes or the result of parse()';
  throw new DiameterError('invalid_option', `the dictionary must be ${wanted}`);
}

function isParsed(input: unknown): input is ParsedDictionary {
  const fields = Object(input);
  return Object.entries(emptyDictionary('')).every(([key, empty]) => typeof fields[key] === typeof empty);
}
