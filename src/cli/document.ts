/** What the JSON and YAML readers give, and how a fault in it is placed. */
import { isRecord } from '../../actors/util/checks.js';

export interface Document {
  readonly value: unknown;
  /** Where each key and array item starts in the text, by a path such as `msg.Subscription-Id[0]`. */
  readonly offsets: ReadonlyMap<string, number>;
}

export const GIVEN_TWICE = 'is given twice; a repeated AVP takes an array';
export const SECOND_MESSAGE = 'a second message starts here; give one';

export function pathTo(parent: string, step: string | number): string {
  if (typeof step === 'number') return `${parent}[${step}]`;
  return parent === '' ? step : `${parent}.${step}`;
}

export function placeIn(text: string, offset: number): string {
  const lines = text.slice(0, offset).split('\n');
  return `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
}

/** Something is wrong with the value at `path`. */
export class ValueError extends Error {
  constructor(
    readonly path: string,
    message: string,
  ) {
    super(message);
  }
}

/** Names `path` as the place of whatever `work` throws. */
export function at<T>(path: string, work: () => T): T {
  try {
    return work();
  } catch (thrown) {
    throw thrown instanceof Error ? new ValueError(path, thrown.message) : thrown;
  }
}

/** A word of YAML that reads as a number, a boolean or null. Its AVP's type decides, since an IMSI is text. */
export class Unquoted {
  constructor(
    readonly text: string,
    readonly value: unknown,
  ) {}
}

export const asText = (json: unknown): unknown => (json instanceof Unquoted ? json.text : json);

/** With each unquoted word as YAML itself would have it. */
export function resolved(json: unknown): unknown {
  if (json instanceof Unquoted) return json.value;
  if (Array.isArray(json)) return json.map(resolved);
  if (!isRecord(json)) return json;
  return Object.fromEntries(Object.entries(json).map(([key, value]) => [key, resolved(value)]));
}

/** Whether it was written as an object. */
export const isMapping = (json: unknown): json is Record<string, unknown> =>
  isRecord(json) && !(json instanceof Unquoted);
