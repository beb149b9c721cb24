/** Which peers a request may go to, and whose turn it is. */

import type { PeerFilter, RoutingOptions } from '../model/call-options.js';
import type { Destination } from '../model/callbacks.js';
import type { Link } from '../state/link.js';
import type { LinkIndex, PeerTable } from '../state/peer-table.js';
import { listOf } from '../util/merge.js';
import type { Ring } from '../util/ring.js';
import { applyFilter, hostIn, isPlain, matches, realmIn } from './filter.js';

/** A `redirect` turns a request away from its Destination-Host on purpose. A `route` only leads towards it. */
export type RouterChoice = 'route' | 'redirect';

/** A request in search of a link. */
export interface PeerSearch {
  readonly destination: Destination;
  readonly routing: RoutingOptions;
  /** Whether the link could take the request now. `named` if the `peer` option asked for it, `choice` if a router did. */
  accepts(link: Link, named: boolean, choice?: RouterChoice): boolean;
}

/** The link, if the filter names a host that has exactly one. Routers ask this on nearly every request. */
function soleLinkFor({ byHost, remote }: LinkIndex, filter: PeerFilter): Link | undefined {
  if (remote || typeof filter !== 'object' || !('host' in filter)) return undefined;
  // Keys are in lower case, as routers' names are. Any other name goes the general way.
  const links = filter.host ? byHost.get(filter.host) : undefined;
  return links?.size === 1 ? links.oldest : undefined;
}

/** The smallest ring that holds every match of the filter. */
function narrow(index: LinkIndex, filter: PeerFilter, destination: Destination): Ring<Link> | undefined {
  const host = hostIn(filter, destination);
  if (host !== undefined) return index.byHost.get(host);
  const realm = realmIn(filter, destination);
  return realm === undefined ? index.all : index.byRealm.get(realm);
}

function allMatching(index: LinkIndex, filter: PeerFilter, search: PeerSearch): Link[] {
  if (typeof filter === 'object' && 'any' in filter)
    return [...new Set(filter.any.flatMap((each) => allMatching(index, each, search)))];
  if (typeof filter === 'object' && 'first' in filter) {
    const first = filter.first.find((each) => hasMatch(index, each, search));
    return first === undefined ? [] : allMatching(index, first, search);
  }
  const pool = [...(narrow(index, filter, search.destination)?.members() ?? [])];
  if (index.remote)
    for (const link of narrow(index.remote, filter, search.destination)?.members() ?? []) pool.push(link);
  return applyFilter(
    filter,
    pool.filter((link) => search.accepts(link, false)),
    search.destination,
  );
}

/** Whether the filter lets through a link that could take the request. It uses up nobody's turn. */
export function hasMatch(index: LinkIndex, filter: PeerFilter, search: PeerSearch): boolean {
  const sole = soleLinkFor(index, filter);
  if (sole) return search.accepts(sole, false);
  if (typeof filter === 'object' && ('first' in filter || 'any' in filter)) {
    for (const each of 'first' in filter ? filter.first : filter.any)
      if (hasMatch(index, each, search)) return true;
    return false;
  }
  if (!isPlain(filter)) return allMatching(index, filter, search).length > 0;
  for (const link of narrow(index, filter, search.destination)?.members() ?? [])
    if (matches(filter, link, search.destination) && search.accepts(link, false)) return true;
  return index.remote !== undefined && hasMatch(index.remote, filter, search);
}

/** Every candidate, for `pickPeer`. Those that match Destination-Host and Destination-Realm come first. */
export function candidates(table: PeerTable, index: LinkIndex, search: PeerSearch): Link[] {
  const { destination, routing } = search;
  const { peer, filter = 'none' } = routing;
  if (peer !== undefined) {
    const named = listOf(peer).flatMap((each) => table.linkOf(each) ?? []);
    return applyFilter(
      filter,
      named.filter((link) => search.accepts(link, true)),
      destination,
    );
  }
  const found = allMatching(index, filter, search);
  if (!isPlain(filter)) return found;
  const isAddressed = (link: Link): boolean =>
    matches('host', link, destination) && matches('realm', link, destination);
  return [...found.filter(isAddressed), ...found.filter((link) => !isAddressed(link))];
}

/** The choice without `pickPeer`: peers take turns, among those that best match the destination. */
export function nextInTurn(table: PeerTable, index: LinkIndex, search: PeerSearch): Link | undefined {
  const { peer, filter = 'none' } = search.routing;
  if (peer !== undefined) return candidates(table, index, search)[0];
  return nextMatching(index, filter, search);
}

function nextMatching(index: LinkIndex, filter: PeerFilter, search: PeerSearch): Link | undefined {
  const sole = soleLinkFor(index, filter);
  if (sole) return search.accepts(sole, false) ? sole : undefined;
  if (typeof filter === 'object' && ('first' in filter || 'any' in filter)) {
    for (const each of 'first' in filter ? filter.first : filter.any) {
      const link = nextMatching(index, each, search);
      if (link) return link;
    }
    return undefined;
  }
  if (!isPlain(filter)) {
    const found = allMatching(index, filter, search);
    const local = index.remote && found.filter(({ peer }) => peer.node === undefined);
    const best = local?.length ? local : found;
    return best[index.turn++ % best.length];
  }
  const local = nextPlain(index, filter, search);
  if (!index.remote) return local;
  // Another node's peer costs a hop, so it must be the better match.
  const remote = nextPlain(index.remote, filter, search);
  return fit(remote, search.destination) > fit(local, search.destination) ? remote : local;
}

function fit(link: Link | undefined, { host, realm }: Destination): number {
  if (!link) return 0;
  if (link.hostKey === host) return 3;
  return link.realmKey === realm ? 2 : 1;
}

function nextPlain(index: LinkIndex, filter: PeerFilter, search: PeerSearch): Link | undefined {
  const { destination } = search;
  const ring = narrow(index, filter, destination);
  if (!ring) return undefined;
  const { host, realm } = destination;
  return (
    (host === undefined ? undefined : nextOf(index.byHost.get(host), filter, search)) ??
    (realm === undefined || ring !== index.all
      ? undefined
      : nextOf(index.byRealm.get(realm), filter, search)) ??
    nextOf(ring, filter, search)
  );
}

function nextOf(ring: Ring<Link> | undefined, filter: PeerFilter, search: PeerSearch): Link | undefined {
  for (let left = ring?.size ?? 0; left > 0; left--) {
    const link = ring?.next();
    if (link && matches(filter, link, search.destination) && search.accepts(link, false)) return link;
  }
  return undefined;
}
