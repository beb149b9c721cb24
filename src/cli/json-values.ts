/** Turns JSON into the values that the codec takes. What is wrong in other ways is left for it to report. */
import { isRecord } from '../../actors/util/checks.js';
import { bareAddressFormatOf } from '../../dictionaries/codec/bare-address.js';
import { checkKeys } from '../../dictionaries/codec/options.js';
import type { AvpDefinition } from '../../dictionaries/dictionary.js';
import { didYouMean } from '../../dictionaries/suggest.js';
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
  throw new Error(`${path} must be ${expected}`);
}

function bytesFrom(json: unknown, path: string): Buffer {
  if (isRecord(json) && typeof json.text === 'string') return Buffer.from(json.text);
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

const isAddressText = (json: unknown, avp: AvpDefinition): boolean =>
  typeof json === 'string' && bareAddressFormatOf(avp)?.data(json) !== undefined;

function valueFrom(json: unknown, avp: AvpDefinition, vocabulary: Vocabulary, path: string): unknown {
  if (avp.custom) return json;
  switch (avp.type) {
    case 'Grouped':
      return fieldsFrom(json, vocabulary, path);
    case 'OctetString':
      return isAddressText(json, avp) ? json : bytesFrom(json, path);
    case 'Time':
      return timeFrom(json, path);
    case 'Address':
      return isRecord(json) ? { ...json, data: bytesFrom(json.data, `${path}.data`) } : json;
    case 'Integer64':
    case 'Unsigned64':
      if (typeof json === 'string' && /^-?\d{1,30}$/.test(json)) return BigInt(json);
      return Number.isSafeInteger(json) ? json : refuse(path, 'an integer, in quotes if it is beyond 2^53');
    case 'Float32':
    case 'Float64':
      return typeof json === 'string' && /^(?:NaN|-?Infinity|-0)$/.test(json) ? Number(json) : json;
    case 'Enumerated':
    case 'Integer32':
    case 'Unsigned32':
      return integerFrom(json, avp, vocabulary, path);
    default:
      return json;
  }
}

function otherAvpFrom(json: unknown, vocabulary: Vocabulary, path: string): unknown {
  if (!isRecord(json)) return json;
  checkKeys(json, OTHER_AVP_KEYS, `key in ${path}:`);
  if (json.data !== undefined) return { ...json, data: bytesFrom(json.data, `${path}.data`) };
  const avp = vocabulary.avp(String(json.name));
  return avp ? { name: avp.name, value: valueFrom(json.value, avp, vocabulary, `${path}.value`) } : json;
}

/** The AVPs of a message or a group. */
export function fieldsFrom(json: unknown, vocabulary: Vocabulary, path: string): Record<string, unknown> {
  if (!isRecord(json)) refuse(path, 'an object of AVPs by name');
  if (path.split('.').length > DEEPEST) throw new Error(`groups are nested more than ${DEEPEST} deep`);
  const entries = Object.entries(json).map(([name, given]) => {
    const avp = vocabulary.avp(name);
    const convert = (each: unknown, place: string): unknown => {
      if (name === 'AVP') return otherAvpFrom(each, vocabulary, place);
      return avp ? valueFrom(each, avp, vocabulary, place) : each;
    };
    if (!Array.isArray(given)) return [name, convert(given, `${path}.${name}`)];
    return [name, given.map((each, index) => convert(each, `${path}.${name}[${index}]`))];
  });
  return Object.fromEntries(entries);
}
