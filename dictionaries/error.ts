import type { Packet } from './packet.js';

/** Why an operation failed. */
export type DiameterErrorCode =
  /** No peer could take the request. It was not sent. */
  | 'no_connection'
  /** The request could not be prepared or encoded. It was not sent. */
  | 'encode'
  /** A limit on pending calls or unsent bytes was reached. The request was not sent. */
  | 'overload'
  /** No answer, or no peer, came in time. */
  | 'timeout'
  /** The connection was lost with the request pending, and no other peer could take it. */
  | 'failover'
  /** The service stopped, or the call's signal was aborted. */
  | 'cancel'
  /** The answer had errors, or a callback failed after the request was sent. */
  | 'failure'
  /** `prepareRequest` or `prepareRetransmit` discarded the request. */
  | 'discarded'
  /** The bytes are too few to be a Diameter message. */
  | 'decode'
  /** An option or argument is wrong. */
  | 'invalid_option'
  /** A service of that name is running. */
  | 'already_started'
  /** The service or the node is not running. */
  | 'stopped'
  /** A transport could not start listening. */
  | 'listen';

/** The error that this library throws and rejects with. `code` is stable; the message says why. */
export class DiameterError extends Error {
  override readonly name = 'DiameterError';
  readonly code: DiameterErrorCode;
  /** The answer at fault, when one did not decode. */
  declare readonly packet?: Packet;

  constructor(code: DiameterErrorCode, message: string, details: { cause?: unknown; packet?: Packet } = {}) {
    super(message, details);
    this.code = code;
    // Not enumerable, so that logging the error does not log subscriber data.
    if (details.packet) Object.defineProperty(this, 'packet', { value: details.packet });
  }
}

/** The message of anything thrown. */
export function messageOf(thrown: unknown): string {
  if (thrown instanceof AggregateError && !thrown.message) return thrown.errors.map(messageOf).join('; ');
  if (thrown instanceof Error) return thrown.message;
  return typeof thrown === 'object' && thrown !== null ? 'a value that is not an Error' : String(thrown);
}
