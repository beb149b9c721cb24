/** The realm routing table of RFC 6733 2.7. */

import type { PeerFilter } from '../../actors/model/call-options.js';
import { identityKey, type Peer } from '../../actors/model/identity.js';
import type { RouteContext, Router } from '../../actors/model/router.js';
import { Result } from '../../actors/model/wire.js';
import {
  arrayOf,
  type Check,
  type Checks,
  integer,
  invalid,
  isRecord,
  satisfying,
  shape,
  text,
} from '../../actors/util/checks.js';
import { quote } from '../../actors/util/log.js';
import { listOf } from '../../actors/util/merge.js';
import { AvpCode, findText, resultCodeOf } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import { Tier } from './tier.js';

/** A next hop, by its Origin-Host. */
export interface RoutePeer {
  host: string;
  /** A host is used only when none with a lower number can be. Defaults to 1. */
  priority?: number | undefined;
  /** Its share of the requests, among hosts of its priority. Defaults to 1. */
  weight?: number | undefined;
}

/** One entry of a routing table. */
export interface Route {
  /** A Destination-Realm, or `*.example.net` for every realm under that. Without it, this is a default route. */
  realm?: string | undefined;
  /** An application id. Without it, the route is for any application. */
  application?: number | undefined;
  peers: readonly (string | RoutePeer)[];
}

/** Options of `routingTable`. */
export interface RoutingTableOptions {
  /** Result-Codes that send a request on to another peer of its route. Defaults to 3002 and 3004. */
  retryOn?: readonly number[] | undefined;
  /** No retry follows once a request has been sent to this many peers. Defaults to 3. */
  maxAttempts?: number | undefined;
}

interface Hop {
  readonly host: string;
  readonly priority: number;
  readonly weight: number;
}

/** All that has been said of one realm and application. Each list is in order of priority. */
interface Sources {
  readonly configured: readonly Hop[] | undefined;
  readonly added: readonly (readonly Hop[])[];
}

interface Entry extends Sources {
  /** In order of priority. */
  readonly hosts: readonly string[];
  readonly tiers: readonly Tier[];
}

type ByApplication = Map<number | undefined, Entry>;

const NOBODY: PeerFilter = { any: [] };
/** It matches no peer either, but only an empty list says that the realm has no route, which is 3003 and not 3002. */
const ROUTE_DOWN: PeerFilter = { any: [NOBODY] };
const LONGEST_DNS_NAME = 255;

const checkPeer = shape(
  { host: text, priority: integer(0, 65535), weight: integer(1, 65535) } satisfies Checks<RoutePeer>,
  ['host'],
);
const peer: Check = (value, path) => (typeof value === 'string' ? text : checkPeer)(value, path);
const realm = satisfying(
  "a realm such as 'example.net' or '*.example.net', or left out for a default route",
  (value) => typeof value === 'string' && /^(\*\.)?[^*]+$/.test(value),
);

export const checkPeers: Check = (value, path) => {
  arrayOf(peer)(value, path);
  const seen = new Set<string>();
  for (const each of listOf(value)) {
    const host = String(isRecord(each) ? each.host : each);
    if (seen.has(identityKey(host))) invalid(`${path} has ${quote(host)} twice`);
    seen.add(identityKey(host));
  }
};

const checkRoute = shape({ realm, application: integer(0), peers: checkPeers } satisfies Checks<Route>, [
  'peers',
]);
const checkRoutes = arrayOf(checkRoute);
export const tableChecks: Checks<RoutingTableOptions> = {
  retryOn: arrayOf(integer(3000)),
  maxAttempts: integer(1),
};
const checkOptions = shape(tableChecks);

function hopsOf({ peers }: Route): Hop[] {
  return peers
    .map((each): RoutePeer => (typeof each === 'string' ? { host: each } : each))
    .map(({ host, priority = 1, weight = 1 }) => ({ host, priority, weight }))
    .sort((a, b) => a.priority - b.priority);
}

function tiersOf(hops: readonly Hop[]): Tier[] {
  const priorities = [...new Set(hops.map(({ priority }) => priority))];
  return priorities.map((each) => new Tier(hops.filter(({ priority }) => priority === each)));
}

/** RFC 6733 5.2: configured peers are used before those that were discovered. */
function entryOf({ configured, added }: Sources): Entry {
  const first = configured ?? [];
  const seen = new Set(first.map(({ host }) => identityKey(host)));
  const rest = added
    .flat()
    .sort((a, b) => a.priority - b.priority)
    .filter(({ host }) => !seen.has(identityKey(host)) && seen.add(identityKey(host)));
  const hosts = Object.freeze([...first, ...rest].map(({ host }) => host));
  return { configured, added, hosts, tiers: [...tiersOf(first), ...tiersOf(rest)] };
}

const entryIn = (entries: ByApplication | undefined, applicationId: number): Entry | undefined =>
  entries?.get(applicationId) ?? entries?.get(undefined);

