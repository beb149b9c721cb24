/** All that the rest of the stack knows of a cluster. Without one, none of this is called. */

import type { ChildSpec } from '../../supervision/index.js';
import type { Counters } from '../counters.js';
import type { Peer } from '../identity.js';
import type { Restriction } from '../options.js';
import type { Connection } from '../peer/connection.js';
import type { PeerActor } from '../peer/peer.js';
import type { ServiceRuntime } from '../service/service-runtime.js';

/** A service's view of its cluster. */
export interface ClusterInfo {
  /** This node's name. */
  node: string;
  /** Whether the broker is connected. */
  connected: boolean;
  /** The other nodes that run a service of this name. */
  nodes: string[];
  /** The peers that they share with it. */
  peers: Peer[];
}

/** @internal A node's part in a cluster. */
export interface ClusterNode {
  /** A child of the root supervisor. */
  readonly child: ChildSpec;
  join(service: ServiceRuntime): ClusterService;
}

/** @internal A service's part in a cluster. */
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
  defend(connection: Connection): void;
  /** Asks whether another node has a connection to this host. Ends in `admit`, or in `peer.refuse`. */
  claim(owner: PeerActor, remoteHost: string, restriction: Restriction, admit: () => void): void;
}
