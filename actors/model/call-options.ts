/** The options of `call`, `relay` and `retry`. */
import type { Peer } from './identity.js';

/** Which peers may take a request. `'host'` and `'realm'` compare with its Destination-Host and -Realm. */
export type PeerFilter =
  | 'none'
  | 'host'
  | 'realm'
  | { readonly host: string }
  | { readonly realm: string }
  | { readonly neg: PeerFilter }
  | { readonly all: readonly PeerFilter[] }
  | { readonly any: readonly PeerFilter[] }
  | { readonly first: readonly PeerFilter[] }
  | ((peer: Peer) => boolean);

/** How to choose a peer for a request, and how long to wait. */
export interface RoutingOptions {
  /** Milliseconds that one peer may be silent before the request fails over to another. By default, no limit. */
  attemptTimeout?: number | undefined;
  /** Passed to the callbacks. */
  extra?: unknown;
  filter?: PeerFilter | undefined;
  /** The only candidates, in order, whether or not they advertised the application. */
  peer?: Peer | readonly Peer[] | undefined;
  /** Milliseconds until the call fails, failovers included. Defaults to 5000. */
  timeout?: number | undefined;
}

/** Options of `call`. */
export interface CallOptions extends RoutingOptions {
  /** Resolve as soon as the request is encoded. The answer then goes only to `handleAnswer`. */
  detach?: boolean | undefined;
  /** Aborting it rejects the call with `cancel`. */
  signal?: AbortSignal | undefined;
}
