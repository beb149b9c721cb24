/** The callbacks as the actors see them, with no knowledge of a dictionary's types. */
import type { DiameterError } from '../dictionaries/error.js';
import type { AvpChanges, AvpInput, Header, Packet } from '../dictionaries/packet.js';
import type { Peer } from './identity.js';

export type Awaitable<T> = T | PromiseLike<T>;

export function isThenable<T>(value: Awaitable<T>): value is PromiseLike<T> {
  return typeof value === 'object' && value !== null && 'then' in value && typeof value.then === 'function';
}

/** The second argument of `handleRequest`. */
export interface PeerContext {
  /** The service's name. */
  readonly service: string;
  readonly peer: Peer;
}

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

/**
 * Changes to a message that is about to be sent. `msg` replaces its AVPs, and wins over `avps`, which are sent
 * exactly as given. `set`, `remove` and `add` then apply to the result.
 */
export interface Edit<Msg = object> extends AvpChanges {
  readonly msg?: Msg | undefined;
  readonly avps?: readonly AvpInput[] | undefined;
  /** The bytes of a whole message to send in its place. Its identifiers and flags are still set. */
  readonly bin?: Uint8Array | undefined;
  /** `length`, `commandCode` and `applicationId` are ignored. */
  readonly header?: Partial<Header> | undefined;
  readonly transportData?: unknown;
  /** Sees the encoded message just before it is sent. */
  readonly evalPacket?: ((packet: Packet) => unknown) | undefined;
}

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

/**
 * Decides whether to accept a peer. `'unknown'` is 3010, and `'discard'` closes without a CEA. With
 * in-band TLS it is asked twice: first with `upgrading` set, then with the peer's certificate.
 */
export type CapabilitiesCallback = (
  peer: Peer,
  context: { readonly service: string; readonly upgrading: boolean },
) => Awaitable<'ok' | 'unknown' | 'discard' | number>;

/** How to send a DPR. */
export interface DprOptions {
  /** Defaults to `goaway` when the transport is removed, and otherwise to `rebooting`. */
  readonly cause?: 'rebooting' | 'busy' | 'goaway' | 0 | 1 | 2 | undefined;
  /** Milliseconds to wait for the DPA. Defaults to `dpaTimeout`. */
  readonly timeout?: number | undefined;
}

/** Decides how an OKAY connection ends when its transport is removed, or its service or node stops. */
export type DisconnectCallback = (
  peer: Peer,
  context: { readonly service: string; readonly reason: 'application' | 'service' | 'transport' },
) => Awaitable<'dpr' | 'close' | 'ignore' | DprOptions>;
