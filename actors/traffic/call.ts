/** The record of one outgoing request: what it is, and where it has been. */
import type { Actor } from '../../supervision/index.js';
import type { CallContext } from '../model/callbacks.js';
import type { CommandCounters } from '../model/counters.js';
import type { RequestMessageOf } from '../model/request-messages.js';
import { isPeerCommand } from '../model/wire.js';
import type { Application } from '../state/application.js';
import type { Link } from '../state/link.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { Obstacle } from './call-errors.js';
import type { Outgoing } from './outgoing.js';
import type { PeerSearch } from './selection.js';

export type RequestMessage = RequestMessageOf<Link>;

/**
 * What a request actor's steps read and write, always in its turn. The actor's behaviour is itself this record,
 * since a separate one would be one more object for every request.
 */
export interface Call extends PeerSearch {
  readonly service: ServiceRuntime;
  readonly application: Application;
  readonly request: Outgoing;
  readonly self: Actor<RequestMessage>;
  /** Where the request was last sent, and its Hop-by-Hop Identifier there. */
  link: Link | undefined;
  hopByHopId: number;
  /** The other links that it is not to be sent on again, with the identifier that it had on each. */
  tried: Map<Link, number> | undefined;
  /** With `attemptTimeout`, the links that have the request and may still answer it. */
  awaited: Set<Link> | undefined;
  /** Why the last search went past a peer that is up. */
  obstacle: Obstacle | undefined;
  /** With `callMutatesState`, calls queue for `pickPeer`. This gives up the call's place. */
  leavePickQueue: (() => void) | undefined;
}

export const hasTried = (call: Call, link: Link): boolean =>
  link === call.link || call.tried?.has(link) === true;

export function markTried(call: Call, link: Link, hopByHopId: number): void {
  call.tried = (call.tried ?? new Map<Link, number>()).set(link, hopByHopId);
}

/** Takes the request out of every link's pending requests, and out of the queue for `pickPeer`. */
export function withdraw(call: Call): void {
  call.awaited = undefined;
  call.leavePickQueue?.();
  call.link?.forget(call.hopByHopId, call.self);
  if (call.tried) for (const [link, hopByHopId] of call.tried) link.forget(hopByHopId, call.self);
}

/** A CER, DWR or DPR is about one connection, so it would mean something else to another peer. */
export const isForOnePeer = ({ request: { header } }: Call): boolean =>
  isPeerCommand(header.applicationId, header.commandCode);

export function contextFor({ service, request, destination, routing }: Call, { peer }: Link): CallContext {
  return { service: service.name, peer, request, destination, extra: routing.extra };
}

export function countersOf({ service, application, request }: Call, link: Link): CommandCounters | undefined {
  if (!service.countsTraffic) return undefined;
  return link.counters.of(
    application.id,
    request.name === undefined ? undefined : request.header.commandCode,
  );
}

/** With `detach`, in a relay, or once the call has ended, only the log would tell of it. */
export function logFailedCallback(call: Call, callback: string, link: Link | undefined, err: unknown): void {
  call.service.log.error('A callback failed', { callback, peer: link?.peer.host, actor: call.self.id, err });
}
