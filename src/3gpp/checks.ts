/** No message here repeats a value, since it may identify a subscriber and errors are logged. */
import { describe } from '../../dictionaries/codec/write-value.js';
import { DiameterError } from '../../dictionaries/error.js';

export function cannotEncode(what: string, why: string): never {
  throw new DiameterError('encode', `Cannot encode ${what}: ${why}`);
}

export function cannotDecode(what: string, why: string): never {
  throw new DiameterError('decode', `Cannot decode ${what}: ${why}`);
}

/** The same memory as a Buffer, if it is bytes, and of one of these lengths where any are given. */
export function bytesOf(what: string, data: Uint8Array, ...lengths: number[]): Buffer {
  if (!(data instanceof Uint8Array)) cannotDecode(what, `expected bytes, got ${describe(data)}`);
  if (lengths.length > 0 && !lengths.includes(data.length))
    cannotDecode(what, `expected ${lengths.join(' or ')} bytes, got ${data.length}`);
  return Buffer.from(data.buffer, data.byteOffset, data.length);
}

export const matches = (pattern: RegExp, text: unknown): text is string =>
  typeof text === 'string' && pattern.test(text);
