import type { Codec, Origin } from '../../dictionaries/codec/index.js';
import type { Counters } from '../model/counters.js';
import type { Peer } from '../model/identity.js';
import type { LinkMessageOf } from '../model/messages.js';
import type { Application } from './application.js';
import type { PeerControl } from './peer-control.js';
import type { PeerTolerance } from './tolerance.js';

export type LinkMessage = LinkMessageOf<Link>;

/** The mailbox of a request that awaits its answer. */
export interface Requester {
  send(message: LinkMessage): void;
}

/** A way to send requests to one peer. */
export interface Link {
  readonly peer: Peer;
  /** The peer's Origin-Host and Origin-Realm, in lower case. */
  readonly hostKey: string;
  readonly realmKey: string;
  /** Our own identity on it. */
  readonly origin: Origin;
  readonly applications: readonly Application[];
  readonly counters: Counters;
  readonly tolerance: PeerTolerance | undefined;
  /** Whether the peer advertised relaying, or has passed on other hosts' messages. */
  readonly isAgent: boolean;
  /** Whether it takes new requests. */
  readonly usable: boolean;
  /** Whether too much is waiting to be sent. */
  readonly congested: boolean;
  /** Its limits and DOIC, if it has any. Another node's connection has them on that node. */
  readonly control?: PeerControl | undefined;
  codecOf(application: Application): Codec;
  /** Whether the peer advertised this application, or relays. */
  carries(applicationId: number): boolean;
  /** Throws if it cannot carry these bytes. */
  check?(bin: Buffer): void;
  /**
   * Returns false, and sends nothing, if another request on it has the same Hop-by-Hop Identifier.
   * @param deadline When the request times out, on the scale of `system.now`.
   * @param chosenId Whether the user chose the Hop-by-Hop Identifier, so that it may have been used before.
   */
  sendRequest(
    bin: Buffer,
    transportData: unknown,
    request: Requester,
    deadline: number,
    chosenId: boolean,
  ): boolean;
  forget(hopByHopId: number, request: Requester): void;
}
