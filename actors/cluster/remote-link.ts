import type { Codec, Origin } from '../../dictionaries/codec/index.js';
import { DiameterError } from '../../dictionaries/error.js';
import type { Actor, Behaviour, Message } from '../../supervision/index.js';
import { applicationIdsOf, supports } from '../model/capabilities.js';
import type { Counters } from '../model/counters.js';
import { identityKey, type Peer } from '../model/identity.js';
import { HEADER_BYTES, hopByHopOf, isRequest, RELAY_APPLICATION } from '../model/wire.js';
import type { StandIn } from '../placement/stand-ins.js';
import type { Application } from '../state/application.js';
import type { Link, LinkMessage, Requester } from '../state/link.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { TransportRuntime } from '../state/transport-runtime.js';
import { quote } from '../util/log.js';
import type { ClusterState } from './cluster-state.js';
import type { Exchanges } from './exchanges.js';
import type { Member } from './member-table.js';
import { type Frame, pack, tooLarge } from './messages.js';

/** The most that a `forward` adds to a request, besides the node's name. */
const OVERHEAD = 128;

/** A connection that another node shares. Requests and answers cross the broker as bytes. */
export class RemoteLink implements Link, StandIn, Behaviour<Message> {
  readonly kind = 'remote-peer';
  readonly name: string;
  readonly state = 'okay';
  readonly hostKey: string;
  readonly realmKey: string;
  readonly origin: Origin;
  readonly transport: TransportRuntime;
  readonly applications: readonly Application[];
  readonly tolerance: StandIn['tolerance'];
  private readonly node: string;
  private readonly service: ServiceRuntime;
  readonly counters: Counters;
  peer: Peer;
  private self!: Actor;
  private readonly remoteIds: ReadonlySet<number>;
  private readonly overhead: number;
  /** By Hop-by-Hop Identifier. */
  private readonly pending = new Map<number, { request: Requester; exchange: number }>();

  constructor(
    cluster: Pick<ClusterState, 'node' | 'service' | 'counters'>,
    private readonly exchanges: Exchanges,
    private readonly member: Member,
    private readonly serial: number,
    { peer, transport, applications, tolerance }: StandIn,
  ) {
    this.node = cluster.node;
    this.name = peer.host;
    this.peer = peer;
    this.hostKey = identityKey(peer.host);
    this.realmKey = identityKey(peer.realm);
    this.origin = transport.origin;
    this.transport = transport;
    this.applications = applications;
    this.service = cluster.service;
    this.counters = cluster.counters;
    this.remoteIds = applicationIdsOf(peer.remote);
    this.tolerance = tolerance;
    this.overhead = OVERHEAD + Buffer.byteLength(JSON.stringify(cluster.node));
  }

  get isAgent(): boolean {
    return this.remoteIds.has(RELAY_APPLICATION) || this.member.agents.has(this.serial);
  }

  get usable(): boolean {
    return this.self.alive && this.member.state === 'up';
  }

  get congested(): boolean {
    return this.member.congested;
  }

  start(self: Actor): void {
    const { peers, waiters } = this.service;
    this.self = self;
    this.peer = { ...this.peer, ref: self.id };
    peers.add(this);
    waiters.offer(this);
  }

  receive(): void {}

  /** The requests stay pending, because an answer that is on its way still counts. */
  stop(): void {
    this.service.peers.delete(this);
    for (const { state } of this.applications) state.routeLost(this.peer);
    for (const { request } of this.pending.values()) request.send({ type: 'request.failover', link: this });
  }

  codecOf(application: Application): Codec {
    return this.transport.codecOf(application);
  }

  carries(applicationId: number): boolean {
    return supports(this.remoteIds, applicationId);
  }

  check(bin: Buffer): void {
    const { maxPayload } = this.exchanges;
    const length = bin.length + this.overhead;
    if (length > maxPayload) throw new DiameterError('encode', tooLarge('The request', length, maxPayload));
  }

  sendRequest(bin: Buffer, _transportData: unknown, request: Requester, deadline: number): boolean {
    const { node, exchanges, member, serial } = this;
    const hopByHopId = hopByHopOf(bin);
    if (this.pending.has(hopByHopId)) return false;
    const data = pack({ type: 'forward', node, serial, deadline: member.theirTime(deadline) }, bin);
    const exchange = exchanges.open(data, {
      member,
      deadline,
      replied: (frame) => request.send(this.outcomeOf(frame)),
      lost: (how) => {
        if (how !== 'expired')
          request.send({ type: how === 'gone' ? 'request.failover' : 'request.unsent', link: this });
      },
    });
    this.pending.set(hopByHopId, { request, exchange });
    return true;
  }

  forget(hopByHopId: number, request: Requester): void {
    const entry = this.pending.get(hopByHopId);
    if (entry?.request !== request) return;
    this.pending.delete(hopByHopId);
    this.exchanges.cancel(entry.exchange);
  }

  private outcomeOf({ head, body }: Frame): LinkMessage {
    if (head.type === 'failover') return { type: 'request.failover', link: this };
    if (head.type === 'unsent') return { type: 'request.unsent', link: this };
    if (head.type === 'answer' && body.length >= HEADER_BYTES && !isRequest(body))
      return { type: 'request.answer', link: this, message: body, transportData: undefined };
    const why = head.type === 'failed' ? quote(head.why) : 'its reply is not an answer';
    const error = new DiameterError(
      'failure',
      `Node ${quote(this.member.name)} could not pass on the answer: ${why}`,
    );
    return { type: 'request.failed', link: this, error };
  }
}
