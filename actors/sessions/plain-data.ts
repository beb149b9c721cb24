/** Copies of what goes into a record, which must be plain data of a bounded size. */
import { quote } from '../util/log.js';
import { isPlainObject } from '../util/snapshot.js';

/** A record has 32 levels, and needs a few itself. This also stops a cycle. */
const DEEPEST = 28;
/** About what a value takes besides its content. */
const BYTES_PER_VALUE = 16;

/** Copies values deeply, and adds up about how many bytes they take. */
export class DataCopier {
  bytes = 0;

  constructor(private readonly limit = Number.POSITIVE_INFINITY) {}

  /** Throws if the value is not plain data, or the total passes the limit. `name` is for that error. */
  copy<T>(value: T, name: string): T;
  copy(value: unknown, name: string): unknown {
    const copy = this.copyAt(value, name, name, 0);
    this.checkSize();
    return copy;
  }

  private copyAt(value: unknown, name: string, key: string, depth: number): unknown {
    this.bytes += BYTES_PER_VALUE + (typeof value === 'string' ? value.length : 0);
    if (typeof value === 'function' || typeof value === 'symbol') refuse(name, key, `a ${typeof value}`);
    if (typeof value !== 'object' || value === null) return value;
    if (depth >= DEEPEST) refuse(name, key, `a cycle, or more than ${DEEPEST} levels`);
    this.checkSize();
    if (isPlainObject(value)) return this.copyObject(value, name, depth);
    if (Array.isArray(value)) return value.map((each) => this.copyAt(each, name, key, depth + 1));
    if (value instanceof Date) return new Date(value);
    if (!(value instanceof Uint8Array)) refuse(name, key, `an instance of ${value.constructor?.name}`);
    this.bytes += value.length;
    // Outside Node's pool, and apart from the message that it came in, either of which it would keep alive.
    return Buffer.from(new Uint8Array(value).buffer);
  }

  private copyObject(value: Record<string, unknown>, name: string, depth: number): object {
    const copy: Record<string, unknown> = {};
    for (const key in value) {
      let each = value[key];
      // Most values are numbers, and the recursion cannot be inlined.
      if (typeof each === 'number') this.bytes += BYTES_PER_VALUE;
      else each = this.copyAt(each, name, key, depth + 1);
      this.bytes += key.length;
      // A key may be a peer's text, and assigning to this one would set the prototype.
      if (key === '__proto__')
        Object.defineProperty(copy, key, {
          value: each,
          enumerable: true,
          writable: true,
          configurable: true,
        });
      else copy[key] = each;
    }
    return copy;
  }

  private checkSize(): void {
    if (this.bytes > this.limit)
      throw new RangeError(
        `The session's state and answer take more than ${this.limit} bytes (maxSessionBytes)`,
      );
  }
}

function refuse(name: string, key: string, what: string): never {
  const place = key === name ? '' : ` at ${quote(key)}`;
  throw new TypeError(
    `${name} has ${what}${place}. Only plain objects, arrays, primitives, Buffers and Dates can be saved`,
  );
}
