import type { Codec } from '../../dictionaries/codec/index.js';
import { DiameterError } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Actor } from '../../supervision/index.js';
import { Discard } from '../model/actions.js';
import type { RoutingOptions } from '../model/call-options.js';
import type { CallContext, Destination, Selection } from '../model/callbacks.js';
import type { Edit } from '../model/edit.js';
import type { Application } from '../state/application.js';
import type { Link } from '../state/link.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { Awaitable } from '../util/awaitable.js';
import { isRecord } from '../util/checks.js';
import { runLogged } from '../util/log.js';
import { congested, identifierInUse, noConnection, type PassedOver, stepFailed } from './call-errors.js';
import { isWrongPeer } from './destination.js';
import { checkEdit } from './edits.js';
import type { Outgoing } from './outgoing.js';
import { Route } from './route.js';
import { candidates, nextInTurn, type PeerSearch, type RouterChoice } from './selection.js';

export type Attempt = 'first' | 'failover' | 'retry' | 'reroute';

/** The sending half of a request actor: pick a peer, prepare, encode, send; again for each attempt. */
export abstract class Attempts implements PeerSearch {
  protected abstract readonly self: Pick<Actor, 'id'>;
  /** Where the request was last sent. */
  protected link: Link | undefined = undefined;
  protected hopByHopId = 0;
  /** The links it is not to be sent on again, besides `link`, with the identifier it had there. */
  protected tried: Map<Link, number> | undefined = undefined;
  /** Counts up whenever an async callback's result stops being wanted. */
  protected epoch = 0;
  protected attempt: Attempt = 'first';
  protected leaveQueue: (() => void) | undefined = undefined;
  /** Present if the application has routers. */
  protected readonly route: Route | undefined;
  /** Why the last search went past a peer that is up. */
  private obstacle: 'congestion' | PassedOver | undefined = undefined;

  constructor(
    protected readonly service: ServiceRuntime,
    protected readonly application: Application,
    protected readonly request: Outgoing,
    readonly destination: Destination,
    public routing: RoutingOptions,
  ) {
    const { routers } = application.options;
    this.route = routers && new Route(service, application, routers, request, this);
  }

  /** Puts the bytes on the link. Returns false if it would not take them. */
  protected abstract transmit(link: Link, bin: Buffer): boolean;
  /** Ends an attempt that found no peer. */
  protected abstract unsent(error: () => DiameterError): void;
  /** Ends the call. `handled` says whether `handleError` hears of it. */
  protected abstract fail(error: DiameterError, handled: boolean): void;
  /** Runs a callback, and continues with its result unless the request has moved on by then. */
  protected abstract run<T>(
    step: string,
    callback: () => Awaitable<T>,
    then: (result: T) => void,
    link?: Link,
  ): void;

  accepts(link: Link, named: boolean, choice?: RouterChoice): boolean {
    if (!link.usable || link === this.link || this.tried?.has(link)) return false;
    const { routeRecords, applicationId } = this.destination;
    // RFC 6733 6.1.7 and 5.3: not back along its route, nor to a peer without the application.
    if (routeRecords.length > 0 && !named) {
      if (routeRecords.includes(link.hostKey)) return this.passOver(link, 'route');
      if (!link.carries(applicationId)) return this.passOver(link, 'application');
    }
    const { request, destination } = this;
    if (
      !named &&
      choice !== 'redirect' &&
      isWrongPeer(this.service, link, destination, request.isRelayed, choice === 'route') &&
      !this.filterNamesHost()
    )
      return this.passOver(link, 'destination');
    if (link.congested) this.obstacle = 'congestion';
    return !link.congested;
  }

  /** A filter of one host is as deliberate as the `peer` option. */
  private filterNamesHost(): boolean {
    const { filter } = this.routing;
    return typeof filter === 'object' && 'host' in filter && filter.host !== '';
  }

  /** The request's own sender is usually among the peers, so any other obstacle says more. */
  private passOver(link: Link, because: PassedOver['because']): false {
    if (this.obstacle === undefined || (this.obstacle !== 'congestion' && because !== 'route'))
      this.obstacle = { link, because };
    return false;
  }

  protected pick(): void {
    const { application } = this;
    const { peers } = this.service;
    const index = peers.of(application);
    this.obstacle = undefined;
    let search: PeerSearch;
    try {
      search = this.route?.search() ?? this;
    } catch (error) {
      return this.routerFailed(error);
    }
    const links = application.options.pickPeer && candidates(peers, index, search);
    if (links?.length) this.askPickPeer(links);
    else this.picked(links ? undefined : nextInTurn(peers, index, search), false);
  }

