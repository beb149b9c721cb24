import type { Codec, Origin } from '../../dictionaries/codec/index.js';
import { RELAY_APPLICATION } from '../../dictionaries/codec/index.js';
import type { Actor } from '../../supervision/index.js';
import { applicationIdsOf, supports } from '../model/capabilities.js';
import type { Counters } from '../model/counters.js';
import type { WatchdogState } from '../model/events.js';
import type { Peer, PeerContext } from '../model/identity.js';
import { identityKey } from '../model/identity.js';
import type { PeerMessage } from '../model/messages.js';
import type { Traffic } from '../model/traffic.js';
import { ALL_TRAFFIC } from '../model/traffic.js';
import { applicationOf, COMMON_APPLICATION, commandOf, DISCONNECT_PEER, hopByHopOf } from '../model/wire.js';
import type { Application } from './application.js';
import type { Channel } from './channel.js';
import { memoryOf } from './handling-memory.js';
import type { Link, Requester } from './link.js';
import { PeerControl } from './peer-control.js';
import { PendingRequests } from './pending-requests.js';
import type { ServiceRuntime } from './service-runtime.js';
import type { PeerTolerance } from './tolerance.js';
import type { TransportRuntime } from './transport-runtime.js';

const REVIEW: PeerMessage = { type: 'peer.review' };

/** What capabilities exchange settled. */
export interface Agreement {
  readonly peer: Peer;
  readonly applications: readonly Application[];
  /** Whether this is the only connection allowed to its peer. */
  readonly restricted: boolean;
}

/** The row of one open connection, which its peer actor, its watchdog, requests and handlers share. */
export class Connection implements Link {
  readonly peer: Peer;
  readonly applications: readonly Application[];
  readonly hostKey: string;
  readonly realmKey: string;
  readonly origin: Origin;
  /** Made once, since every `handleRequest` gets it. */
  readonly context: PeerContext;
  readonly tolerance: PeerTolerance | undefined;
  readonly control: PeerControl | undefined;
  /** Whether losing it puts the peer's next connection through REOPEN. */
  readonly remembered: boolean;
  readonly peerActor: Actor<PeerMessage>;
  readonly isStandIn = false;
  readonly pending = new PendingRequests();
  private readonly remoteIds: ReadonlySet<number>;

  // Written by its watchdog.
  state: WatchdogState = 'initial';
  /** Whether the peer's requests wait for REOPEN to end, rather than being thrown away. */
  holdsRequests = false;

  // Written by its peer actor.
  /** What its disconnect statechart lets pass. */
  traffic: Traffic = ALL_TRAFFIC;
  /** How many signs of life have come, and when the last did. */
  heard = 0;
  heardAt = 0;
  isAgent: boolean;
  /** The peer's requests that wait for a handler. */
  waitingRequests = 0;

  // Written by its handlers.
  handlers = 0;
  /** What their requests count for against `maxUnansweredBytes`. */
  handlingWeight = 0;

  /** Written by a call that sends a DPR. The next call may come before the statechart has heard of it. */
  private dprSent = false;

  constructor(
    readonly service: ServiceRuntime,
    readonly transport: TransportRuntime,
    readonly channel: Channel,
    readonly counters: Counters,
    { peer, applications, restricted }: Agreement,
  ) {
    this.peer = peer;
    this.applications = applications;
    this.hostKey = identityKey(peer.host);
    this.realmKey = identityKey(peer.realm);
    this.origin = transport.origin;
    this.peerActor = channel.peerActor;
    this.context = { service: service.name, peer };
    this.remembered = restricted || peer.transport.type === 'connect';
    this.remoteIds = applicationIdsOf(peer.remote);
    this.isAgent = this.remoteIds.has(RELAY_APPLICATION);
    this.tolerance = transport.tolerances.of(peer);
    const { settings } = transport;
    const isControlled = settings.doic !== undefined || settings.peerLimits.length > 0;
    this.control = isControlled ? new PeerControl(service.overload, this, settings) : undefined;
  }

  get alive(): boolean {
    return this.peerActor.alive;
  }

  get usable(): boolean {
    return this.state === 'okay' && this.traffic.calls && !this.dprSent;
  }

  get congested(): boolean {
    const { channel } = this;
    return channel.unsentBytes + channel.postedBytes > 0 && this.transport.queues.congests(channel);
  }

  /** The peer's requests that are being handled, and those that wait their turn. */
  get unansweredRequests(): number {
    return this.handlers + this.waitingRequests;
  }

  codecOf(application: Application): Codec {
    return this.transport.codecOf(application);
  }

  carries(applicationId: number): boolean {
    return supports(this.remoteIds, applicationId);
  }

  /** The application that handles requests with this id. */
  applicationFor(applicationId: number): Application | undefined {
    let relay: Application | undefined;
    for (const application of this.applications) {
      if (application.id === applicationId) return application;
      if (application.id === RELAY_APPLICATION) relay ??= application;
    }
    return relay;
  }

  sendRequest(
    bin: Buffer,
    transportData: unknown,
    request: Requester,
    _deadline?: number,
    chosenId = false,
  ): boolean {
    const { pending, channel, peerActor } = this;
    if (!pending.add(bin, request, chosenId)) return false;
    if (commandOf(bin) === DISCONNECT_PEER && applicationOf(bin) === COMMON_APPLICATION) {
      this.dprSent = true;
      peerActor.send({ type: 'peer.userDpr', hopByHopId: hopByHopOf(bin) });
    }
    channel.send(this.control ? this.control.sending(bin) : bin, transportData);
    // The answer could not be read while the peer's own requests have paused the channel.
    if (pending.size === 1 && channel.pausedForRequests) peerActor.send(REVIEW);
    return true;
  }

  forget(hopByHopId: number, request: Requester): void {
    if (this.pending.abandon(hopByHopId, request) && this.traffic !== ALL_TRAFFIC)
      this.peerActor.send(REVIEW);
  }

  sendAnswer(bin: Buffer, transportData: unknown): void {
    this.channel.send(bin, transportData);
  }

  leaveUnanswered(transportData: unknown): void {
    this.channel.acknowledge(transportData);
  }

  handlerStarted(weight: number): void {
    this.handlers++;
    this.handlingWeight += weight;
    this.transport.handlingMemory += memoryOf(1, weight);
    this.service.work.requests++;
  }

  handlerEnded(weight: number): void {
    this.handlers--;
    this.handlingWeight -= weight;
    this.transport.handlingMemory -= memoryOf(1, weight);
    this.service.work.requestsEnded(1);
    if (this.waitingRequests > 0 || (this.handlers === 0 && this.traffic !== ALL_TRAFFIC))
      this.peerActor.send(REVIEW);
  }
}
