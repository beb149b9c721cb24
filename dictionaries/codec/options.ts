import type { Dictionary } from '../dictionary.js';
import { DiameterError } from '../error.js';
import { didYouMean } from '../suggest.js';

/** How messages are decoded and encoded. */
export interface CodecOptions {
  /** The form of `msg` and of groups: an object, a list of `[name, value]` pairs, or nothing. Default `'object'`. */
  decodeFormat: 'object' | 'list' | 'none';
  /** Whether text AVPs decode to strings or stay Buffers. Default true. */
  stringDecode: boolean;
  /** Where the grammar's counts are enforced. Without the check at decode, every AVP is an array. Default true. */
  strictArities: boolean | 'encode' | 'decode';
  /**
   * What the M bit makes an error. `'known'`, the default: an AVP that no dictionary in use defines, or an undefined
   * Enumerated value; a faulty optional group without the M bit is ignored. `true`: also an AVP that the grammar
   * does not list, and no group is ignored. `false`: nothing.
   */
  strictMbit: boolean | 'known';
  /** Further dictionaries for the AVPs under the key `AVP`. */
  avpDictionaries: readonly Dictionary[];
  /** The common dictionary, which gives `answer-message` and the URI defaults. Default: RFC 6733's. */
  common?: Dictionary;
  /** How deep groups may nest. Default 32. */
  maxGroupDepth: number;
  /** How many AVPs a received message may have, at all depths together. Default 65,536. */
  maxAvps: number;
  /** How many errors are reported for one message. Default 32. */
  maxErrors: number;
  /** The size limit of an answer that reports a fault in a request. Default 65,536. */
  maxErrorAnswerBytes: number;
}

/** The options that apply where none is given. */
export const defaultCodecOptions: Readonly<CodecOptions> = Object.freeze({
  decodeFormat: 'object',
  stringDecode: true,
  strictArities: true,
  strictMbit: 'known',
  avpDictionaries: Object.freeze([]),
  maxGroupDepth: 32,
  maxAvps: 65_536,
  maxErrors: 32,
  maxErrorAnswerBytes: 65_536,
});

/** Groups are walked by recursion, so their depth must stay far from the stack's. */
const DEEPEST = 500;

function refuse(message: string): never {
  throw new DiameterError('invalid_option', message);
}

/** Throws unless `value` is a dictionary that this version can read. */
export function checkDictionary(value: unknown, what = 'dictionary'): asserts value is Dictionary {
  const candidate: Partial<Dictionary> & { default?: unknown } = Object(value);
  if (candidate.format === 1 && Array.isArray(candidate.avps) && Array.isArray(candidate.messages)) return;
  if (typeof candidate.format === 'number' && candidate.format !== 1) {
    refuse(`${what} has format ${candidate.format}, and this version reads format 1; compile it again`);
  }
  let hint = '';
  if (value instanceof Promise) hint = '; it is a promise, so await it';
  else if (candidate.default) hint = '; it is a module, so pass its default export';
  refuse(
    `${what} must be a dictionary: a dictionary module's default export, or what loadDictionary gives${hint}`,
  );
}

type Check = (value: unknown, name: string) => void;

const oneOf =
  (...allowed: unknown[]): Check =>
  (value, name) => {
    if (!allowed.includes(value))
      refuse(`${name} must be one of ${allowed.map((each) => JSON.stringify(each)).join(', ')}`);
  };

const integer =
  (least: number, most = Number.MAX_SAFE_INTEGER): Check =>
  (value, name) => {
    if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return;
    refuse(
      `${name} must be an integer ${most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`}`,
    );
  };

const checks: Record<keyof CodecOptions, Check> = {
  decodeFormat: oneOf('object', 'list', 'none'),
  stringDecode: oneOf(true, false),
  strictArities: oneOf(true, false, 'encode', 'decode'),
  strictMbit: oneOf('known', true, false),
  avpDictionaries(value, name) {
    if (!Array.isArray(value)) refuse(`${name} must be an array of dictionaries`);
    for (const [index, each] of value.entries()) checkDictionary(each, `${name}[${index}]`);
  },
  common: checkDictionary,
  maxGroupDepth: integer(1, DEEPEST),
  maxAvps: integer(1),
  maxErrors: integer(1),
  maxErrorAnswerBytes: integer(20),
};

/** Throws for a key of `given` that is not `known`, suggesting the nearest. */
export function checkKeys(given: object, known: readonly string[], what: string): void {
  for (const key of Object.keys(given)) {
    if (!known.includes(key)) refuse(`Unknown ${what} ${JSON.stringify(key)}${didYouMean(key, known)}`);
  }
}

/** For options straight from a user, where an unknown one is a mistake. */
export function checkOptionNames(options: unknown, ...further: string[]): void {
  if (options === undefined) return;
  if (typeof options !== 'object' || options === null) refuse('options must be an object');
  checkKeys(options, [...Object.keys(checks), ...further], 'option');
}

/** Checks the codec's options among `given`, and fills in the defaults. */
export function resolveOptions(given: Partial<CodecOptions> = {}): CodecOptions {
  const options = { ...defaultCodecOptions };
  for (const name of Object.keys(checks) as (keyof CodecOptions)[]) {
    const value = given[name];
    if (value === undefined) continue;
    checks[name](value, name);
    Object.assign(options, { [name]: Array.isArray(value) ? [...value] : value });
  }
  return options;
}
