/** Which peers a request may go to, and whose turn it is. */
import type { Destination } from '../callbacks.js';
import type { PeerFilter, RoutingOptions } from '../options.js';
import type { LinkIndex, PeerTable } from '../service/peer-table.js';
import type { Ring } from '../service/ring.js';
import { listOf } from '../settings.js';
import { applyFilter, hostIn, isPlain, matches, realmIn } from './filter.js';
import type { Link } from './link.js';

/** A `redirect` turns a request away from its Destination-Host on purpose. A `route` only leads towards it. */
export type RouterChoice = 'route' | 'redirect';

/** A request in search of a link. */
export interface Seeker {
  readonly destination: Destination;
  readonly routing: RoutingOptions;
  /** Whether the link could take the request now. `named` if the `peer` option asked for it, `choice` if a router did. */
  accepts(link: Link, named: boolean, choice?: RouterChoice): boolean;
}

/** The smallest ring that holds every match of the filter. */
function narrow(index: LinkIndex, filter: PeerFilter, destination: Destination): Ring<Link> | undefined {
  const host = hostIn(filter, destination);
  if (host !== undefined) return index.byHost.get(host);
  const realm = realmIn(filter, destination);
  return realm === undefined ? index.all : index.byRealm.get(realm);
}

function allMatching(index: LinkIndex, filter: PeerFilter, seeker: Seeker): Link[] {
  if (typeof filter === 'object' && 'any' in filter)
    return [...new Set(filter.any.flatMap((each) => allMatching(index, each, seeker)))];
  if (typeof filter === 'object' && 'first' in filter) {
    const first = filter.first.find((each) => hasMatch(index, each, seeker));
    return first === undefined ? [] : allMatching(index, first, seeker);
  }
  const pool = [...(narrow(index, filter, seeker.destination)?.members() ?? [])];
  if (index.remote)
    for (const link of narrow(index.remote, filter, seeker.destination)?.members() ?? []) pool.push(link);
  return applyFilter(
    filter,
    pool.filter((link) => seeker.accepts(link, false)),
    seeker.destination,
  );
}

/** Whether the filter lets through a link that could take the request. It uses up nobody's turn. */
export function hasMatch(index: LinkIndex, filter: PeerFilter, seeker: Seeker): boolean {
  if (typeof filter === 'object' && ('first' in filter || 'any' in filter)) {
    for (const each of 'first' in filter ? filter.first : filter.any)
      if (hasMatch(index, each, seeker)) return true;
    return false;
  }
  if (!isPlain(filter)) return allMatching(index, filter, seeker).length > 0;
  for (const link of narrow(index, filter, seeker.destination)?.members() ?? [])
    if (matches(filter, link, seeker.destination) && seeker.accepts(link, false)) return true;
  return index.remote !== undefined && hasMatch(index.remote, filter, seeker);
}

/** Every candidate, for `pickPeer`. Those that match Destination-Host and Destination-Realm come first. */
export function candidates(table: PeerTable, index: LinkIndex, seeker: Seeker): Link[] {
  const { destination, routing } = seeker;
  const { peer, filter = 'none' } = routing;
  if (peer !== undefined) {
    const named = listOf(peer).flatMap((each) => table.linkOf(each) ?? []);
    return applyFilter(
      filter,
      named.filter((link) => seeker.accepts(link, true)),
      destination,
    );
  }
  const found = allMatching(index, filter, seeker);
  if (!isPlain(filter)) return found;
  const isAddressed = (link: Link): boolean =>
    matches('host', link, destination) && matches('realm', link, destination);
  return [...found.filter(isAddressed), ...found.filter((link) => !isAddressed(link))];
}

/** The choice without `pickPeer`: peers take turns, among those that best match the destination. */
export function nextInTurn(table: PeerTable, index: LinkIndex, seeker: Seeker): Link | undefined {
  const { peer, filter = 'none' } = seeker.routing;
  if (peer !== undefined) return candidates(table, index, seeker)[0];
  return nextMatching(index, filter, seeker);
}

function nextMatching(index: LinkIndex, filter: PeerFilter, seeker: Seeker): Link | undefined {
  if (typeof filter === 'object' && ('first' in filter || 'any' in filter)) {
    for (const each of 'first' in filter ? filter.first : filter.any) {
      const link = nextMatching(index, each, seeker);
      if (link) return link;
    }
    return undefined;
  }
  if (!isPlain(filter)) {
    const found = allMatching(index, filter, seeker);
    const local = index.remote && found.filter(({ peer }) => peer.node === undefined);
    const best = local?.length ? local : found;
    return best[index.turn++ % best.length];
  }
  const local = nextPlain(index, filter, seeker);
  if (!index.remote) return local;
  // Another node's peer costs a hop, so it must be the better match.
  const remote = nextPlain(index.remote, filter, seeker);
  return fit(remote, seeker.destination) > fit(local, seeker.destination) ? remote : local;
}

function fit(link: Link | undefined, { host, realm }: Destination): number {
  if (!link) return 0;
  if (link.hostKey === host) return 3;
  return link.realmKey === realm ? 2 : 1;
}

function nextPlain(index: LinkIndex, filter: PeerFilter, seeker: Seeker): Link | undefined {
  const { destination } = seeker;
  const ring = narrow(index, filter, destination);
  if (!ring) return undefined;
  const { host, realm } = destination;
  return (
    (host === undefined ? undefined : nextOf(index.byHost.get(host), filter, seeker)) ??
    (realm === undefined || ring !== index.all
      ? undefined
      : nextOf(index.byRealm.get(realm), filter, seeker)) ??
    nextOf(ring, filter, seeker)
  );
}

function nextOf(ring: Ring<Link> | undefined, filter: PeerFilter, seeker: Seeker): Link | undefined {
  for (let left = ring?.size ?? 0; left > 0; left--) {
    const link = ring?.next();
    if (link && matches(filter, link, seeker.destination) && seeker.accepts(link, false)) return link;
  }
  return undefined;
}