/** Made by {@link routingTable}. */
export class RoutingTable implements Router {
  #byRealm = new Map<string | undefined, ByApplication>();
  #hasWildcards = false;
  readonly #retryOn: ReadonlySet<number | undefined>;
  readonly #maxAttempts: number;

  /** @internal */
  constructor(routes: readonly Route[], options: RoutingTableOptions) {
    checkOptions(options, 'routingTable options');
    this.#retryOn = new Set(options.retryOn ?? [Result.UNABLE_TO_DELIVER, Result.TOO_BUSY]);
    this.#maxAttempts = options.maxAttempts ?? 3;
    this.replace(routes);
  }

  /**
   * Swaps in other routes, for every later choice of a peer. If they are wrong it throws, and the old ones stay.
   * What `add` gave stays too.
   */
  replace(routes: readonly Route[]): void {
    checkRoutes(routes, 'routes');
    const byRealm = new Map<string | undefined, ByApplication>();
    for (const [index, route] of routes.entries()) {
      const key = route.realm && identityKey(route.realm);
      const entries: ByApplication = byRealm.get(key) ?? new Map();
      if (entries.has(route.application))
        invalid(`routes[${index}] has the realm and application of an earlier route`);
      byRealm.set(key, entries.set(route.application, entryOf({ configured: hopsOf(route), added: [] })));
    }
    const old = this.#byRealm;
    this.#byRealm = byRealm;
    this.#hasWildcards = routes.some((route) => route.realm?.startsWith('*'));
    for (const [realm, entries] of old)
      for (const [application, { added }] of entries)
        if (added.length > 0) this.#changeAdded(realm, application, () => added);
  }

  /**
   * Adds a route that was learned at run time, and returns a function that removes it. If the table has a route for
   * the same realm and application, these peers come after its own.
   */
  add(route: Route): () => void {
    checkRoute(route, 'route');
    const hops = hopsOf(route);
    const [realm, application] = [route.realm && identityKey(route.realm), route.application];
    this.#changeAdded(realm, application, (added) => [...added, hops]);
    return () => this.#changeAdded(realm, application, (added) => added.filter((each) => each !== hops));
  }

  /** The hosts of a received request's route, in order of priority, whether or not they are peers. */
  hostsFor({ bin, header }: Packet): readonly string[] {
    const wanted = findText(bin, AvpCode.destinationRealm);
    return this.#find(wanted && identityKey(wanted), header.applicationId)?.hosts ?? [];
  }

  /** The Destination-Host if that is a peer (RFC 6733 6.1.5), and otherwise the best peers of the route. */
  route(context: RouteContext): PeerFilter {
    const { host, realm, applicationId } = context.destination;
    if (host !== undefined && context.has('host')) return 'host';
    const entry = this.#find(realm, applicationId);
    for (const tier of entry?.tiers ?? []) {
      const filter = tier.choose(context);
      if (filter) return filter;
    }
    return entry ? ROUTE_DOWN : NOBODY;
  }

  /** Another peer of the route, for an answer with one of the `retryOn` codes. */
  reroute({ bin }: Packet, _from: Peer, context: RouteContext): PeerFilter | undefined {
    if (context.attempts >= this.#maxAttempts || !this.#retryOn.has(resultCodeOf(bin))) return undefined;
    // When the Destination-Host itself refuses, no other path can help.
    const { host } = context.destination;
    if (host !== undefined && host === identityKey(findText(bin, AvpCode.originHost) ?? '')) return undefined;
    return this.route(context);
  }

  #changeAdded(
    realm: string | undefined,
    application: number | undefined,
    change: (added: Sources['added']) => Sources['added'],
  ): void {
    const entries: ByApplication = this.#byRealm.get(realm) ?? new Map();
    const old = entries.get(application);
    const sources = { configured: old?.configured, added: change(old?.added ?? []) };
    if (sources.configured || sources.added.length > 0) entries.set(application, entryOf(sources));
    else entries.delete(application);
    if (entries.size > 0) this.#byRealm.set(realm, entries);
    else this.#byRealm.delete(realm);
    if (realm?.startsWith('*')) this.#hasWildcards = true;
  }

  #find(wanted: string | undefined, applicationId: number): Entry | undefined {
    const byRealm = this.#byRealm;
    let entry = entryIn(byRealm.get(wanted), applicationId);
    if (this.#hasWildcards && wanted !== undefined && wanted.length <= LONGEST_DNS_NAME) {
      for (let dot = wanted.indexOf('.'); !entry && dot >= 0; dot = wanted.indexOf('.', dot + 1))
        entry = entryIn(byRealm.get(`*${wanted.slice(dot)}`), applicationId);
    }
    return entry ?? entryIn(byRealm.get(undefined), applicationId);
  }
}

/**
 * A router that sends each request to its Destination-Host if that is a peer, and otherwise by the route
 * that best matches its realm and then its application. List it in an application's `routers`.
 */
export function routingTable(routes: readonly Route[], options: RoutingTableOptions = {}): RoutingTable {
  return new RoutingTable(routes, options);
}
