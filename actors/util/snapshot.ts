/** Copies of values that their owner may change, or that may keep something larger alive. */

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

function copy(value: unknown, copies: Map<object, unknown>): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (copies.has(value)) return copies.get(value);
  if (value instanceof Date) return new Date(value);
  if (value instanceof Uint8Array) {
    // Outside Node's pool, so that a copy that is kept long does not keep its neighbours.
    const bytes = new Uint8Array(value);
    return Buffer.isBuffer(value) ? Buffer.from(bytes.buffer) : bytes;
  }
  if (!Array.isArray(value) && !isPlainObject(value)) return value;
  const result: object = Array.isArray(value) ? [...value] : { ...value };
  copies.set(value, result);
  for (const [key, each] of Object.entries(result)) Reflect.set(result, key, copy(each, copies));
  return result;
}

/**
 * A deep copy of plain objects, arrays, bytes and dates. Functions and instances of other classes are
 * shared, since their identity is what matters.
 */
export function snapshot<T>(value: T): T;
export function snapshot(value: unknown): unknown {
  return copy(value, new Map());
}

/** The same text in storage of its own. In V8 a part of a string keeps the whole of it alive. */
export const detached = (text: string): string => structuredClone(text);

/** The most that a text can take: V8 uses two bytes for every character if any needs them. */
export const bytesOfText = (text: string): number => 2 * text.length;
