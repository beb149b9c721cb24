import type { Packet } from '../../dictionaries/packet.js';
import type { Awaitable } from '../util/awaitable.js';
import type { PeerFilter } from './call-options.js';
import type { Destination, OutgoingRequest } from './callbacks.js';
import type { Peer } from './identity.js';

/** What a {@link Router} knows of the request that it routes. */
export interface RouteContext {
  /** The service's name. */
  readonly service: string;
  readonly request: OutgoingRequest;
  readonly destination: Destination;
  /** The call's `extra` option. */
  readonly extra: unknown;
  /** How many peers the request has been sent to. */
  readonly attempts: number;
  /** Milliseconds on the node's clock. */
  now(): number;
  /**
   * Whether a peer that passes the filter could take the request: one that is up, passes the call's own
   * filter, has not had the request and is in none of its Route-Records. Hosts and realms are looked up,
   * not searched for.
   */
  has(filter: PeerFilter): boolean;
  /** The request's bytes, to read. A call that has not been sent yet is encoded for this, once. */
  encoded(): Buffer;
}

/** What a router knows of one request from earlier ones, such as the server that has its session. */
export interface Pin {
  /** The peers that the request belongs with. While one is left, no router is asked to `route` or `divert`. */
  readonly filter?: PeerFilter | undefined;
  /** Whether it may go elsewhere when those peers are down or refuse it. A redirect is followed either way. */
  readonly failover: boolean;
  /** Where it then goes, before any router is asked. Peers that are only congested or throttled are not down. */
  readonly standby?: PeerFilter | undefined;
  /** Hears the answer that no router rerouted. A promise holds the answer back until it settles. */
  answered?(answer: Packet, from: Peer): Awaitable<unknown>;
}

/**
 * Steers the requests of an application, both calls and relayed ones, unless they name a `peer`. A
 * method that gives nothing leaves the matter to the next router. Only `pin` and `reach` may be async.
 */
export interface Router {
  /**
   * Asked once, before a peer is sought. A promise holds the request back within the call's timeout. If this or the
   * pin's `answered` fails, that is logged and the request goes on.
   */
  pin?(context: RouteContext): Awaitable<Pin | undefined>;
  /** Gives the candidates for a request. `pickPeer` chooses among them; without it, the first is taken. */
  route?(context: RouteContext): PeerFilter | undefined;
  /** Gives other candidates once a peer has been chosen, or none was found. Ignored if it matches no peer. */
  divert?(chosen: Peer | undefined, context: RouteContext): PeerFilter | undefined;
  /** Sends the request again, before `handleAnswer` sees the answer. Ignored if it matches no peer. */
  reroute?(answer: Packet, from: Peer, context: RouteContext): PeerFilter | undefined;
  /**
   * Asked when no router rerouted an answer. A promise, such as for a new connection, holds the answer back within
   * the call's timeout. `reroute` is then asked once more.
   */
  reach?(answer: Packet, from: Peer, context: RouteContext): PromiseLike<unknown> | undefined;
  /** A peer stopped being OKAY, or another node stopped sharing it. */
  peerDown?(peer: Peer): void;
}
