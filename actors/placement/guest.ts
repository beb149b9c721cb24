import type { Codec } from '../../dictionaries/codec/index.js';
import type { Actor } from '../../supervision/index.js';
import type { Counters } from '../model/counters.js';
import type { Peer, PeerContext } from '../model/identity.js';
import type { Application } from '../state/application.js';
import type { RequestSource } from '../state/request-source.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { TransportRuntime } from '../state/transport-runtime.js';
import type { StandIn } from './stand-ins.js';

/** Takes the connection's place for one request that was placed here, so that an ordinary handler serves it. */
export class Guest implements RequestSource {
  readonly peer: Peer;
  readonly transport: TransportRuntime;
  readonly applications: readonly Application[];
  readonly context: PeerContext;
  /** Nobody reads these: the request is counted where its connection is. */
  readonly counters: Counters;
  readonly tolerance: StandIn['tolerance'];
  readonly isStandIn = true;

  /** @param conclude Gets the answer, or nothing if the request was discarded. */
  constructor(
    readonly service: ServiceRuntime,
    { peer, transport, applications, tolerance }: StandIn,
    private readonly application: Application | undefined,
    private readonly parent: Actor,
    private readonly conclude: (answer: Buffer | undefined) => void,
  ) {
    this.peer = peer;
    this.transport = transport;
    this.applications = applications;
    this.tolerance = tolerance;
    this.context = { service: service.name, peer };
    this.counters = transport.counters;
  }

  get alive(): boolean {
    return this.parent.alive;
  }

  applicationFor(): Application | undefined {
    return this.application;
  }

  codecOf(application: Application): Codec {
    return this.transport.codecOf(application);
  }

  sendAnswer(answer: Buffer): void {
    this.conclude(answer);
  }

  leaveUnanswered(): void {
    this.conclude(undefined);
  }

  // The limits count a request where its connection is.
  handlerStarted(): void {}
  handlerEnded(): void {}
}
