// Custom codecs, for dictionaries loaded at run time. Generated modules carry their own copy of this lookup.
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type { CustomCodec } from '../dictionary.js';
import { specifiersOf } from './generate-module.js';
import type { CodecReference, ScopedAvp } from './scope.js';
import { exportNameOf } from './to-dictionary.js';

/** Gives a function that loads the AVP's codec. `given` stands in for the module's name, or for the module. */
export function linkCodec(
  avp: ScopedAvp,
  reference: CodecReference,
  given?: string | object,
): () => CustomCodec {
  const name = typeof given === 'string' ? given : reference.module;
  const needs = `${avp.name} needs the codec module "${name}"`;
  const from = resolve(reference.source.path ?? 'dictionary.dia');
  const loadModule = (): object => {
    const load = createRequire(from);
    const path = specifiersOf(name).find((specifier) => {
      try {
        return load.resolve(specifier);
      } catch {
        return false;
      }
    });
    if (!path) throw new Error(`${needs}, which was not found from ${from}`);
    return Object(load(path));
  };
  return () => {
    const exports = typeof given === 'object' ? given : loadModule();
    const key = exportNameOf(avp, reference);
    const holders: object[] = [exports, Object(Reflect.get(exports, 'default'))];
    const codec: unknown = Reflect.get(holders.find((holder) => Object.hasOwn(holder, key)) ?? {}, key);
    if (isCodec(codec)) return codec;
    throw new Error(`${needs} to export "${key}" with encode and decode functions`);
  };
}

function isCodec(value: unknown): value is CustomCodec {
  const { encode, decode } = Object(value);
  return typeof encode === 'function' && typeof decode === 'function';
}