  /** @param link The peer that the router was asked about, or else the last that had the request. */
  protected routerFailed(err: unknown, link = this.link): void {
    const { service } = this;
    const { alias } = this.application;
    const fields = { application: alias, peer: link?.peer.host, actor: this.self.id, err };
    service.log.error('A router failed', fields);
    this.fail(stepFailed('A router', err, this.link !== undefined), false);
  }

  private askPickPeer(links: Link[]): void {
    const { application, request, destination, routing } = this;
    const { service } = this;
    const { options, state } = application;
    const peers = links.map(({ peer }) => peer);
    const ask = (current: unknown): Awaitable<Selection> => {
      const context = {
        service: service.name,
        state: current,
        remote: service.cluster ? peers.filter(({ node }) => node !== undefined) : [],
        request,
        destination,
        extra: routing.extra,
      };
      return options.pickPeer?.(
        service.cluster ? peers.filter(({ node }) => node === undefined) : peers,
        context,
      );
    };
    const askInTurn = (): Awaitable<Selection> => {
      const { result, cancel } = state.pick(ask);
      this.leaveQueue = cancel;
      return result;
    };
    this.run('pickPeer', options.callMutatesState ? askInTurn : () => ask(state.initial), (selection) => {
      if (selection && !(isRecord(selection) && ('ref' in selection || 'state' in selection)))
        throw new TypeError('It must return a peer, { peer, state }, or nothing');
      const peer = selection && 'state' in selection ? selection.peer : selection;
      if (selection && 'state' in selection && !options.callMutatesState && selection.state !== state.initial)
        throw new TypeError('A new state needs callMutatesState');
      if (!peer) return this.picked(undefined, true);
      const link = links.find((each) => each.peer === peer) ?? service.peers.linkOf(peer);
      this.picked(link && link !== this.link && !this.tried?.has(link) ? link : undefined, true);
    });
  }

  private picked(link: Link | undefined, byPickPeer: boolean): void {
    try {
      if (this.route && (link || !byPickPeer) && this.route.diverts(link?.peer)) return this.pick();
    } catch (error) {
      return this.routerFailed(error, link);
    }
    if (!link) return this.foundNone(byPickPeer);
    const retransmit = this.attempt === 'failover';
    const step = retransmit ? 'prepareRetransmit' : 'prepareRequest';
    if (retransmit) this.request.header = { ...this.request.header, isRetransmitted: true };
    if (this.application.options[step]) this.prepare(step, link);
    else this.send(link, undefined);
  }

  private foundNone(byPickPeer: boolean): void {
    const { application, routing, destination } = this;
    const obstacle = byPickPeer ? undefined : this.obstacle;
    this.unsent(() =>
      obstacle === 'congestion'
        ? congested()
        : noConnection(this.service, application, routing, destination, byPickPeer, obstacle),
    );
  }

  private prepare(step: 'prepareRequest' | 'prepareRetransmit', link: Link): void {
    const { request } = this;
    const ask = (): unknown => this.application.options[step]?.(request, this.contextFor(link));
    const apply = (result: unknown): void => {
      if (result instanceof Discard) {
        const error = new DiameterError('discarded', `${step} discarded the request`, {
          cause: result.options.reason,
        });
        return this.fail(error, step === 'prepareRetransmit');
      }
      // Only now, since a failover may overtake an async `prepareRequest`, and must keep the earlier changes.
      if (step === 'prepareRequest') request.dropChanges();
      if (result === undefined) return this.send(link, undefined);
      checkEdit(result);
      request.edit(result, link.codecOf(this.application));
      this.send(link, result.evalPacket);
    };
    this.run(step, ask, apply, link);
  }

  private send(link: Link, evalPacket: Edit['evalPacket']): void {
    const { application, request } = this;
    if (!link.usable) {
      // It went down while a callback ran.
      this.tried = (this.tried ?? new Map<Link, number>()).set(link, 0);
      return this.pick();
    }
    const codec = link.codecOf(application);
    let bin: Buffer;
    try {
      bin = request.encode(codec, link.origin);
      link.check?.(bin);
    } catch (error) {
      return this.fail(stepFailed('Encoding', error, this.link !== undefined), false);
    }
    if (request.watcher) this.show(request.watcher, codec, bin);
    if (evalPacket) this.show(evalPacket, codec, bin);
    if (!this.transmit(link, bin)) this.unsent(() => identifierInUse(request.header.hopByHopId));
  }

  private show(evalPacket: (packet: Packet) => unknown, codec: Codec, bin: Buffer): void {
    runLogged(this.service.log, 'evalPacket failed', () =>
      evalPacket(codec.decode(bin, this.request.transportData)),
    );
  }

  protected contextFor({ peer }: Link): CallContext {
    const { request, destination, routing } = this;
    return { service: this.service.name, peer, request, destination, extra: routing.extra };
  }
}
