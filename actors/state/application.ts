import { type Codec, codecFor } from '../../dictionaries/codec/index.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import type { RequestHandler } from '../model/callbacks.js';
import type { ServicePolicy, UntypedApplication } from '../model/service-options.js';
import { COMMON_APPLICATION } from '../model/wire.js';
import type { CallbackHost } from './application-state.js';
import { ApplicationState } from './application-state.js';

/** One entry of a service's `applications`. */
export class Application {
  readonly id: number;
  readonly dictionary: Dictionary;
  readonly state: ApplicationState;
  /** For work done before a peer, and so a transport's options, are known. */
  readonly codec: Codec;
  /** The one-function form of `handleRequest`, which also sees requests with errors. */
  readonly handleAny: RequestHandler | undefined;
  /** Whether the user's code sees a call after it has begun. If not, a call need keep no context or `msg`. */
  readonly hasCallCallbacks: boolean;
  readonly handlers: ReadonlyMap<string | undefined, RequestHandler | undefined>;

  constructor(
    service: CallbackHost & { readonly options: ServicePolicy },
    readonly alias: string,
    readonly options: UntypedApplication,
  ) {
    const { dictionary, handleRequest } = options;
    const { avpDictionaries, strictArities } = service.options;
    this.id = dictionary.id ?? COMMON_APPLICATION;
    this.dictionary = dictionary;
    this.state = new ApplicationState(service, alias, options);
    this.codec = codecFor(dictionary, { avpDictionaries, strictArities });
    const { pickPeer, prepareRequest, prepareRetransmit, handleAnswer, handleError, routers } = options;
    this.hasCallCallbacks = [
      pickPeer,
      prepareRequest,
      prepareRetransmit,
      handleAnswer,
      handleError,
      routers,
    ].some(Boolean);
    this.handleAny = typeof handleRequest === 'function' ? handleRequest : undefined;
    this.handlers = new Map(typeof handleRequest === 'object' ? Object.entries(handleRequest) : []);
  }
}
