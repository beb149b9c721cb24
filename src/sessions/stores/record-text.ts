/**
 * A session record as text, for stores outside the process: `{"encoding":1,"record":…}`.
 * A value that JSON cannot hold is a string that begins with `~` and a letter for its type.
 */
import type { SessionRecord } from '../../../actors/sessions/store.js';
import { isRecord } from '../../../actors/util/checks.js';
import { quote } from '../../../actors/util/log.js';
import { isPlainObject } from '../../../actors/util/snapshot.js';
import { messageOf } from '../../../dictionaries/error.js';

const ENCODING = 1;
const MARK = '~';
/** Above the 32 levels that a record may have. It ends a cycle before the stack does. */
const MOST_LEVELS = 64;
const SPECIAL_NUMBERS = ['NaN', 'Infinity', '-Infinity', '-0'];

const mapValues = (object: object, change: (value: unknown, key: string) => unknown): object =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));

function toJson(value: unknown, path: string[]): unknown {
  if (value === null || typeof value === 'boolean') return value;
  if (value === undefined) return '~u';
  if (typeof value === 'string') return value.startsWith(MARK) ? MARK + value : value;
  if (typeof value === 'bigint') return `~i${value}`;
  if (Object.is(value, -0)) return '~n-0';
  if (typeof value === 'number') return Number.isFinite(value) ? value : `~n${value}`;
  if (value instanceof Date) return `~d${value.getTime()}`;
  if (value instanceof Uint8Array) return `~b${Buffer.from(value).toString('base64')}`;
  if (path.length > MOST_LEVELS) throw new TypeError('A session record has a cycle, or is nested too deeply');
  const inner = (each: unknown, key: string | number): unknown => {
    path.push(String(key));
    const json = toJson(each, path);
    path.pop();
    return json;
  };
  if (Array.isArray(value)) return Array.from(value, inner);
  if (isPlainObject(value)) return mapValues(value, inner);
  throw new TypeError(`A session record can hold only plain data, which ${quote(path.join('.'))} is not`);
}

function fromMarked(text: string): unknown {
  const [type, rest] = [text[1], text.slice(2)];
  if (type === MARK) return text.slice(1);
  if (type === 'u' && rest === '') return undefined;
  if (type === 'i' && /^-?\d+$/.test(rest)) return BigInt(rest);
  if (type === 'n' && SPECIAL_NUMBERS.includes(rest)) return Number(rest);
  if (type === 'd' && /^(-?\d+|NaN)$/.test(rest)) return new Date(Number(rest));
  if (type === 'b') {
    // Node's decoder passes over what is not base64.
    const bytes = Buffer.from(rest, 'base64');
    if (bytes.toString('base64') === rest) return bytes;
  }
  throw new Error('it has a value of no known type');
}

function fromJson(json: unknown): unknown {
  if (typeof json === 'string') return json.startsWith(MARK) ? fromMarked(json) : json;
  if (Array.isArray(json)) return json.map(fromJson);
  return isRecord(json) ? mapValues(json, fromJson) : json;
}

export const isSessionRecord = (value: unknown): value is SessionRecord =>
  isRecord(value) &&
  typeof value.format === 'number' &&
  typeof value.deadline === 'number' &&
  typeof value.open === 'boolean' &&
  typeof value.host === 'string';

/** Undefined for what is not JSON. The parser's own message would put a subscriber's data in the log. */
export function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** One line of JSON. */
export const encodeRecord = (record: SessionRecord): string =>
  JSON.stringify({ encoding: ENCODING, record: toJson(record, []) });

/** `place` names the record in an error, so that an operator can find it. */
export function decodeRecord(text: string, place: () => string): SessionRecord {
  const stored = parsed(text);
  if (isRecord(stored) && typeof stored.encoding === 'number' && stored.encoding > ENCODING) {
    const versions = `its encoding is ${stored.encoding}, and this release reads ${ENCODING}`;
    throw new Error(`${place()} was written by a newer release of diameter-actors: ${versions}`);
  }
  try {
    if (!isRecord(stored) || stored.encoding !== ENCODING) throw new Error('it is not the JSON of a record');
    const record = fromJson(stored.record);
    if (!isSessionRecord(record)) throw new Error('it lacks its format, deadline, open or host');
    return record;
  } catch (cause) {
    throw new Error(`${place()} is damaged: ${messageOf(cause)}`);
  }
}
