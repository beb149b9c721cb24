/** The callbacks and options of a service, typed by its dictionaries. */

import type { Discard, ErrorReply, RawAnswer, Relay, Reply } from '../actors/model/actions.js';
import type {
  CallContext,
  OutgoingRequest,
  PickContext,
  Selection,
  StateContext,
} from '../actors/model/callbacks.js';
import type { Edit } from '../actors/model/edit.js';
import type { Peer, PeerContext } from '../actors/model/identity.js';
import type { ActorContext, ApplicationPolicy, ServicePolicy } from '../actors/model/service-options.js';
import type { Awaitable } from '../actors/util/awaitable.js';
import type { Dictionary } from '../dictionaries/dictionary.js';
import type { DiameterError } from '../dictionaries/error.js';
import type {
  AnswerInput,
  AnswerPacket,
  RequestInput,
  RequestName,
  RequestPacket,
} from '../dictionaries/message-types.js';
import type { Packet } from '../dictionaries/packet.js';
import type { Behaviour, Message } from '../supervision/behaviour.js';
import type { Service } from './service.js';

/** What an application's `actor` is given. */
export type ApplicationContext = ActorContext<Service>;

/** What `handleRequest` returns: the answer's AVPs, or an action. */
export type HandlerResult<Answer> =
  Answer | RawAnswer | Reply<Answer | RawAnswer> | ErrorReply | Relay | Discard;

/** Handlers by request name. Each sees only requests without errors. */
export type RequestHandlers<D> = NamedHandlers<D, never>;

/** `Also` is a further result, which the caller of this type checks in its own way. */
type NamedHandlers<D, Also> =
  string extends RequestName<D>
    ? Record<string, NamedHandler<D, RequestName<D>, Also> | undefined>
    : { [N in RequestName<D>]?: NamedHandler<D, N, Also> };

type NamedHandler<D, N extends RequestName<D>, Also> = (
  request: RequestPacket<D, N>,
  context: PeerContext,
) => Awaitable<HandlerResult<AnswerInput<D, N>>> | Also;

type Partly<P> = P extends Packet<infer Name, infer Msg> ? Packet<Name, Partial<Msg>> : never;

/** A request that may have errors, or be a command that the dictionary does not define. */
export type AnyRequest<D> = Partly<RequestPacket<D>> | Packet<undefined, undefined>;

/** One handler for every request. It also sees those with errors, as `requestErrors` allows. */
export type RequestHandler<D> = SoleHandler<D, never>;

type SoleHandler<D, Also> = (
  request: AnyRequest<D>,
  context: PeerContext,
) => Awaitable<HandlerResult<AnswerInput<D>>> | Also;

type Outgoing<D> =
  | { [N in RequestName<D>]: OutgoingRequest<N, RequestInput<D, N>> }[RequestName<D>]
  | OutgoingRequest<undefined, undefined>;

type Prepare<D> = (
  request: Outgoing<D>,
  context: CallContext<Outgoing<D>>,
) => Awaitable<Edit<RequestInput<D>> | Discard | undefined | void>;

/** One application of a service: its dictionary, its options and its callbacks, which may all be async. */
export interface ApplicationOptions<D extends Dictionary = Dictionary, State = unknown>
  extends ApplicationBehaviour<D, State> {
  dictionary: D;
  /** What `peerUp`, `peerDown` and `pickPeer` first get. Defaults to the alias. */
  state?: State;
}

/** An application's options and callbacks, apart from the two that they are typed by. */
export interface ApplicationBehaviour<D, State, Also = never> extends ApplicationPolicy {
  /** Makes the behaviour of an actor that the service runs and restarts. If it throws at first, `startService` rejects. */
  actor?(context: ApplicationContext): Behaviour<Message>;
  /** A peer that supports the application became OKAY. Returns the new state, or nothing to keep it. */
  peerUp?(peer: Peer, context: StateContext<State>): Awaitable<State | undefined | void>;
  /** That peer stopped being OKAY. Returns the new state, or nothing to keep it. */
  peerDown?(peer: Peer, context: StateContext<State>): Awaitable<State | undefined | void>;
  /** Chooses where a request goes. By default peers take turns. */
  pickPeer?(candidates: Peer[], context: PickContext<State, Outgoing<D>>): Awaitable<Selection<State>>;
  /** May change or discard a request, once its peer is known. */
  prepareRequest?: Prepare<D>;
  /** The same, when a request fails over to another peer. */
  prepareRetransmit?: Prepare<D>;
  /** Its result is the call's. Returning nothing gives the answer, and `retry()` tries another peer. */
  handleAnswer?(answer: AnswerPacket<D>, context: CallContext<Outgoing<D>>): unknown;
  /** Hears that a request was sent and got no answer. Its result is the call's; nothing rejects it, and `retry()` fails over. */
  handleError?(error: DiameterError, context: CallContext<Outgoing<D>>): unknown;
  /** A request without a handler gets 3001. One whose handler fails gets 5012. */
  handleRequest?: NamedHandlers<D, Also> | SoleHandler<D, Also>;
}

/** A service's dictionaries, by alias. */
export type Dictionaries = Record<string, Dictionary>;

/** Options of `startService`. */
export interface ServiceOptions<Dicts extends Dictionaries = Dictionaries> extends ServicePolicy {
  /** By alias, which is how `call` names one. */
  applications: { [Alias in keyof Dicts]: ApplicationOptions<Dicts[Alias]> };
}
