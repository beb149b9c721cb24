import type { PeerFilter } from '../model/call-options.js';
import type { Destination } from '../model/callbacks.js';
import { identityKey } from '../model/identity.js';
import type { Link } from '../state/link.js';

/** The host that a filter insists on, if it does. An empty name matches every host. */
export function hostIn(filter: PeerFilter, destination: Destination): string | undefined {
  if (typeof filter !== 'object') return filter === 'host' ? destination.host : undefined;
  if ('all' in filter) return filter.all.map((each) => hostIn(each, destination)).find(Boolean);
  return 'host' in filter && filter.host ? identityKey(filter.host) : undefined;
}

export function realmIn(filter: PeerFilter, destination: Destination): string | undefined {
  if (typeof filter !== 'object') return filter === 'realm' ? destination.realm : undefined;
  if ('all' in filter) return filter.all.map((each) => realmIn(each, destination)).find(Boolean);
  return 'realm' in filter && filter.realm ? identityKey(filter.realm) : undefined;
}

/** Whether a filter judges each peer alone, with no order among its matches. */
export function isPlain(filter: PeerFilter): boolean {
  if (typeof filter !== 'object') return true;
  if ('neg' in filter) return isPlain(filter.neg);
  return 'all' in filter ? filter.all.every(isPlain) : !('first' in filter || 'any' in filter);
}

/** For plain filters. */
export function matches(filter: PeerFilter, link: Link, destination: Destination): boolean {
  if (typeof filter === 'function') {
    try {
      return filter(link.peer) === true;
    } catch {
      return false;
    }
  }
  if (typeof filter === 'object' && 'neg' in filter) return !matches(filter.neg, link, destination);
  if (typeof filter === 'object' && 'all' in filter)
    return filter.all.every((each) => matches(each, link, destination));
  return (
    (hostIn(filter, destination) ?? link.hostKey) === link.hostKey &&
    (realmIn(filter, destination) ?? link.realmKey) === link.realmKey
  );
}

/** The links that any filter lets through, in its order. */
export function applyFilter(filter: PeerFilter, links: Link[], destination: Destination): Link[] {
  if (typeof filter !== 'object' || 'host' in filter || 'realm' in filter) {
    return links.filter((link) => matches(filter, link, destination));
  }
  if ('neg' in filter) {
    const excluded = new Set(applyFilter(filter.neg, links, destination));
    return links.filter((link) => !excluded.has(link));
  }
  if ('all' in filter)
    return filter.all.reduce((rest: Link[], each) => applyFilter(each, rest, destination), links);
  if ('any' in filter)
    return [...new Set(filter.any.flatMap((each) => applyFilter(each, links, destination)))];
  for (const each of filter.first) {
    const found = applyFilter(each, links, destination);
    if (found.length > 0) return found;
  }
  return [];
}
