import { DiameterError } from '../error.js';
import { didYouMean } from '../suggest.js';

/** How a dictionary is changed before it is compiled, and where what it inherits is found. */
export interface CompileOptions {
  /** Directories to search for inherited dictionaries, after that of the inheriting file. */
  include?: readonly string[] | undefined;
  /** Replaces `@name`. */
  name?: string | undefined;
  /** Replaces `@prefix`. The empty string removes it. */
  prefix?: string | undefined;
  /** In order: `Name` adds an `@inherits`, `-` drops those so far, and `Old/New` replaces one. */
  inherits?: readonly string[] | undefined;
  /** Also inherit what the inherited dictionaries inherit, along the whole chain. */
  indirectInherits?: boolean | undefined;
  /** The id or name of the application to take from go-diameter's or jdiameter's XML, where it has several. */
  application?: number | string | undefined;
  /** Told of each thing that an import from XML left out or renamed, and of an `@inherits` meant as `@extends`. */
  onWarning?: ((message: string) => void) | undefined;
}

/** The options of `generate`. */
export interface GenerateOptions extends CompileOptions {
  /** A specifier to load in place of each module named in `@custom_types` or `@codecs`. */
  modules?: Readonly<Record<string, string>> | undefined;
}

/** The options of `loadDictionary`. */
export interface LoadOptions extends CompileOptions {
  /** A specifier, or the exports themselves, for each module named in `@custom_types` or `@codecs`. */
  modules?: Readonly<Record<string, string | object>> | undefined;
}

type Check = readonly [wanted: string, holds: (value: unknown) => boolean];

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;
const NAMES: Check = [
  'an array of non-empty strings',
  (value) => Array.isArray(value) && value.every(isName),
];

export const COMPILE_CHECKS: Record<keyof CompileOptions, Check> = {
  include: NAMES,
  name: ['a non-empty string', isName],
  prefix: ['a string', (value) => typeof value === 'string'],
  inherits: NAMES,
  indirectInherits: ['a boolean', (value) => typeof value === 'boolean'],
  application: ['an application id or name', (value) => isName(value) || Number.isInteger(value)],
  onWarning: ['a function', (value) => typeof value === 'function'],
};

export const GENERATE_CHECKS: Record<keyof GenerateOptions, Check> = {
  ...COMPILE_CHECKS,
  modules: ['an object of specifiers', (value) => isObject(value) && Object.values(value).every(isName)],
};

export const LOAD_CHECKS: Record<keyof LoadOptions, Check> = {
  ...COMPILE_CHECKS,
  modules: [
    'an object of specifiers or modules',
    (value) => isObject(value) && Object.values(value).every((module) => isName(module) || isObject(module)),
  ],
};

export function checkOptions(options: unknown, checks: Record<string, Check>): void {
  if (!isObject(options)) throw new DiameterError('invalid_option', 'the options must be an object');
  for (const [key, value] of Object.entries(options)) {
    const check = Object.hasOwn(checks, key) ? checks[key] : undefined;
    if (!check) {
      const message = `unknown option ${JSON.stringify(key)}${didYouMean(key, Object.keys(checks))}`;
      throw new DiameterError('invalid_option', message);
    }
    if (value !== undefined && !check[1](value)) {
      throw new DiameterError('invalid_option', `the option ${key} must be ${check[0]}`);
    }
  }
}
