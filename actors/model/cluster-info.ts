import type { Peer } from './identity.js';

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
