/** The errors of a failed call, worded so that the user can tell what to change. */

import { resultCodeOf, rulesToShow } from '../../dictionaries/codec/index.js';
import { DiameterError, messageOf } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import { causeOf, type ExitReason } from '../../supervision/index.js';
import type { Discard } from '../model/actions.js';
import type { RoutingOptions } from '../model/call-options.js';
import type { Destination } from '../model/callbacks.js';
import type { Application } from '../state/application.js';
import { describePeers, isStarting } from '../state/describe-peers.js';
import type { Link } from '../state/link.js';
import type { Restraint } from '../state/peer-control.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { quote } from '../util/log.js';

/** Why a request was not offered to a peer that is up. */
export interface PassedOver {
  readonly link: Link;
  readonly because: 'route' | 'application' | 'destination';
}

export type Obstacle = 'congestion' | Restraint | PassedOver;

function passedOverText({ link, because }: PassedOver, applicationId: number): string {
  const reason = {
    route: 'the request has already been there',
    application: `it lacks application id ${applicationId}`,
    destination: 'it is not the destination, nor known to be an agent',
  }[because];
  return ` ${quote(link.peer.host)} was passed over: ${reason}.`;
}

export function noConnection(
  service: ServiceRuntime,
  application: Application,
  { filter, peer }: RoutingOptions,
  { host, realm, applicationId }: Destination,
  refusedByPickPeer: boolean,
  passedOver: PassedOver | undefined,
  isUnrouted: boolean,
): DiameterError {
  const { alias, id } = application;
  const { all, remote } = service.peers.of(application);
  const supporting = all.size + (remote?.all.size ?? 0);
  const wanted = [host && `Destination-Host ${quote(host)}`, realm && `Destination-Realm ${quote(realm)}`];
  let why = 'No peer is up';
  if (refusedByPickPeer) why = 'pickPeer chose no peer';
  else if (peer !== undefined) why = 'No peer that the peer option names is up';
  else if (supporting > 0 && (filter !== undefined || application.options.routers)) {
    const what = filter === undefined ? 'No route leads to a peer that is up' : 'No peer passes the filter';
    why = `${what} (${wanted.filter(Boolean).join(', ') || 'no destination'})`;
  } else if (passedOver?.because === 'destination') why = `No peer leads to ${wanted.find(Boolean)}`;
  else if (supporting > 0) why = 'No peer can take the request';
  else if (service.peers.size > 0) why = `No peer that is up supports application id ${id}`;
  const hint = isStarting(service) ? ' To wait for the first connection, await waitForPeer().' : '';
  const passed = passedOver ? passedOverText(passedOver, applicationId) : '';
  return new DiameterError(
    'no_connection',
    `${why} for ${quote(alias)}.${isUnrouted ? ' No route matches the request.' : ''}${passed} ${describePeers(service)}${hint}`,
  );
}

export const congested = (): DiameterError =>
  new DiameterError(
    'overload',
    'Every suitable peer has too much waiting to be sent (limits.maxUnsentBytes or maxQueuedBytes)',
  );

const RESTRAINTS: Record<Restraint, string> = {
  limit: 'Every suitable peer is at an outgoing limit (peerLimits)',
  report: 'The destination has reported overload, and no other peer can take the request (doic)',
};

export class Restrained extends DiameterError {
  constructor(readonly restraint: Restraint) {
    super('overload', RESTRAINTS[restraint]);
  }
}

export const identifierInUse = (hopByHopId: number): DiameterError =>
  new DiameterError(
    'overload',
    `Hop-by-Hop Identifier ${hopByHopId} belongs to a pending request (see sequence)`,
  );

export function timedOut(timeout: number, link: Link | undefined): DiameterError {
  const what = link
    ? `No answer came from ${quote(link.peer.host)}`
    : 'pickPeer or prepareRequest did not finish';
  return new DiameterError('timeout', `${what} within ${timeout} ms`);
}

export const noFailover = (link: Link): DiameterError =>
  new DiameterError(
    'failover',
    `The connection to ${quote(link.peer.host)} failed with the request pending, and no other peer could take it`,
  );

export function cancelled(service: ServiceRuntime): DiameterError {
  if (service.phase !== 'running') return service.stoppedError('cancel');
  return new DiameterError('cancel', 'The service restarted with the request pending');
}

export const crashed = (reason: ExitReason): DiameterError =>
  new DiameterError('failure', "The request's actor crashed", { cause: causeOf(reason) });

export const callbackTimedOut = (): DiameterError =>
  new DiameterError('failure', 'A callback did not finish in time (callbackTimeout)');

export const discarded = (callback: string, { options }: Discard): DiameterError =>
  new DiameterError('discarded', `${callback} discarded the request`, { cause: options.reason });

/** The code `encode` tells the caller that no peer has had the request, so after a send the code is `failure`. */
export function stepFailed(step: string, cause: unknown, sent: boolean): DiameterError {
  const code = sent ? 'failure' : 'encode';
  if (cause instanceof DiameterError && cause.code === code && step === 'Encoding') return cause;
  return new DiameterError(code, `${step} failed: ${messageOf(cause)}`, { cause });
}

/** The peer's own verdict comes first, since it often explains what the answer lacks. */
function answeredWith({ bin }: Packet, { peer }: Link): string {
  return `${quote(peer.host)} answered with ${resultCodeOf(bin) ?? 'no result code'}`;
}

export function faultyAnswer(packet: Packet, link: Link): DiameterError {
  const [{ code, message } = { code: 0, message: '' }, ...rest] = packet.errors;
  const more = rest.length > 0 ? `, and ${rest.length} more` : '';
  const rules = rulesToShow(packet);
  const remedy = rules ? `tolerate: ${rules} on the service` : "answerErrors: 'callback' on the application";
  const problem = `${answeredWith(packet, link)}, but the answer has error ${code}: ${message}${more}`;
  return new DiameterError('failure', `${problem}. To accept it, set ${remedy}`, { packet });
}

export function wrongAnswer(packet: Packet, link: Link, commandCode: number): DiameterError {
  const problem = `${answeredWith(packet, link)}, but answered command ${commandCode} with command ${packet.header.commandCode}`;
  return new DiameterError('failure', problem, { packet });
}
