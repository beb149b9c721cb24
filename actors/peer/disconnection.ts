import type { Packet } from '../../dictionaries/packet.js';
import { Statechart } from '../../supervision/index.js';
import type { DprOptions } from '../model/disconnect-options.js';
import type { Parting, Received } from '../model/messages.js';
import { hopByHopOf, Result } from '../model/wire.js';
import type { Connection } from '../state/connection.js';
import type { LinkMessage } from '../state/link.js';
import { causeCode, decideDisconnect, REBOOTING } from './disconnect-decision.js';
import type { DisconnectEffects, DisconnectEvent, DrainScope } from './disconnect-machine.js';
import { disconnectMachine } from './disconnect-machine.js';
import type { PeerParts } from './peer-parts.js';

/** A stop must not wait a whole `callbackTimeout` for `disconnectCb`. */
const LONGEST_DECISION = 5000;

/** Does what the disconnect statechart decides, for one open connection. */
export class Disconnection implements DisconnectEffects {
  readonly chart: Statechart<typeof disconnectMachine>;
  /** The Hop-by-Hop Identifier of our DPR. */
  private dprId: number | undefined = undefined;
  /** The peer's DPR, until it is answered. */
  private dpr: Packet | undefined = undefined;
  private answeredDpr = false;
  /** What the watchdog has been told. The first reason stands, unless the peer asks us to stay away. */
  private parting: Parting | undefined = undefined;
  private awaited: DrainScope | undefined = undefined;
  /** Made once, so that each request refused in a long drain does not add a waiter. */
  private checkAgain: (() => void) | undefined;
  /** When our own drain must end, once we have begun to stop. */
  private drainUntil: number | undefined = undefined;
  /** The cause that `disconnect` was given. `disconnectCb` is then not asked. */
  private cause: DprOptions['cause'];

  /** @param dprSent Told when a DPA is awaited, so that reading does not stay paused. */
  constructor(
    private readonly owner: PeerParts,
    private readonly connection: Connection,
    private readonly dprSent: () => void,
  ) {
    const decisionTimeout = Math.min(owner.service.callbackTimeout, LONGEST_DECISION);
    const input = { effects: this, decisionTimeout, dprTimeout: owner.transport.settings.dprTimeout };
    this.chart = new Statechart(disconnectMachine, input, owner.self);
  }

  /** Every event goes through here, so that the connection's row shows what the statechart lets pass. */
  send(event: DisconnectEvent): void {
    this.chart.send(event);
    if (this.connection.alive) this.connection.traffic = this.chart.snapshot.context.traffic;
  }

  /** Its transport is being removed, or its service stops. A restart of the service's actors does not drain. */
  stop(): void {
    const { service, transport } = this.owner;
    const { removed, removalDrain, settings } = transport;
    if (removed) this.begin(removalDrain ?? settings.drain, false, undefined);
    else this.begin(service.stop ? (service.stop.drain ?? settings.drain) : 0, true, undefined);
  }

  begin(drain: number, service: boolean, cause: DprOptions['cause']): void {
    const { self } = this.owner;
    const until = self.system.now + drain;
    if (this.drainUntil === undefined) this.cause = cause;
    if (this.drainUntil === undefined || until < this.drainUntil) {
      this.drainUntil = until;
      // A drain that is under way keeps its own timer, which may be the later one.
      if (this.awaited) self.after(drain, { type: 'peer.drainTimeout' });
    }
    this.send({ type: 'stop', drain, service });
  }

  userDpr(hopByHopId: number): void {
    this.dprId = hopByHopId;
    this.send({ type: 'userDpr', timeout: this.owner.transport.settings.dpaTimeout });
  }

  /** A peer that is leaving will leave whatever we say, so a DPR with faults is accepted too. */
  receiveDpr(received: Received): void {
    const { connection, owner } = this;
    if (this.dpr) return owner.discard(received);
    this.dpr = owner.base.decode(received, connection.tolerance);
    const cause = this.dpr.msg?.['Disconnect-Cause'] ?? REBOOTING;
    this.announce(cause === REBOOTING ? 'rebooting' : 'stayAway');
    owner.service.reportError(owner.transport, `The peer disconnected with Disconnect-Cause ${cause}`);
    this.send({ type: 'receiveDpr', drain: this.drainLeft() });
  }

  awaitsDpa(answer: Buffer): boolean {
    return hopByHopOf(answer) === this.dprId;
  }

  receiveEof(): void {
    this.send({ type: 'receiveEof', drain: this.drainLeft() });
  }

  /** Tells the statechart if what it waits for has all ended. */
  checkDrained(): void {
    const { awaited, connection, owner } = this;
    if (!awaited || connection.unansweredRequests > 0) return;
    if (awaited !== 'answers' && connection.pending.size > 0) return;
    const { work } = owner.service;
    if (awaited === 'service' && !work.idle) {
      this.checkAgain ??= () => owner.self.send({ type: 'peer.review' });
      return work.onIdle(this.checkAgain);
    }
    this.awaited = undefined;
    this.send({ type: 'drained' });
  }

  part(): void {
    this.announce('ours');
  }

  drain(awaited: DrainScope): void {
    this.awaited = awaited;
    this.checkDrained();
  }

  /** The requests stay pending here too, because an answer from a SUSPECT peer still counts. */
  failover(): void {
    const message: LinkMessage = { type: 'request.failover', link: this.connection };
    for (const request of this.connection.pending.requesters()) request.send(message);
  }

  decide(): void {
    const { self, transport } = this.owner;
    const { cause } = this;
    if (cause === undefined) self.when(decideDisconnect(this.connection), (event) => this.send(event));
    else this.send({ type: 'sendDpr', cause: causeCode(cause), timeout: transport.settings.dpaTimeout });
  }

  sendDpr(cause: number): void {
    this.dprId = this.owner.base.request('DPR', { 'Disconnect-Cause': cause });
    this.dprSent();
  }

  sendDpa(): void {
    const { dpr, connection, owner } = this;
    if (!dpr) return;
    this.dpr = undefined;
    // The first DPR is always answered. Repeats must not pile up behind a peer that does not read.
    if (connection.congested && this.answeredDpr) owner.channel.acknowledge(dpr.transportData);
    else owner.base.answer(dpr, 'DPA', {}, Result.SUCCESS);
    this.answeredDpr = true;
  }

  close(): void {
    this.owner.close();
  }

  abort(why: string): void {
    const { peer, service } = this.connection;
    service.log.info('A disconnect was cut short', { peer: peer.host, actor: peer.ref, why });
    this.owner.abort(why);
  }

  private announce(parting: Parting): void {
    const { owner } = this;
    if (this.parting === parting || (this.parting !== undefined && parting !== 'stayAway')) return;
    this.parting = parting;
    owner.watchdog.send({ type: 'watchdog.parting', from: owner.self, parting });
    owner.yieldClaim();
  }

  private drainLeft(): number {
    const { self, transport } = this.owner;
    return this.drainUntil === undefined
      ? transport.settings.drain
      : Math.max(this.drainUntil - self.system.now, 0);
  }
}
