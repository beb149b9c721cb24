/** `spawnOpt`: where an incoming request is handled. */
import type { Packet } from '../../dictionaries/packet.js';
import { type Action, Discard } from '../actions.js';
import type { Awaitable, PeerContext } from '../callbacks.js';
import type { Application } from '../service/application.js';
import type { ServiceRuntime } from '../service/service-runtime.js';
import type { Inlet } from '../traffic/inlet.js';

/** Somewhere else to run handlers, as `workerThreads` and `clusterNodes` give. */
export abstract class Placement {
  /** Which kind it is. */
  abstract readonly type: 'workerThreads' | 'clusterNodes';
  /** @internal Throws if the service cannot use it. */
  check(_service: ServiceRuntime): void {}
  /** @internal Starts what it needs, ahead of the first request. */
  prepare(_service: ServiceRuntime): void {}
  /** @internal Gives what the handler decided, or undefined if the handler is to run here. */
  abstract run(request: Packet, application: Application, inlet: Inlet): Awaitable<Action> | undefined;
}

/** A placement for every request, or a function that chooses one, discards, or returns nothing for "here". */
export type SpawnOpt =
  Placement | ((request: Packet, context: PeerContext) => Placement | Discard | undefined | void);

/** @internal Gives undefined if the handler is to run here. */
export function place(
  spawnOpt: SpawnOpt,
  request: Packet,
  application: Application,
  inlet: Inlet,
): Awaitable<Action> | undefined {
  const choice = typeof spawnOpt === 'function' ? spawnOpt(request, inlet.context) : spawnOpt;
  if (choice instanceof Placement) return choice.run(request, application, inlet);
  if (choice instanceof Discard) return choice;
  if (choice === undefined) return undefined;
  // It may be a promise, whose rejection must not end the process.
  Promise.resolve(choice).catch(() => {});
  throw new TypeError('spawnOpt must return a placement, discard() or nothing, and cannot be async');
}

/** Only a placement that is given directly is known before its first request. */
export const placementIn = (spawnOpt: SpawnOpt | undefined): Placement | undefined =>
  typeof spawnOpt === 'function' ? undefined : spawnOpt;
