import type { Packet } from '../../dictionaries/packet.js';
import type { Action } from '../model/actions.js';
import { Placement } from '../model/placement.js';
import type { SpawnOpt } from '../model/transport-options.js';
import type { Awaitable } from '../util/awaitable.js';
import type { Application } from './application.js';
import type { RequestSource } from './request-source.js';
import type { ServiceRuntime } from './service-runtime.js';

/** The stack's view of a {@link Placement}. */
export abstract class Placer extends Placement {
  /** Throws if the service cannot use it. */
  check(_service: ServiceRuntime): void {}
  /** Starts what it needs, ahead of the first request. */
  prepare(_service: ServiceRuntime): void {}
  /** Gives what the handler decided, or undefined if the handler is to run here. */
  abstract run(
    request: Packet,
    application: Application,
    source: RequestSource,
  ): Awaitable<Action> | undefined;
}

/** A placement that a function chooses is not known before its first request. */
export const placerIn = (spawnOpt: SpawnOpt | undefined): Placer | undefined =>
  spawnOpt instanceof Placer ? spawnOpt : undefined;
