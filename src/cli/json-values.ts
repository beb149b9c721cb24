/** Turns JSON or YAML into the values that the codec takes. What is wrong in other ways is left for it to report. */
import { bareAddressFormatOf } from '../../dictionaries/codec/bare-address.js';
import { checkKeys } from '../../dictionaries/codec/options.js';
import type { AvpDefinition } from '../../dictionaries/dictionary.js';
import { didYouMean } from '../../dictionaries/suggest.js';
import { asText, at, isMapping, pathTo, resolved, Unquoted, ValueError } from './document.js';
import type { Vocabulary } from './vocabulary.js';

const OTHER_AVP_KEYS = [
  'name',
  'value',
  'code',
  'vendorId',
  'isMandatory',
  'needEncryption',
  'data',
  'type',
  'avps',
];
/** Beyond what the codec takes, and well within the stack. */
const DEEPEST = 100;

function refuse(path: string, expected: string): never {
  throw new ValueError(path, `${path} must be ${expected}`);
}

/** As `checkKeys`, but the fault is at the key. */
export function checkKeysAt(json: object, known: readonly string[], path: string): void {
  const what = path === '' ? 'key' : `key in ${path}:`;
  for (const key of Object.keys(json)) at(pathTo(path, key), () => checkKeys({ [key]: true }, known, what));
}

/** `Name:` in YAML, with nothing after it. */
const isLeftEmpty = (json: unknown): boolean => json instanceof Unquoted && json.text === '';

function bytesFrom(given: unknown, path: string): Buffer {
  const json = asText(given);
  const text = isMapping(json) && asText(json.text);
  if (typeof text === 'string') return Buffer.from(text);
  const digits = typeof json === 'string' ? json.replace(/^0x|[\s:]/gi, '') : '?';
  if (digits.length % 2 === 0 && !/[^\da-f]/i.test(digits)) return Buffer.from(digits, 'hex');
  return refuse(path, 'bytes: a string of hex, or { "text": "…" }');
}

function timeFrom(json: unknown, path: string): Date {
  const [text, day] =
    /^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d(?::[\d.]+)?(?:Z|[+-]\d\d:?\d\d)$/.exec(String(json)) ?? [];
  const time = new Date(text ?? Number.NaN);
  // Date rolls 30 February over into March.
  if (!Number.isNaN(time.getTime()) && new Date(day ?? '').toISOString().startsWith(day ?? '')) return time;
  return refuse(path, 'a time with its zone, such as "2030-01-31T12:00:00Z"');
}

function integerFrom(json: unknown, { name }: AvpDefinition, vocabulary: Vocabulary, path: string): unknown {
  if (typeof json !== 'string') return json;
  if (/^-?\d+$/.test(json)) return Number(json);
  const labels = new Map(vocabulary.labels(name));
  const expected = labels.size > 0 ? `a number or a label${didYouMean(json, labels.keys())}` : 'a number';
  return labels.get(json) ?? refuse(path, expected);
}

function bigIntegerFrom(given: unknown, path: string): unknown {
  const text = asText(given);
  if (typeof text === 'string' && /^(?:-?\d{1,30}|0x[\da-f]{1,16})$/i.test(text)) return BigInt(text);
  const json = resolved(given);
  return Number.isSafeInteger(json) ? json : refuse(path, 'an integer, in quotes if it is beyond 2^53');
}

const withBytes = (json: Record<string, unknown>, path: string): object => ({
  ...Object(resolved(json)),
  data: bytesFrom(json.data, `${path}.data`),
});

const isAddressText = (json: unknown, avp: AvpDefinition): boolean =>
  typeof json === 'string' && bareAddressFormatOf(avp)?.data(json) !== undefined;

function valueFrom(given: unknown, avp: AvpDefinition, vocabulary: Vocabulary, path: string): unknown {
  if (avp.custom) return resolved(given);
  if (avp.type === 'Grouped') return fieldsFrom(isLeftEmpty(given) ? {} : given, vocabulary, path);
  if (isLeftEmpty(given)) refuse(path, 'given a value');
  const json = resolved(given);
  switch (avp.type) {
    case 'OctetString':
      return isAddressText(json, avp) ? json : bytesFrom(given, path);
    case 'Time':
      return timeFrom(json, path);
    case 'Address':
      return isMapping(given) ? withBytes(given, path) : asText(given);
    case 'Integer64':
    case 'Unsigned64':
      return bigIntegerFrom(given, path);
    case 'Float32':
    case 'Float64':
      return typeof json === 'string' && /^(?:NaN|-?Infinity|-0)$/.test(json) ? Number(json) : json;
    case 'Enumerated':
    case 'Integer32':
    case 'Unsigned32':
      return integerFrom(typeof json === 'boolean' ? asText(given) : json, avp, vocabulary, path);
    default:
      return given instanceof Unquoted ? given.text : json;
  }
}

function otherAvpFrom(json: unknown, vocabulary: Vocabulary, path: string): unknown {
  if (!isMapping(json)) return resolved(json);
  checkKeysAt(json, OTHER_AVP_KEYS, path);
  if (json.data !== undefined) return withBytes(json, path);
  const avp = vocabulary.avp(String(json.name));
  return avp
    ? { name: avp.name, value: valueFrom(json.value, avp, vocabulary, `${path}.value`) }
    : resolved(json);
}

/** The AVPs of a message or a group. */
export function fieldsFrom(json: unknown, vocabulary: Vocabulary, path: string): Record<string, unknown> {
  if (!isMapping(json)) refuse(path, 'an object of AVPs by name');
  if (path.split('.').length > DEEPEST) throw new Error(`groups are nested more than ${DEEPEST} deep`);
  const entries = Object.entries(json).map(([name, given]) => {
    const avp = vocabulary.avp(name);
    const convert = (each: unknown, place: string): unknown => {
      if (name === 'AVP') return otherAvpFrom(each, vocabulary, place);
      return avp ? valueFrom(each, avp, vocabulary, place) : resolved(each);
    };
    if (!Array.isArray(given)) return [name, convert(given, `${path}.${name}`)];
    return [name, given.map((each, index) => convert(each, `${path}.${name}[${index}]`))];
  });
  return Object.fromEntries(entries);
}
