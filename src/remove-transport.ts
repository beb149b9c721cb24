import { isDeepStrictEqual } from 'node:util';
import type { StopOptions } from '../actors/model/disconnect-options.js';
import type { TransportRef } from '../actors/model/identity.js';
import type { TransportOptions } from '../actors/model/transport-options.js';
import type { Registry } from '../actors/node/registry.js';
import { isThenable } from '../actors/util/awaitable.js';
import { anything, invalid, isRecord, mustBe, oneOf, shape } from '../actors/util/checks.js';
import { drainIn } from './options/call.js';
import { transportChecks } from './options/transport.js';

/**
 * Which transports to remove: one that `addTransport` returned, all (`true`) or none, those that a
 * function accepts, or those with this `type` and these options.
 */
export type TransportPredicate =
  | TransportRef
  | boolean
  | ((transport: TransportRef) => boolean)
  | ({ type?: TransportRef['type'] } & Partial<TransportOptions>);

const checkPattern = shape({
  ...Object.fromEntries(Object.keys(transportChecks).map((key) => [key, anything])),
  type: oneOf('listen', 'connect'),
});

function testOf(predicate: TransportPredicate): (ref: TransportRef, options: TransportOptions) => boolean {
  if (typeof predicate === 'function') {
    return (ref) => {
      const chosen = predicate(ref);
      // A promise is truthy, and would remove every transport.
      return isThenable(chosen) ? invalid('predicate cannot be async') : chosen;
    };
  }
  if (typeof predicate === 'boolean') return () => predicate;
  if (!isRecord(predicate))
    mustBe('predicate', 'a transport, true, false, a function or some options', predicate);
  if ('options' in predicate) return (ref) => ref === predicate;
  checkPattern(predicate, 'predicate');
  const { type, ...wanted } = predicate;
  return (ref, options) =>
    (type ?? ref.type) === ref.type &&
    Object.entries(wanted).every(([key, value]) => isDeepStrictEqual(Reflect.get(options, key), value));
}

/** @internal If the predicate throws, nothing is removed. */
export async function removeTransports(
  registry: Registry,
  name: string,
  predicate: TransportPredicate,
  options: StopOptions | undefined,
): Promise<TransportRef[]> {
  const test = testOf(predicate);
  const drain = drainIn(options);
  const chosen = [...registry.transports]
    .filter(([ref, given]) => ref.service === name && test(ref, given))
    .map(([ref]) => ref);
  await Promise.all(chosen.map((ref) => registry.removeTransport(ref, drain)));
  return chosen;
}
