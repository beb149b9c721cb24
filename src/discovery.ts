/** Finds peers in DNS, and keeps connections to them: RFC 6733 5.2 and RFC 6408. */

export { type Discovery, discover } from './discovery/discovery.js';
export type { DiscoveryOptions } from './discovery/options.js';
export type { DiscoveredPeer } from './discovery/pool.js';
