import { resultCodeOf } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { PeerFilter, RoutingOptions } from '../model/call-options.js';
import type { Destination, OutgoingRequest } from '../model/callbacks.js';
import { identityKey, type Peer } from '../model/identity.js';
import type { RouteContext, Router } from '../model/router.js';
import { Result } from '../model/wire.js';
import type { Link } from '../state/link.js';
import { isThenable } from '../util/awaitable.js';
import type { Call } from './call.js';
import { applyFilter } from './filter.js';
import { hasMatch, type PeerSearch, type RouterChoice } from './selection.js';

function synchronous(filter: PeerFilter | undefined): PeerFilter | undefined {
  if (isThenable(filter)) throw new TypeError('A router cannot be async; pickPeer can');
  return filter;
}

/**
 * One request's dealings with its application's routers, which get this object as their context. As a search, it
 * finds the peers that pass both the routers' filter and the call's own.
 */
export class Route implements RouteContext, PeerSearch {
  readonly request: OutgoingRequest;
  readonly destination: Destination;
  readonly routing: RoutingOptions = { filter: undefined };
  attempts = 0;
  /** Where `divert` or `reroute` has sent the request. It holds until none of those peers is left. */
  private detour: PeerFilter | undefined = undefined;
  /** The kind of the detour. It is set before the routers are asked, since their `has` depends on it. */
  private choice: RouterChoice = 'route';

  constructor(
    private readonly call: Call,
    private readonly routers: readonly Router[],
  ) {
    this.request = call.request;
    this.destination = call.destination;
  }

  get service(): string {
    return this.call.service.name;
  }

  get extra(): unknown {
    return this.call.routing.extra;
  }

  now(): number {
    return this.call.service.system.clock.now();
  }

  has(filter: PeerFilter): boolean {
    const { service, application } = this.call;
    return hasMatch(service.peers.of(application), filter, this);
  }

  accepts(link: Link, named: boolean): boolean {
    const { filter } = this.call.routing;
    if (filter !== undefined && applyFilter(filter, [link], this.destination).length === 0) return false;
    return this.call.accepts(link, named, this.choice);
  }

  /** Whether a router named any peer for the request, up or not. */
  get hasRoute(): boolean {
    const { filter } = this.routing;
    if (typeof filter !== 'object') return filter !== undefined;
    return 'any' in filter ? filter.any.length > 0 : !('first' in filter) || filter.first.length > 0;
  }

  /** What to seek the next peer with: this, or the call itself if no router has a say. */
  search(): PeerSearch {
    if (this.call.routing.peer !== undefined) return this.call;
    if (this.detour !== undefined && !this.has(this.detour)) this.detour = undefined;
    let filter = this.detour;
    if (filter === undefined) this.choice = 'route';
    for (const router of this.routers) filter ??= synchronous(router.route?.(this));
    this.routing.filter = filter;
    return filter === undefined ? this.call : this;
  }

  /** Whether the request should go elsewhere than to the peer that was chosen. */
  diverts(chosen: Peer | undefined): boolean {
    if (this.detour !== undefined || this.call.routing.peer !== undefined) return false;
    const isAddressee = chosen !== undefined && identityKey(chosen.host) === this.destination.host;
    this.choice = isAddressee ? 'redirect' : 'route';
    for (const router of this.routers) if (this.takeDetour(router.divert?.(chosen, this))) return true;
    return false;
  }

  /** Whether the request should be sent again, rather than end with this answer. */
  reroutes(answer: Packet, from: Peer): boolean {
    if (this.call.routing.peer !== undefined) return false;
    const isRedirect = answer.header.isError && resultCodeOf(answer.bin) === Result.REDIRECT_INDICATION;
    const { choice } = this;
    this.choice = isRedirect ? 'redirect' : 'route';
    for (const router of this.routers) if (this.takeDetour(router.reroute?.(answer, from, this))) return true;
    this.choice = choice;
    return false;
  }

  /** What to wait for before `reroutes` is asked again, if a router may yet find a peer for this answer. */
  reaching(answer: Packet, from: Peer): PromiseLike<unknown> | undefined {
    if (this.call.routing.peer !== undefined) return undefined;
    for (const router of this.routers) {
      const reached = router.reach?.(answer, from, this);
      if (isThenable(reached)) return reached;
    }
    return undefined;
  }

  private takeDetour(given: PeerFilter | undefined): boolean {
    const filter = synchronous(given);
    if (filter === undefined || !this.has(filter)) return false;
    this.detour = filter;
    return true;
  }
}
