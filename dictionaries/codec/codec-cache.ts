import type { Dictionary } from '../dictionary.js';
import base from '../generated/base.js';
import { Codec } from './codec.js';
import { type CodecOptions, checkDictionary, resolveOptions } from './options.js';
import { Context } from './schema.js';

const codecs = new WeakMap<Dictionary, Map<string, Codec>>();
const serials = new WeakMap<Dictionary, number>();
let lastSerial = 0;

function serialOf(dictionary: Dictionary): number {
  const serial = serials.get(dictionary) ?? ++lastSerial;
  serials.set(dictionary, serial);
  return serial;
}

function keyOf(given: Partial<CodecOptions> | undefined): string {
  const { common, avpDictionaries, ...plain } = resolveOptions(given);
  return `${Object.values(plain)};${common && serialOf(common)};${avpDictionaries.map(serialOf)}`;
}

const DEFAULT_KEY = keyOf(undefined);

/** The codec for a dictionary and options, built once. Keys that are not the codec's options are ignored. */
export function codecFor(dictionary: Dictionary, options?: Partial<CodecOptions>): Codec {
  checkDictionary(dictionary);
  const key = options === undefined ? DEFAULT_KEY : keyOf(options);
  let codec = codecs.get(dictionary)?.get(key);
  if (!codec) {
    codec = new Codec(dictionary, options);
    codecs.set(dictionary, (codecs.get(dictionary) ?? new Map<string, Codec>()).set(key, codec));
  }
  return codec;
}

/** The AVPs of these dictionaries and the base protocol. It is not cached, so that a reloaded dictionary can be freed. */
export const contextOf = (avpDictionaries: readonly Dictionary[]): Context =>
  new Context(base, base, resolveOptions({ avpDictionaries }));
