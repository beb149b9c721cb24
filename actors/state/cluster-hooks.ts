/** All that the rest of the stack knows of a cluster. Without one, none of this is called. */

import type { ChildSpec } from '../../supervision/index.js';
import type { ClusterInfo } from '../model/cluster-info.js';
import type { Counters } from '../model/counters.js';
import type { Claim } from '../model/messages.js';
import type { Restriction } from '../model/service-options.js';
import type { TransportSettings } from '../model/settings.js';
import type { Connection } from './connection.js';

/** A service's part in a cluster. */
export interface ClusterService {
  /** This node's name. */
  readonly node: string;
  /** A child of the service's supervisor. */
  readonly child: ChildSpec;
  /** The counts of requests sent over other nodes' connections. */
  readonly counters: Counters;
  /** A sentence on its state, for an error's message. */
  describe(): string;
  info(): ClusterInfo;
  peerUp(connection: Connection): void;
  peerDown(connection: Connection): void;
  /** It has turned out to be an agent. */
  peerChanged(connection: Connection): void;
  /** It has met a challenge, which may have come from another node. */
  defend(claim: Claim): void;
  /** Asks whether another node has a connection to this host. Ends in `admit`, or in `peer.refuse`. */
  claim(claim: Claim, settings: TransportSettings, restriction: Restriction, admit: () => void): void;
}
