import type { ActorSystem, RestartIntensity } from '../../supervision/index.js';
import type { Log } from '../util/log.js';
import type { Crashes } from './crashes.js';
import type { Identifiers } from './identifiers.js';

/** What a node lends to each of its services. */
export interface NodeResources {
  /** What `createDiameter` returned. */
  readonly owner: object;
  readonly system: ActorSystem;
  readonly log: Log;
  readonly identifiers: Identifiers;
  readonly crashes: Crashes;
  /** The intensity of every supervisor in the tree. */
  readonly restarts: RestartIntensity;
}
