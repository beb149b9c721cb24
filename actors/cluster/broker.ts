/** The little that a cluster needs of its broker. NATS provides it, and so does a stand-in for tests. */
import type { Clock } from '../../supervision/index.js';

/** One node's way into a cluster, as `nats()` gives. */
export interface Cluster {
  /** This node's name. */
  readonly node: string;
  /** @internal Each call makes a new connection. */
  connect(clock: Clock): Promise<Broker>;
}

export interface Stored {
  readonly value: Uint8Array;
  readonly revision: number;
}

/** Empty `data` is the broker's own reply, that nobody listens on the subject. */
export type Delivery = (subject: string, data: Uint8Array, replyTo: string | undefined) => void;

/** One connection. It never reconnects, so nothing that it was given can be sent after an outage. */
export interface Broker {
  /** Bytes in one message. */
  readonly maxPayload: number;
  /** Milliseconds after its last write that a key expires. */
  readonly ttl: number;
  /** Resolves, with the cause if there is one, when the connection has ended. */
  readonly closed: Promise<unknown>;
  /** To every subscriber, this connection's too: at most once, and in order. Does nothing once closed. */
  publish(subject: string, data: Uint8Array, replyTo?: string): void;
  /** Hears the subjects `prefix.*`, until the function it returns is called. */
  subscribe(prefix: string, deliver: Delivery): () => void;
  /** The store can fail while messages still pass, and comes back empty with its revisions begun afresh. */
  get(key: string): Promise<Stored | undefined>;
  /** Gives the new revision, or undefined if the key is not at `expected`, which is 0 for an absent key. */
  put(key: string, value: Uint8Array, expected?: number): Promise<number | undefined>;
  close(): Promise<void>;
}

export const DEFAULT_NODE_TIMEOUT = 4000;
