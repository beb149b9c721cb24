/** Building blocks for checking options. A check throws an error that names the option and what it takes. */
import { DiameterError } from '../../dictionaries/error.js';
import { didYouMean } from '../../dictionaries/suggest.js';
import { quote } from './log.js';

export type Check = (value: unknown, path: string) => void;

/** One check for each key of `Options`, so that a new option cannot be forgotten. */
export type Checks<Options> = { readonly [Key in keyof Options]-?: Check };

const UNSIGNED32_MAX = 0xffffffff;

export function invalid(message: string): never {
  throw new DiameterError('invalid_option', message);
}

function shown(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'function') return 'a function';
  if (value instanceof Promise) return 'a promise';
  if (Array.isArray(value)) return 'an array';
  return isRecord(value) ? 'an object' : String(value);
}

export function mustBe(path: string, expected: string, value: unknown): never {
  invalid(`${path} must be ${expected}, not ${shown(value)}`);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export const satisfying =
  (expected: string, test: (value: unknown) => boolean): Check =>
  (value, path) => {
    if (!test(value)) mustBe(path, expected, value);
  };

export const anything: Check = () => {};
export const boolean = satisfying('true or false', (value) => typeof value === 'boolean');
export const callable = satisfying('a function', (value) => typeof value === 'function');
export const string = satisfying('a string', (value) => typeof value === 'string');
export const text = satisfying('a non-empty string', (value) => typeof value === 'string' && value !== '');

export const isInteger = (value: unknown, least: number, most: number): boolean =>
  typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most;

export const integer = (least: number, most = UNSIGNED32_MAX): Check =>
  satisfying(`an integer from ${least} to ${most}`, (value) => isInteger(value, least, most));

export const milliseconds = satisfying(`whole milliseconds, from 0 to ${UNSIGNED32_MAX}`, (value) =>
  isInteger(value, 0, UNSIGNED32_MAX),
);

export const millisecondsOrInfinity: Check = (value, path) => {
  if (value !== Number.POSITIVE_INFINITY) milliseconds(value, path);
};

export const oneOf =
  (...allowed: readonly unknown[]): Check =>
  (value, path) => {
    if (!allowed.includes(value)) mustBe(path, `one of ${allowed.map(shown).join(', ')}`, value);
  };

export const arrayOf =
  (check: Check): Check =>
  (value, path) => {
    if (!Array.isArray(value)) mustBe(path, 'an array', value);
    for (const [index, each] of value.entries()) check(each, `${path}[${index}]`);
  };

export const oneOrMany =
  (check: Check): Check =>
  (value, path) =>
    (Array.isArray(value) ? arrayOf(check) : check)(value, path);

export const orFunction =
  (check: Check): Check =>
  (value, path) => {
    if (typeof value !== 'function') check(value, path);
  };

/** For an option of OTP's that has no counterpart, or one that belongs elsewhere. */
export const refused =
  (why: string): Check =>
  (_value, path) =>
    invalid(`${path} ${why}`);

/** An object with only these keys. A value of `undefined` counts as not given. */
export function shape(checks: Readonly<Record<string, Check>>, required: readonly string[] = []): Check {
  const known = new Map(Object.entries(checks));
  return (value, path) => {
    if (!isRecord(value) || value instanceof Promise) mustBe(path, 'an object', value);
    for (const key of Object.keys(value)) {
      const check = known.get(key);
      if (!check) invalid(`${path} has an unknown option ${quote(key)}${didYouMean(key, known.keys())}`);
      if (value[key] !== undefined) check(value[key], `${path}.${key}`);
    }
    for (const key of required) if (value[key] === undefined) invalid(`${path}.${key} is required`);
  };
}
