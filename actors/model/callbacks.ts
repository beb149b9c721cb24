/** The callbacks as the actors see them, with no knowledge of a dictionary's types. */

import type { DiameterError } from '../../dictionaries/error.js';
import type { AvpInput, Header, Packet } from '../../dictionaries/packet.js';
import type { Awaitable } from '../util/awaitable.js';
import type { Peer, PeerContext } from './identity.js';

/** The second argument of `peerUp` and `peerDown`. */
export interface StateContext<State = unknown> {
  /** The service's name. */
  readonly service: string;
  readonly state: State;
}

/** A request on its way out. */
export interface OutgoingRequest<Name = string | undefined, Msg = object | undefined> {
  readonly name: Name;
  /** `length` is 0 until the request is encoded. */
  readonly header: Header;
  readonly msg: Msg;
  /** Present for a request that is relayed, or was given as AVPs. */
  readonly avps?: readonly AvpInput[] | undefined;
  /** Present for a request that is relayed, or has been sent. */
  readonly bin?: Buffer | undefined;
  readonly transportData: unknown;
}

/** Where a request is going and where it has been. Names are in lower case. */
export interface Destination {
  readonly applicationId: number;
  /** Destination-Host. */
  readonly host: string | undefined;
  /** Destination-Realm. */
  readonly realm: string | undefined;
  /** The Route-Records of a relayed request, the one for the peer that sent it included. */
  readonly routeRecords: readonly string[];
}

/** The second argument of `pickPeer`. */
export interface PickContext<State = unknown, Request = OutgoingRequest> extends StateContext<State> {
  /** Candidates on other nodes of a cluster. */
  readonly remote: readonly Peer[];
  readonly request: Request;
  readonly destination: Destination;
  /** The call's `extra` option. */
  readonly extra: unknown;
}

/** The second argument of the callbacks that follow `pickPeer`. */
export interface CallContext<Request = OutgoingRequest> extends PeerContext {
  readonly request: Request;
  readonly destination: Destination;
  /** The call's `extra` option. */
  readonly extra: unknown;
}

/** What `pickPeer` returns: a peer, or nothing to refuse them all. A state that differs needs `callMutatesState`. */
export type Selection<State = unknown> =
  Peer | false | undefined | { readonly peer: Peer | false | undefined; readonly state: State };

export type RequestHandler = (packet: Packet, context: PeerContext) => unknown;

export interface Callbacks {
  peerUp?(peer: Peer, context: StateContext): unknown;
  peerDown?(peer: Peer, context: StateContext): unknown;
  pickPeer?(candidates: Peer[], context: PickContext): Awaitable<Selection>;
  prepareRequest?(request: OutgoingRequest, context: CallContext): unknown;
  prepareRetransmit?(request: OutgoingRequest, context: CallContext): unknown;
  handleAnswer?(answer: Packet, context: CallContext): unknown;
  handleError?(error: DiameterError, context: CallContext): unknown;
  handleRequest?: RequestHandler | Readonly<Record<string, RequestHandler | undefined>> | undefined;
}
