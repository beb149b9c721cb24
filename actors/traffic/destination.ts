/** Keeping a request to the host and realm that it names (RFC 6733 5.5.4 and 6.1.4 to 6.1.6). */
import { AvpCode, findText } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Destination } from '../model/callbacks.js';
import { identityKey } from '../model/identity.js';
import { RELAY_APPLICATION, Result } from '../model/wire.js';
import type { Application } from '../state/application.js';
import type { Link } from '../state/link.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { TransportRuntime } from '../state/transport-runtime.js';
import type { Fault } from './screening.js';

/** Whether a peer would serve, as its own, a request that is meant for another. */
export function isWrongPeer(
  service: ServiceRuntime,
  link: Link,
  { host, realm, routeRecords }: Destination,
  relayed: boolean,
  routed: boolean,
): boolean {
  if (link.hostKey === host || link.isAgent) return false;
  // A host that the request has already passed through is not lost: it has sent the request on.
  const past =
    host === undefined || routeRecords.includes(host) ? undefined : service.peers.past.transportOf(host);
  // Servers that a client dials stand in for one another. Clients that dial a server do not.
  if (past && (relayed || (past === 'listen' && link.peer.transport.type === 'listen'))) return true;
  if (!service.options.strictDestination) return false;
  // A route that leads to a peer of another realm says that the peer is an agent.
  if (realm !== undefined && link.realmKey !== realm) return !routed;
  return host !== undefined;
}

const STRICT =
  'Under strictDestination, only an agent (the relay dictionary, or routers and one handleRequest function) gets a request for';
const OTHER_HOST: Fault = {
  code: Result.UNABLE_TO_DELIVER,
  message: 'The Destination-Host is not this host',
  why: `${STRICT} another host`,
};
export const OTHER_REALM: Fault = {
  code: Result.REALM_NOT_SERVED,
  message: 'The Destination-Realm is not served here',
  why: `${STRICT} another realm`,
};

/** The decoded value is much the quicker to get, where it is text. */
function textOf({ msg, bin }: Packet, name: string, code: number): string | undefined {
  const value = msg?.[name];
  if (typeof value === 'string') return value;
  return value === undefined && msg !== undefined && !Array.isArray(msg) ? undefined : findText(bin, code);
}

const differs = (named: string, own: string): boolean =>
  named !== own && identityKey(named) !== identityKey(own);

export function isForOtherHost(request: Packet, { origin }: TransportRuntime): boolean {
  const host = textOf(request, 'Destination-Host', AvpCode.destinationHost);
  return host !== undefined && differs(host, origin.host);
}

/** The error to answer with under `strictDestination`, if the request is not for this node and cannot be passed on. */
export function faultInDestination(
  request: Packet,
  { id, options, handleAny }: Application,
  { origin }: TransportRuntime,
): Fault | undefined {
  // An endpoint has routers too, for its own calls. What marks a proxy is one handler for every request.
  if (id === RELAY_APPLICATION || (options.routers && handleAny)) return undefined;
  // From the bytes, since a grammar may have no rule for these.
  const host = findText(request.bin, AvpCode.destinationHost);
  if (host) return differs(host, origin.host) ? OTHER_HOST : undefined;
  const realm = findText(request.bin, AvpCode.destinationRealm);
  return realm && differs(realm, origin.realm) ? OTHER_REALM : undefined;
}

/** Whether an agent that cannot deliver a request knows nothing of its realm, which makes it 3003 and not 3002. */
export function isUnknownRealm(
  { peers }: ServiceRuntime,
  transport: TransportRuntime,
  { realm }: Destination,
): boolean {
  return realm !== undefined && differs(realm, transport.origin.realm) && !peers.past.hasRealm(realm);
}
