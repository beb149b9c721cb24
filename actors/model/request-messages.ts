/** What the two actors that live for one request are told: the request actor, and the handler. */

import type { DiameterError } from '../../dictionaries/error.js';
import type { LinkMessageOf } from './messages.js';

/** To a request actor. */
export type RequestMessageOf<Link> =
  | LinkMessageOf<Link>
  /** Without an error, the service is stopping. */
  | { type: 'request.cancel'; error: DiameterError | undefined }
  /** The rest are from its timers, and are named after the options that set them. */
  | { type: 'request.timeout' }
  | { type: 'request.attemptTimeout' }
  | { type: 'request.callbackTimeout' };

/** To a handler. */
export type HandlerMessage =
  /** How an async callback ended. */
  | { type: 'handler.result'; result: unknown }
  | { type: 'handler.failed'; error: unknown }
  | { type: 'handler.timeout' }
  /** How the request actor that it started for `relay()` or `proxy()` ended. */
  | { type: 'handler.relayed'; result: unknown }
  | { type: 'handler.relayFailed'; error: DiameterError; hasRoute: boolean };
