import type { Packet } from '../../dictionaries/packet.js';
import type { Peer } from './identity.js';

/**
 * What `diameter-actors:request:start` and `diameter-actors:request:end` publish. Both get the same
 * object, so it can key a span.
 */
export interface RequestTrace {
  /** What `createDiameter` returned, to tell apart the nodes of one process. */
  readonly diameter: object;
  readonly service: string;
  readonly direction: 'incoming' | 'outgoing';
  /** The application's alias. Undefined for one that was not negotiated. */
  readonly application: string | undefined;
  readonly request: Pick<Packet<string | undefined, object | undefined>, 'name' | 'header' | 'msg'>;
  /** Milliseconds on the node's clock. */
  readonly startedAt: number;
  /** For an outgoing request, set at the end: the last peer it was sent to. */
  peer: Peer | undefined;
  /** Set at the end, in milliseconds. */
  duration?: number | undefined;
  /** Set at the end, if there was an answer: its Result-Code or Experimental-Result-Code. */
  resultCode?: number | undefined;
  /** Set at the end, if that code was an Experimental-Result-Code: its vendor. */
  resultVendorId?: number | undefined;
  /** Set at the end, for an incoming request that its handler relayed or proxied. */
  relayed?: boolean | undefined;
  /** Set at the end, if the call or the handler failed. */
  error?: unknown;
  /** @internal */
  followers?: Follower[];
}

/** What a span needs beyond the channels: to be the active one in the request's callbacks. */
export interface Follower {
  within<T>(work: () => T): T;
  ended(): void;
}
