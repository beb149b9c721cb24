/** What callbacks return to have the stack do something other than the usual. */
import type { Avp, AvpInput, DecodeError, Header, Packet } from '../../dictionaries/packet.js';
import type { Awaitable } from '../util/awaitable.js';
import type { RoutingOptions } from './call-options.js';
import type { Edit } from './edit.js';

/** Options that every result of `handleRequest` takes. If one throws, that is logged and no more. */
export interface ActionOptions {
  /** Runs once the request has been dealt with. */
  eval?: (() => unknown) | undefined;
  /** Sees the encoded answer just before it is sent. */
  evalPacket?: ((packet: Packet) => unknown) | undefined;
}

/** An answer given as exactly these AVPs. No AVP is named `avps`, in lower case. */
export interface RawAnswer {
  readonly header?: Partial<Header> | undefined;
  readonly avps: readonly AvpInput[];
}

/** Options of `reply`. */
export interface ReplyOptions extends ActionOptions {
  /** Fields to keep in the answer. `length`, `commandCode` and `applicationId` are ignored. */
  header?: Partial<Header> | undefined;
  /** The first error sets Result-Code and Failed-AVP. Defaults to the request's; `false` sets neither. */
  errors?: false | readonly Pick<DecodeError, 'code' | 'avp'>[] | undefined;
  /** Defaults to the request's. */
  transportData?: unknown;
}

/** Options of `answerMessage`. */
export interface AnswerMessageOptions extends ActionOptions {
  errorMessage?: string | undefined;
  /** Defaults to the AVP of the request's first error with this Result-Code. */
  failedAvp?: Avp | undefined;
  /** Further AVPs, such as `{ name: 'Redirect-Host', value }`. An Origin-Host or the like replaces the stack's. */
  avps?: readonly AvpInput[] | undefined;
}

/** Options of `relay`. */
export interface RelayOptions extends RoutingOptions, ActionOptions {}

/** Options of `proxy`. */
export interface ProxyOptions extends RelayOptions {
  /** Changes to the request. The Route-Record is added afterwards. */
  request?: Edit | undefined;
  /** Gives changes to the answer, or nothing to pass it on as it is. */
  answer?: ((answer: Packet) => Awaitable<Edit | undefined | void>) | undefined;
}

/** Options of `discard`. */
export interface DiscardOptions extends Pick<ActionOptions, 'eval'> {
  /** For an outgoing request, the `cause` of the `discarded` error. */
  reason?: unknown;
}

/** Options of `retry`. Those given take the place of the call's. */
export type RetryOptions = Omit<RoutingOptions, 'timeout'>;

/** A result that is not a message. `type` is never an AVP name, since `instanceof` tells them apart. */
export abstract class Action {
  abstract readonly type: string;
  abstract readonly options: object;
}

/** Made by `reply`. */
export class Reply<Msg = object> extends Action {
  readonly type = 'reply';

  constructor(
    readonly answer: Msg | Uint8Array,
    readonly options: ReplyOptions,
  ) {
    super();
  }
}

/** Made by `answerMessage`. */
export class ErrorReply extends Action {
  readonly type = 'answerMessage';

  constructor(
    readonly resultCode: number,
    readonly options: AnswerMessageOptions,
  ) {
    super();
  }
}

/** Made by `relay` and `proxy`. */
export class Relay extends Action {
  readonly type = 'relay';

  constructor(readonly options: ProxyOptions) {
    super();
  }
}

/** Made by `discard`. */
export class Discard extends Action {
  readonly type = 'discard';

  constructor(readonly options: DiscardOptions) {
    super();
  }
}

/** Made by `retry`. */
export class Retry extends Action {
  readonly type = 'retry';

  constructor(readonly options: RetryOptions) {
    super();
  }
}
