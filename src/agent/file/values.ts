/**
 * The kinds of value in the file. Each scalar arrives as text, and is converted here. An editor's YAML parser sees
 * numbers and booleans instead, so `metadata` tells the JSON Schema about those.
 */
import { isIP } from 'node:net';
import * as v from 'valibot';
import { didYouMean } from '../../../dictionaries/suggest.js';
import { quote } from './faults.js';

type Schema = v.GenericSchema;

export const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const isEmpty = (value: unknown): boolean => value === '' || value === null;

function wrong(given: unknown, wanted: string): string {
  if (isEmpty(given)) return `it has no value; give ${wanted}`;
  if (typeof given === 'string') return `${quote(given)} will not do; give ${wanted}`;
  return `${Array.isArray(given) ? 'a list' : 'a mapping'} will not do; give ${wanted}`;
}

/** `read` gives nothing for text that is not what is `wanted`. */
export function scalar<T>(
  wanted: string,
  read: (text: string) => T | undefined,
  editor: Record<string, unknown> = {},
) {
  return v.pipe(
    v.string(({ input }) => wrong(input, wanted)),
    v.metadata(editor),
    v.rawTransform<string, T>(({ dataset: { value }, addIssue, NEVER }) => {
      const result = value.trim() === '' ? undefined : read(value.trim());
      if (result === undefined) addIssue({ message: wrong(value, wanted) });
      return result ?? NEVER;
    }),
  );
}

const TEXT_OR_NUMBER = { type: ['string', 'number'] };

export const text = (wanted: string, pattern = /./) =>
  scalar(wanted, (given) => (pattern.test(given) ? given : undefined), TEXT_OR_NUMBER);

export const wholeNumber = (minimum: number, maximum = 2 ** 32 - 1) =>
  scalar(
    `a whole number from ${minimum} to ${maximum}`,
    (given) => (/^\d+$/.test(given) && +given >= minimum && +given <= maximum ? +given : undefined),
    { type: 'integer', minimum, maximum },
  );

export const readFlag = (given: string): boolean | undefined =>
  /^(?:true|yes|on)$/i.test(given) || (/^(?:false|no|off)$/i.test(given) ? false : undefined);

export const flag = scalar('true or false', readFlag, { type: 'boolean' });

export const choice = <const Word extends string>(...words: Word[]) =>
  v.picklist(words, ({ input }) => {
    const hint = typeof input === 'string' && didYouMean(input, words);
    return hint ? `${quote(input)} will not do${hint}` : wrong(input, `one of ${words.join(', ')}`);
  });

const MILLISECONDS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const TIME = /^(\d+(?:\.\d+)?) ?(ms|s|m|h|d)$/;

/** In milliseconds. The unit is required, since the library counts milliseconds and the RFCs count seconds. */
export const time = (least = 1) =>
  scalar(
    `a time with its unit, such as 500ms, 10s or 2h, from ${least >= 1000 ? `${least / 1000}s` : `${least}ms`} to 24d`,
    (given) => {
      const [, amount, unit = ''] = TIME.exec(given) ?? [];
      const value = Math.round(Number(amount) * (MILLISECONDS[unit] ?? Number.NaN));
      return value >= least && value <= 24 * 86_400_000 ? value : undefined;
    },
    { pattern: TIME.source },
  );

const NAME = /^[\w.-]{1,255}$/;

export const hostName = text('a name such as hss1.example.net', NAME);
export const hostPattern = text("a name such as example.net, or '*.example.net'", /^(?:\*\.)?[\w.-]{1,255}$/);

export interface Address {
  readonly host: string;
  readonly port: number | undefined;
}

export function readAddress(given: string): Address | undefined {
  if (isIP(given)) return { host: given, port: undefined };
  const [, ipv6 = '', name = '', port] = /^(?:\[(.+)\]|([\w.-]+))(?::(\d{1,5}))?$/.exec(given) ?? [];
  // Digits and dots that are no address are a slip, or a port alone.
  const isHost = isIP(ipv6) === 6 || isIP(name) === 4 || /[a-z]/i.test(name);
  if (!isHost || Number(port) > 0xffff) return undefined;
  return { host: ipv6 || name, port: port === undefined ? undefined : Number(port) };
}

export const address = scalar("a host and port, such as 127.0.0.1:3868 or '[::1]:3868'", readAddress);

export const addressRange = scalar('an IP address, or a range such as 10.0.0.0/8', (given) => {
  const [, base = '', bits] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(given) ?? [];
  const most = isIP(base) === 4 ? 32 : 128;
  return isIP(base) && Number(bits ?? most) <= most ? { base, bits: Number(bits ?? most) } : undefined;
});

/**
 * One of two forms, chosen by the look of the value, so that a fault is reported against the form that was meant.
 * The JSON Schema is made without a value, and gets both.
 */
export const either = <A extends Schema, B extends Schema>(
  isFirst: (given: unknown) => boolean,
  first: A,
  second: B,
) => v.lazy((given) => (given === undefined ? v.union([first, second]) : isFirst(given) ? first : second));

export const list = <Item extends Schema>(item: Item) =>
  v.array(item, ({ input }) => wrong(input, 'a list, with "- " before each entry'));

/** A list that has something in it, or one value that stands for a list of one. */
export const oneOrMore = <Item extends Schema>(item: Item) =>
  either(
    Array.isArray,
    v.pipe(list(item), v.minLength(1, 'the list is empty; put something in it, or remove the key')),
    v.pipe(
      item,
      v.transform((one: v.InferOutput<Item>) => [one]),
    ),
  );

/** A key whose entries have all been commented out has no value. */
export const listOrNothing = <Item extends Schema>(item: Item) =>
  either(
    isEmpty,
    v.pipe(
      v.nullable(v.literal('')),
      v.transform((): v.InferOutput<Item>[] => []),
    ),
    list(item),
  );

/** Valibot would take a list for an object, so that is refused first. */
const onlyMapping = <Inner extends Schema>(inner: Inner, wanted: string) =>
  v.lazy((given) =>
    given === undefined || isMapping(given) ? inner : v.never(({ input }) => wrong(input, wanted)),
  );

export function mapping<const Entries extends v.ObjectEntries>(entries: Entries) {
  const keys = Object.keys(entries);
  const inner = v.strictObject(entries, ({ input, expected }) => {
    if (expected !== 'never') return `it is missing; add ${expected}`;
    return `unknown key${didYouMean(String(input), keys) || `; the keys here are ${keys.join(', ')}`}`;
  });
  return onlyMapping(inner, `a mapping of keys and values, such as "${keys[0]}: …"`);
}

export const mappingOf = <Value extends Schema>(value: Value, wanted: string) =>
  onlyMapping(v.record(v.string(), value), wanted);

/** A mapping, or the value of its main key alone, which `expand` turns into that mapping. */
export const shortOrFull = <Short extends Schema, Full extends Schema>(
  short: Short,
  expand: (value: v.InferOutput<Short>) => v.InferOutput<Full>,
  full: Full,
) => either(isMapping, full, v.pipe(short, v.transform(expand)));

/** The description is what an editor shows. */
export const required = <Inner extends Schema>(inner: Inner, description: string) =>
  v.pipe(inner, v.description<v.InferOutput<Inner>, string>(description));

export const optional = <Inner extends Schema>(inner: Inner, description: string) =>
  v.optional(required(inner, description));
