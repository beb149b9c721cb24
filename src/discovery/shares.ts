/** From the weights of SRV records to those of a route. */

import type { RoutePeer } from '../routing/routing-table.js';
import type { Found } from './found.js';

const HEAVIEST = 65535;

/** An address, and the Origin-Host that answered there. */
export interface Reached {
  readonly found: Found;
  readonly host: string;
}

const recordOf = ({ protocol, name, port }: Found): string => `${protocol} ${name} ${port}`;

/** The hosts behind one record divide its weight. A host behind several records takes the best. */
export function routePeersOf(reached: readonly Reached[]): RoutePeer[] {
  const hostsOf = new Map<string, Set<string>>();
  for (const { found, host } of reached)
    hostsOf.set(recordOf(found), (hostsOf.get(recordOf(found)) ?? new Set<string>()).add(host));
  const shares = reached
    .map(({ found, host }) => ({
      host,
      priority: found.priority,
      share: found.weight / (hostsOf.get(recordOf(found))?.size ?? 1),
    }))
    .sort((a, b) => a.priority - b.priority || b.share - a.share || a.host.localeCompare(b.host));
  // RFC 2782 gives a weight of 0 a very small chance beside others, so the others are made as heavy as can be.
  const scale = Math.floor(HEAVIEST / Math.max(1, ...shares.map(({ share }) => share)));
  const peers = new Map<string, RoutePeer>();
  for (const { host, priority, share } of shares)
    if (!peers.has(host)) peers.set(host, { host, priority, weight: Math.max(1, Math.round(share * scale)) });
  return [...peers.values()];
}
