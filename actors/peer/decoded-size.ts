const SLOT = 8;
const OBJECT = 24;
/** A Buffer is a view, with several fields of its own. */
const VIEW = 96;
/** An array that grew by `push` has room for at least this many. */
const ARRAY_ROOM = 16;

/** Roughly the heap that a decoded value's objects take. The bytes of text and Buffers are left out. */
export function decodedSize(value: unknown, seen?: Set<object>): number {
  if (typeof value === 'number' || value === undefined) return SLOT;
  if (typeof value !== 'object' || value === null) return SLOT + OBJECT;
  if (value instanceof Uint8Array) return SLOT + VIEW;
  if (seen?.has(value)) return SLOT;
  seen?.add(value);
  let size = SLOT + OBJECT;
  if (Array.isArray(value)) {
    if (value.length > 0) size += SLOT * ARRAY_ROOM;
    for (const each of value) size += decodedSize(each, seen);
  } else for (const key in value) size += decodedSize(Reflect.get(value, key), seen);
  return size;
}

/** The same for a message with custom codecs' values, which may refer to themselves, be very deep, or throw. */
export function guardedSize(value: unknown): number {
  const seen = new Set<object>();
  try {
    return decodedSize(value, seen);
  } catch {
    return seen.size * (SLOT + OBJECT);
  }
}
