/** Type guards, for data that comes from another node. */
import { isRecord } from './checks.js';

export type Guard<T> = (value: unknown) => value is T;
export type Guarded<G> = G extends Guard<infer T> ? T : never;

export const isBoolean = (value: unknown): value is boolean => typeof value === 'boolean';
export const isText = (value: unknown): value is string => typeof value === 'string';
export const isName = (value: unknown): value is string =>
  isText(value) && value !== '' && value.length <= 255;
export const isNumber = (value: unknown): value is number => Number.isFinite(value);
export const isCount = (value: unknown): value is number =>
  isNumber(value) && Number.isSafeInteger(value) && value >= 0;

export const optional =
  <T>(guard: Guard<T>): Guard<T | undefined> =>
  (value): value is T | undefined =>
    value === undefined || guard(value);

export const listWhere =
  <T>(guard: Guard<T>): Guard<T[]> =>
  (value): value is T[] =>
    Array.isArray(value) && value.every(guard);

/** Other keys are let through, so that a later release can add some. */
export function recordOf<Fields extends Record<string, Guard<unknown>>>(
  fields: Fields,
): Guard<{ [Key in keyof Fields]: Guarded<Fields[Key]> }> {
  const entries = Object.entries(fields);
  return (value): value is { [Key in keyof Fields]: Guarded<Fields[Key]> } =>
    isRecord(value) && entries.every(([key, guard]) => guard(value[key]));
}
