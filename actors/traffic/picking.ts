/** Choosing the peer for one attempt: which peers the request's own history rules out, and what `pickPeer` says. */
import type { DiameterError } from '../../dictionaries/error.js';
import type { Selection } from '../model/callbacks.js';
import { SUPPORTED_FEATURES } from '../model/doic-avps.js';
import { hasAvp } from '../model/wire-avps.js';
import type { Link } from '../state/link.js';
import type { Awaitable } from '../util/awaitable.js';
import { isRecord } from '../util/checks.js';
import { type Call, hasTried, isForOnePeer } from './call.js';
import { congested, noConnection, type PassedOver, Restrained } from './call-errors.js';
import { isWrongPeer } from './destination.js';
import type { RouterChoice } from './selection.js';

/** A call's `accepts`. It notes why a peer that is up will not do, for the error if none does. */
export function mayTake(call: Call, link: Link, named: boolean, choice: RouterChoice | undefined): boolean {
  if (!link.usable) return false;
  if (hasTried(call, link)) {
    // It may have reached a limit while a callback ran, and the error should then say so.
    if (link.control && !call.link) isRestrained(call, link);
    return false;
  }
  const { service, request, destination } = call;
  const { routeRecords, applicationId } = destination;
  // RFC 6733 6.1.7 and 5.3: a relayed request goes neither back along its route, nor to a peer without its application.
  if (routeRecords.length > 0 && !named) {
    if (routeRecords.includes(link.hostKey)) return passOver(call, link, 'route');
    if (!link.carries(applicationId)) return passOver(call, link, 'application');
  }
  if (
    !named &&
    choice !== 'redirect' &&
    isWrongPeer(service, link, destination, request.isRelayed, choice === 'route') &&
    !filterNamesHost(call)
  )
    return passOver(call, link, 'destination');
  if (link.congested) call.obstacle = 'congestion';
  return !link.congested && !(link.control && isRestrained(call, link));
}

/** Whether an outgoing limit or a DOIC report keeps the request from this peer. If so, that is noted as the obstacle. */
export function isRestrained(call: Call, { control }: Link): boolean {
  if (!control || isForOnePeer(call)) return false;
  const { isRelayed, bin, header } = call.request;
  const senderReacts = isRelayed && bin !== undefined && hasAvp(bin, SUPPORTED_FEATURES);
  const restraint = control.restraintOn(call.destination, header.hopByHopId, senderReacts);
  if (restraint) call.obstacle = restraint;
  return restraint !== undefined;
}

/** A caller who filters for one host has chosen it, as with the `peer` option, whatever the destination is. */
function filterNamesHost({ routing: { filter } }: Call): boolean {
  return typeof filter === 'object' && 'host' in filter && filter.host !== '';
}

/** A relayed request's own sender is nearly always passed over for its route, so any other obstacle says more. */
function passOver(call: Call, link: Link, because: PassedOver['because']): false {
  if (call.obstacle === undefined || (typeof call.obstacle === 'object' && because !== 'route'))
    call.obstacle = { link, because };
  return false;
}

export function askPickPeer(call: Call, links: Link[]): Awaitable<Selection> {
  const { service, application, request, destination, routing } = call;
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
  if (!options.callMutatesState) return ask(state.initial);
  const { result, cancel } = state.pick(ask);
  call.leavePickQueue = cancel;
  return result;
}

/** The link to the peer that `pickPeer` returned, unless the request has been there. Throws if it is no peer. */
export function selectedLink(call: Call, links: Link[], selection: Selection): Link | undefined {
  const { options, state } = call.application;
  if (selection && !(isRecord(selection) && ('ref' in selection || 'state' in selection)))
    throw new TypeError('It must return a peer, { peer, state }, or nothing');
  const peer = selection && 'state' in selection ? selection.peer : selection;
  if (selection && 'state' in selection && !options.callMutatesState && selection.state !== state.initial)
    throw new TypeError('A new state needs callMutatesState');
  if (!peer) return undefined;
  const link = links.find((each) => each.peer === peer) ?? call.service.peers.linkOf(peer);
  return link && !hasTried(call, link) ? link : undefined;
}

/** @param isUnrouted Whether the application has routers, and they named no peer, up or not. */
export function noPeerError(call: Call, byPickPeer: boolean, isUnrouted: boolean): DiameterError {
  const obstacle = byPickPeer ? undefined : call.obstacle;
  if (obstacle === 'congestion') return congested();
  if (typeof obstacle === 'string') {
    call.service.overload.throttled++;
    return new Restrained(obstacle);
  }
  return noConnection(
    call.service,
    call.application,
    call.routing,
    call.destination,
    byPickPeer,
    obstacle,
    isUnrouted,
  );
}
