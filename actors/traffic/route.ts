import { codecFor, Origin, resultCodeOf } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { PeerFilter, RoutingOptions } from '../model/call-options.js';
import type { Destination, OutgoingRequest } from '../model/callbacks.js';
import { identityKey, type Peer } from '../model/identity.js';
import type { Pin, RouteContext, Router } from '../model/router.js';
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

/** A call as it stands. `prepareRequest` may yet add what its grammar requires, so AVPs are not counted. */
function previewOf({ service, application, request: { name = '', msg } }: Call): Buffer {
  const { capabilities, avpDictionaries = [] } = service.options;
  const origin = new Origin(capabilities['Origin-Host'], capabilities['Origin-Realm']);
  const codec = codecFor(application.dictionary, { avpDictionaries, strictArities: false });
  return codec.encodeRequest(name, msg, origin, 0, 0);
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
  private pin: Pin | undefined = undefined;
  private preview: Buffer | undefined = undefined;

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

  encoded(): Buffer {
    if (this.request.bin) return this.request.bin;
    this.preview ??= previewOf(this.call);
    return this.preview;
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

  /** Asks the routers from this index on for a pin. Gives what to wait for, if one is async. It never fails. */
  seekPin(from = 0): PromiseLike<unknown> | undefined {
    if (this.call.routing.peer !== undefined) return undefined;
    for (let index = from; !this.pin && index < this.routers.length; index++) {
      try {
        const given = this.routers[index]?.pin?.(this);
        if (isThenable(given)) return this.awaitPin(given, index + 1);
        this.pin = given;
      } catch (error) {
        this.logFailure(error);
      }
    }
    return undefined;
  }

  /** Tells the pin of the answer. Gives what to wait for, if that is async. It never fails. */
  noteAnswer(answer: Packet, from: Peer): PromiseLike<unknown> | undefined {
    try {
      const noted = this.pin?.answered?.(answer, from);
      if (isThenable(noted)) return Promise.resolve(noted).catch((error) => this.logFailure(error, from));
    } catch (error) {
      this.logFailure(error, from);
    }
    return undefined;
  }

  /** @param peer The one that the router was asked about, or else the last that had the request. */
  logFailure(err: unknown, peer?: Peer): void {
    const { service, application, self } = this.call;
    service.log.error('A router failed', {
      application: application.alias,
      peer: peer?.host,
      actor: self.id,
      err,
    });
  }

  /** What to seek the next peer with: this, or the call itself if no router has a say. */
  search(): PeerSearch {
    if (this.call.routing.peer !== undefined) return this.call;
    if (this.detour !== undefined && !this.has(this.detour)) this.detour = undefined;
    let filter = this.detour;
    if (filter === undefined) this.choice = 'route';
    filter ??= this.pinnedPeers();
    for (const router of this.routers) filter ??= synchronous(router.route?.(this));
    this.routing.filter = filter;
    return filter === undefined ? this.call : this;
  }

  /** Whether the request should go elsewhere than to the peer that was chosen. */
  diverts(chosen: Peer | undefined): boolean {
    if (this.detour !== undefined || this.call.routing.peer !== undefined) return false;
    const { filter } = this.routing;
    if (filter !== undefined && (filter === this.pin?.filter || filter === this.pin?.standby)) return false;
    const { host } = this.destination;
    const isAddressee = host !== undefined && chosen !== undefined && identityKey(chosen.host) === host;
    this.choice = isAddressee ? 'redirect' : 'route';
    for (const router of this.routers) if (this.takeDetour(router.divert?.(chosen, this))) return true;
    return false;
  }

  /** Whether the request should be sent again, rather than end with this answer. */
  reroutes(answer: Packet, from: Peer): boolean {
    if (this.call.routing.peer !== undefined) return false;
    const isRedirect = answer.header.isError && resultCodeOf(answer.bin) === Result.REDIRECT_INDICATION;
    if (!isRedirect && this.pin?.filter !== undefined && !this.pin.failover) return false;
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

  private async awaitPin(given: PromiseLike<Pin | undefined>, next: number): Promise<unknown> {
    try {
      this.pin = await given;
    } catch (error) {
      this.logFailure(error);
    }
    return this.call.self.alive && this.seekPin(next);
  }

  /** The pin's filter, while it holds. A peer that is only congested or throttled is not lost, so it keeps its pin. */
  private pinnedPeers(): PeerFilter | undefined {
    const { pin, call } = this;
    if (pin?.filter === undefined) return undefined;
    if (!pin.failover || this.has(pin.filter) || typeof call.obstacle === 'string') return pin.filter;
    return pin.standby !== undefined && this.has(pin.standby) ? pin.standby : undefined;
  }

  private takeDetour(given: PeerFilter | undefined): boolean {
    const filter = synchronous(given);
    if (filter === undefined || !this.has(filter)) return false;
    this.detour = filter;
    return true;
  }
}
