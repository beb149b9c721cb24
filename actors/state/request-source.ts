import type { Codec } from '../../dictionaries/codec/index.js';
import type { Counters } from '../model/counters.js';
import type { Peer, PeerContext } from '../model/identity.js';
import type { Application } from './application.js';
import type { PeerControl } from './peer-control.js';
import type { ServiceRuntime } from './service-runtime.js';
import type { PeerTolerance } from './tolerance.js';
import type { TransportRuntime } from './transport-runtime.js';

/**
 * What a handler needs of the connection that its request came by. Where `spawnOpt` has placed the handler on
 * another thread or node, a stand-in takes the connection's place.
 */
export interface RequestSource {
  readonly service: ServiceRuntime;
  readonly transport: TransportRuntime;
  readonly peer: Peer;
  readonly context: PeerContext;
  readonly applications: readonly Application[];
  readonly counters: Counters;
  readonly tolerance: PeerTolerance | undefined;
  /** A stand-in has none: the answer passes the connection's own handler on its way out. */
  readonly control?: PeerControl | undefined;
  readonly isStandIn: boolean;
  /** Whether an answer can still be sent. */
  readonly alive: boolean;
  applicationFor(applicationId: number): Application | undefined;
  codecOf(application: Application): Codec;
  sendAnswer(bin: Buffer, transportData: unknown): void;
  leaveUnanswered(transportData: unknown): void;
  handlerStarted(weight: number): void;
  handlerEnded(weight: number): void;
}
