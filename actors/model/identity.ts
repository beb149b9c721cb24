import type { X509Certificate } from 'node:crypto';
import type { Capabilities } from './capabilities.js';
import type { Endpoint } from './transport.js';
import type { TransportOptions } from './transport-options.js';

/** A transport's configuration, as `addTransport` returns it. */
export interface TransportRef {
  /** Unique in its node. The debug tree shows it as `transport:ID`. */
  readonly id: number;
  readonly service: string;
  readonly type: 'listen' | 'connect';
  /** As given to `addTransport`. */
  readonly options: TransportOptions;
  /** Where it listens, once it does: this has the port that was chosen for port 0. */
  readonly address: Endpoint | undefined;
}

/** One connection to a peer. A new connection is a new `Peer`; the same one is always the same object. */
export interface Peer {
  /** The id of the peer's actor in the debug tree. */
  readonly ref: number;
  /** Its Origin-Host. */
  readonly host: string;
  /** Its Origin-Realm. */
  readonly realm: string;
  /** What we advertised. */
  readonly local: Capabilities;
  /** What it advertised. */
  readonly remote: Capabilities;
  readonly transport: TransportRef;
  /** Where the connection comes from or goes to. */
  readonly address: Endpoint | undefined;
  /** Whether TLS protects the connection. */
  readonly secure: boolean;
  /** The verified certificate that it presented. */
  readonly certificate: X509Certificate | undefined;
  /** The node of the cluster that has the connection, unless this one has. */
  readonly node?: string | undefined;
}

/** Diameter identities are DNS names, so they compare without case (RFC 6733 4.3.1). */
export const identityKey = (identity: string): string => identity.toLowerCase();

/** The second argument of `handleRequest`. */
export interface PeerContext {
  /** The service's name. */
  readonly service: string;
  readonly peer: Peer;
}
