import { AvpCode, type Codec, findText, type Origin } from '../../dictionaries/codec/index.js';
import type { PeerContext } from '../callbacks.js';
import type { Counters } from '../counters.js';
import type { WatchdogState } from '../events.js';
import { identityKey, type Peer } from '../identity.js';
import type { Application } from '../service/application.js';
import type { PeerTolerance } from '../service/tolerance.js';
import type { TransportRuntime } from '../service/transport-runtime.js';
import type { Link, LinkMessage, Requester } from '../traffic/link.js';
import {
  applicationOf,
  COMMON_APPLICATION,
  commandOf,
  DISCONNECT_PEER,
  endToEndOf,
  hopByHopOf,
  lacksOrEquals,
  RELAY_APPLICATION,
} from '../wire.js';
import { applicationIdsOf, supports } from './capabilities.js';
import type { Channel, Received } from './channel.js';
import { Inflow } from './inflow.js';
import type { PeerActor } from './peer.js';

/** The fewest requests between renewals of the table of pending ones. */
const RENEW_AFTER = 256;

/** What capabilities exchange settled. */
export interface Agreement {
  readonly peer: Peer;
  readonly applications: readonly Application[];
  /** Whether this is the only connection allowed to its peer. */
  readonly restricted: boolean;
}

/** An open connection, as requests, handlers, its watchdog and the peer table share it. */
export class Connection implements Link {
  readonly peer: Peer;
  readonly applications: readonly Application[];
  readonly transport: TransportRuntime;
  readonly hostKey: string;
  readonly realmKey: string;
  readonly origin: Origin;
  readonly counters: Counters;
  /** Made once, since every `handleRequest` gets it. */
  readonly context: PeerContext;
  readonly inflow: Inflow;
  readonly isOwn = true;
  /** Whether losing it puts the peer's next connection through REOPEN. */
  readonly remembered: boolean;
  /** Written by the watchdog. */
  state: WatchdogState = 'initial';
  /** Whether the peer's requests wait for REOPEN to end, rather than being thrown away. Written by the watchdog. */
  holdsRequests = false;
  readonly tolerance: PeerTolerance | undefined;
  isAgent: boolean;
  /** Set once it takes no more of our requests. */
  withdrawn = false;
  /** Set once its peer actor waits for the work in hand to end. */
  draining = false;
  /** When a message last came, if one has since the watchdog was set. */
  heardAt: number | undefined = undefined;
  /** Set once it is being closed on purpose. `rebooting` or `stayAway` if the peer's DPR said so. */
  ending: 'orderly' | 'rebooting' | 'stayAway' | undefined = undefined;
  awaitsBaseAnswer = false;
  /** Our requests that timed out or were cancelled, less the answers that came late. */
  abandonedRequests = 0;
  private closed = false;
  private readonly remoteIds: ReadonlySet<number>;
  /** By Hop-by-Hop Identifier, made signed so that V8 need not box it. */
  private pending = new Map<number, Requester>();
  private sentSinceRenewal = 0;
  /** The End-to-End Identifiers of the pending requests whose callers chose their Hop-by-Hop Identifiers. */
  private endToEndIds: Map<number, number> | undefined = undefined;
  private readonly hostBytes: Buffer;

  constructor(
    readonly owner: PeerActor,
    readonly channel: Channel,
    { peer, applications, restricted }: Agreement,
  ) {
    this.peer = peer;
    this.applications = applications;
    this.transport = owner.transport;
    this.hostKey = identityKey(peer.host);
    this.realmKey = identityKey(peer.realm);
    this.origin = this.transport.origin;
    this.counters = owner.counters;
    this.context = { service: this.transport.service.name, peer };
    this.remembered = restricted || peer.transport.type === 'connect';
    this.remoteIds = applicationIdsOf(peer.remote);
    this.isAgent = this.remoteIds.has(RELAY_APPLICATION);
    this.hostBytes = Buffer.from(peer.host);
    this.tolerance = this.transport.tolerances.of(peer);
    this.inflow = new Inflow(this);
  }

  get usable(): boolean {
    return this.state === 'okay' && !this.withdrawn && !this.closed;
  }

  get congested(): boolean {
    const { channel } = this;
    return channel.unsentBytes + channel.postedBytes > 0 && this.transport.queues.congests(channel);
  }

  get pendingRequests(): number {
    return this.pending.size;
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

  /** A peer that passes on other hosts' messages is an agent, whatever it advertised. */
  noteOrigin(message: Buffer): void {
    if (this.isAgent || lacksOrEquals(message, AvpCode.originHost, this.hostBytes)) return;
    this.isAgent = identityKey(findText(message, AvpCode.originHost) || this.hostKey) !== this.hostKey;
    if (this.isAgent) this.transport.service.cluster?.peerChanged(this);
  }

  /** Some work in hand has ended. */
  progressed(): void {
    if (this.draining && this.inflow.outstanding === 0) this.owner.self.send({ type: 'peer.checkDrained' });
  }

  sendRequest(
    bin: Buffer,
    transportData: unknown,
    request: Requester,
    _deadline?: number,
    chosenId = false,
  ): boolean {
    const hopByHopId = hopByHopOf(bin);
    if (this.pending.has(hopByHopId | 0)) return false;
    this.renewPending();
    this.pending.set(hopByHopId | 0, request);
    if (chosenId)
      this.endToEndIds = (this.endToEndIds ?? new Map<number, number>()).set(hopByHopId | 0, endToEndOf(bin));
    if (commandOf(bin) === DISCONNECT_PEER && applicationOf(bin) === COMMON_APPLICATION) {
      this.ending = 'orderly';
      this.withdrawn = true;
      this.owner.self.send({ type: 'peer.userDpr', hopByHopId });
    }
    this.channel.send(bin, transportData);
    if (this.pending.size === 1) this.inflow.regulate();
    return true;
  }

  forget(hopByHopId: number, request: Requester): void {
    if (this.pending.get(hopByHopId | 0) !== request) return;
    this.remove(hopByHopId | 0);
    this.abandonedRequests++;
  }

  /** Passes an answer to the request that awaits it. Returns false if none does. */
  answer({ message, transportData }: Received): boolean {
    const key = hopByHopOf(message) | 0;
    const request = this.pending.get(key);
    // A caller may use its identifier again while the answer to an earlier call is still on its way.
    const endToEndId = this.endToEndIds?.get(key);
    if (!request || (endToEndId !== undefined && endToEndId !== endToEndOf(message))) {
      if (this.abandonedRequests > 0) this.abandonedRequests--;
      return false;
    }
    this.remove(key);
    request.send({ type: 'request.answer', link: this, message, transportData });
    return true;
  }

  /** The requests stay pending here too, because an answer from a SUSPECT peer still counts. */
  failover(): void {
    const message: LinkMessage = { type: 'request.failover', link: this };
    for (const request of this.pending.values()) request.send(message);
  }

  close(): void {
    this.closed = true;
    this.inflow.close();
    this.failover();
    this.pending.clear();
  }

  private remove(key: number): void {
    this.pending.delete(key);
    this.endToEndIds?.delete(key);
    if (this.pending.size === 0) this.progressed();
  }

  /**
   * V8 links each table that a busy Map has outgrown to the next. Once one is in the old generation, that chain
   * keeps finished requests alive until a full collection. A new Map breaks it.
   */
  private renewPending(): void {
    if (++this.sentSinceRenewal < RENEW_AFTER + 8 * this.pending.size) return;
    this.pending = new Map(this.pending);
    this.sentSinceRenewal = 0;
  }
}
