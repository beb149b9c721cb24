import type { Codec } from '../../dictionaries/codec/index.js';
import type { PeerContext } from '../callbacks.js';
import type { Counters } from '../counters.js';
import type { Peer } from '../identity.js';
import type { Application } from '../service/application.js';
import type { TransportRuntime } from '../service/transport-runtime.js';
import type { Inlet } from '../traffic/inlet.js';
import type { StandIn } from './stand-ins.js';

/** Takes the connection's place for one request that was placed here, so that an ordinary handler serves it. */
export class Guest implements Inlet {
  readonly peer: Peer;
  readonly transport: TransportRuntime;
  readonly applications: readonly Application[];
  readonly context: PeerContext;
  /** Nobody reads these: the request is counted where its connection is. */
  readonly counters: Counters;
  readonly tolerance: StandIn['tolerance'];
  readonly isOwn = false;
  readonly channel = this;
  readonly inflow = this;
  readonly owner: Inlet['owner'];

  /** @param conclude Gets the answer, or nothing if the request was discarded. */
  constructor(
    { peer, transport, applications, tolerance }: StandIn,
    private readonly application: Application | undefined,
    parent: Inlet['owner']['self'],
    private readonly conclude: (answer: Buffer | undefined) => void,
  ) {
    this.peer = peer;
    this.transport = transport;
    this.applications = applications;
    this.tolerance = tolerance;
    this.context = { service: transport.service.name, peer };
    this.counters = transport.counters;
    this.owner = { self: parent };
  }

  applicationFor(): Application | undefined {
    return this.application;
  }

  codecOf(application: Application): Codec {
    return this.transport.codecOf(application);
  }

  send(answer: Buffer): void {
    this.conclude(answer);
  }

  acknowledge(): void {
    this.conclude(undefined);
  }

  done(): void {}
}
