/** The stack's own copies of options. What has an identity, such as a dictionary, a peer or `state`, is shared. */
import type { RoutingOptions } from '../../actors/model/call-options.js';
import type { UntypedApplication, UntypedServiceOptions } from '../../actors/model/service-options.js';
import { isTransport } from '../../actors/model/transport.js';
import type { SharedOptions, TransportOptions } from '../../actors/model/transport-options.js';
import { snapshot } from '../../actors/util/snapshot.js';

export function copyRouting<Options extends RoutingOptions>(options: Options): Options {
  const copy = { ...options };
  if (typeof options.filter === 'object') copy.filter = snapshot(options.filter);
  if (Array.isArray(options.peer)) copy.peer = [...options.peer];
  return copy;
}

/** Only the keys that `options` has, since a pattern of `removeTransport` compares them. */
function copyWithout<Options extends SharedOptions>(options: Options, shared: readonly string[]): Options {
  const copy = { ...options };
  for (const [key, value] of Object.entries(options)) {
    if (!shared.includes(key) && key !== 'avpDictionaries') Reflect.set(copy, key, snapshot(value));
  }
  if (options.avpDictionaries) copy.avpDictionaries = [...options.avpDictionaries];
  return copy;
}

export function copyTransportOptions(options: TransportOptions): TransportOptions {
  const copy = copyWithout(options, ['listen', 'connect', 'private']);
  const key = options.listen ? 'listen' : 'connect';
  const copyOne = (each: object): object => (isTransport(each) ? each : { ...each });
  const given = options[key] ?? [];
  Reflect.set(copy, key, Array.isArray(given) ? given.map(copyOne) : copyOne(given));
  return copy;
}

/** An application may be an instance of a class, so its callbacks keep their `this`. */
function copyApplication(given: UntypedApplication, service: () => unknown): UntypedApplication {
  const actor = given.actor?.bind(given);
  const { dictionary, state, callMutatesState, answerErrors, requestErrors, routers, handleRequest } = given;
  return {
    dictionary,
    state,
    callMutatesState,
    answerErrors,
    requestErrors,
    routers: routers && [...routers],
    handleRequest: typeof handleRequest === 'object' ? { ...handleRequest } : handleRequest,
    actor: actor && ((context) => actor({ ...context, service: service() })),
    peerUp: given.peerUp?.bind(given),
    peerDown: given.peerDown?.bind(given),
    pickPeer: given.pickPeer?.bind(given),
    prepareRequest: given.prepareRequest?.bind(given),
    prepareRetransmit: given.prepareRetransmit?.bind(given),
    handleAnswer: given.handleAnswer?.bind(given),
    handleError: given.handleError?.bind(given),
  };
}

/** @param service Gives the service as its user sees it, which the actors know nothing of. */
export function copyServiceOptions(
  options: UntypedServiceOptions,
  service: () => unknown,
): UntypedServiceOptions {
  const applications = Object.entries(options.applications).map(([alias, each]) => [
    alias,
    copyApplication(each, service),
  ]);
  return { ...copyWithout(options, ['applications']), applications: Object.fromEntries(applications) };
}
