import type { Actor } from '../../supervision/index.js';
import type { Broker } from './broker.js';

export type BrokerMessage =
  | { type: 'broker.connect' }
  /** This connection has closed or does not work, and a new one is wanted. */
  | { type: 'broker.lost'; broker: Broker; cause: unknown };

export type BrokerChanged = { type: 'cluster.review' };

/** The table of a node's one connection to the broker, which all its services read. */
export class BrokerStatus {
  // Written by the broker actor.
  actor: Actor<BrokerMessage> | undefined;
  broker: Broker | undefined;
  /** Why there is no connection. Undefined while there is one, and during the first attempt. */
  outage: string | undefined;

  /** Told of each change. Each service's cluster actor adds and removes itself. */
  readonly subscribers = new Set<Pick<Actor<BrokerChanged>, 'send'>>();
}
