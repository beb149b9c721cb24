import type { Packet } from '../../dictionaries/packet.js';
import { Statechart } from '../../supervision/index.js';
import type { DprOptions } from '../callbacks.js';
import { DRAINING } from '../traffic/screening.js';
import {
  applicationOf,
  CAPABILITIES_EXCHANGE,
  COMMON_APPLICATION,
  commandOf,
  DEVICE_WATCHDOG,
  DISCONNECT_PEER,
  hopByHopOf,
  isRequest,
  Result,
} from '../wire.js';
import { faultIn } from './base-messages.js';
import type { Received } from './channel.js';
import type { Connection } from './connection.js';
import { causeCode, decideDisconnect, REBOOTING } from './disconnect-decision.js';
import { type Awaited, type DisconnectEffects, disconnectMachine } from './disconnect-machine.js';
import type { PeerActor } from './peer.js';

/** A stop must not wait a whole `callbackTimeout` for `disconnectCb`. */
const LONGEST_DECISION = 5000;

/** A peer actor's work once capabilities are exchanged: DWR and DPR, and passing on everything else. */
export class OpenPeer implements DisconnectEffects {
  readonly chart: Statechart<typeof disconnectMachine>;
  private dwrId: number | undefined;
  private dprId: number | undefined;
  private requests: 'serve' | 'refuse' | 'discard' = 'serve';
  /** The peer's DPR, until it is answered. */
  private dpr: Packet | undefined;
  private answeredDpr = false;
  private awaited: Awaited | undefined;
  /** Made once, so that each request refused in a long drain does not add a waiter. */
  private checkAgain: (() => void) | undefined;
  /** When our own drain must end, once we have begun to stop. */
  private drainUntil: number | undefined;
  /** The cause that `disconnect` was given. `disconnectCb` is then not asked. */
  private cause: DprOptions['cause'];

  constructor(
    private readonly owner: PeerActor,
    readonly connection: Connection,
  ) {
    const { settings, service } = owner.transport;
    const decisionTimeout = Math.min(service.callbackTimeout, LONGEST_DECISION);
    const input = { effects: this, decisionTimeout, dprTimeout: settings.dprTimeout };
    this.chart = new Statechart(disconnectMachine, input, owner.self);
  }

  receive(received: Received): void {
    const { connection, owner } = this;
    const { message } = received;
    const request = isRequest(message);
    const command = applicationOf(message) === COMMON_APPLICATION ? commandOf(message) : undefined;
    if (command === DEVICE_WATCHDOG && !request) return this.receiveDwa(received);
    // A peer that writes but does not read is no more alive than a silent one.
    if (!request || !connection.congested) this.noteTraffic();
    if (command === DEVICE_WATCHDOG) this.receiveDwr(received);
    else if (command === DISCONNECT_PEER && request) this.receiveDpr(received);
    else if (command === DISCONNECT_PEER) this.receiveDpa(received);
    else if (command === CAPABILITIES_EXCHANGE && request)
      owner.abort('A second CER came on an open connection');
    else if (connection.state === 'reopen' && !(request && connection.holdsRequests))
      this.throwAway(received);
    else if (!request) this.receiveAnswer(received);
    else if (this.requests === 'serve') {
      connection.noteOrigin(message);
      connection.inflow.offer(received);
    } else if (this.requests === 'refuse') connection.inflow.turnAway(received, DRAINING);
    else owner.discard(received);
  }

  stop(drain: number, service: boolean, cause?: DprOptions['cause']): void {
    const { self } = this.owner;
    const until = self.system.now + drain;
    if (this.drainUntil === undefined) this.cause = cause;
    if (this.drainUntil === undefined || until < this.drainUntil) {
      this.drainUntil = until;
      // A drain that is under way keeps its own timer, which may be the later one.
      if (this.awaited) self.after(drain, { type: 'drained' });
    }
    this.chart.send({ type: 'stop', drain, service });
  }

  receiveEof(): void {
    this.chart.send({ type: 'receiveEof', drain: this.drainLeft() });
  }

  /** Something that a drain waits for has ended. */
  checkDrained(): void {
    const { awaited, connection, owner } = this;
    const { work } = owner.transport.service;
    if (!awaited || connection.inflow.outstanding > 0) return;
    if (awaited !== 'answers' && connection.pendingRequests > 0) return;
    if (awaited === 'service' && !work.idle) {
      this.checkAgain ??= () => owner.self.send({ type: 'peer.checkDrained' });
      return work.onIdle(this.checkAgain);
    }
    this.awaited = undefined;
    this.chart.send({ type: 'drained' });
  }

  sendDwr(): void {
    this.dwrId = this.owner.base.request('DWR', this.originState());
    this.noteAwaited();
  }

  userDpr(hopByHopId: number): void {
    this.dprId = hopByHopId;
    this.chart.send({ type: 'userDpr', timeout: this.owner.transport.settings.dpaTimeout });
  }

  withdraw(): void {
    this.connection.withdrawn = true;
  }

  turnAway(how: 'refuse' | 'discard'): void {
    this.requests = how;
  }

  part(): void {
    this.connection.ending ??= 'orderly';
  }

  drain(awaited: Awaited): void {
    this.awaited = awaited;
    this.connection.draining = true;
    this.checkDrained();
  }

  failover(): void {
    this.connection.failover();
  }

  decide(): void {
    const { self, transport } = this.owner;
    const { cause } = this;
    if (cause !== undefined)
      this.chart.send({ type: 'sendDpr', cause: causeCode(cause), timeout: transport.settings.dpaTimeout });
    else self.when(decideDisconnect(transport, this.connection.peer), (event) => this.chart.send(event));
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

  sendDpr(cause: number): void {
    this.dprId = this.owner.base.request('DPR', { 'Disconnect-Cause': cause });
    this.noteAwaited();
  }

  close(): void {
    this.owner.close();
  }

  abort(why: string): void {
    const { peer, transport } = this.connection;
    transport.service.log.info('A disconnect was cut short', { peer: peer.host, actor: peer.ref, why });
    this.owner.abort(why);
  }

  private drainLeft(): number {
    const { self, transport } = this.owner;
    return this.drainUntil === undefined
      ? transport.settings.drain
      : Math.max(this.drainUntil - self.system.now, 0);
  }

  private receiveAnswer(received: Received): void {
    if (this.connection.answer(received)) this.connection.noteOrigin(received.message);
    else this.owner.discard(received);
  }

  /** RFC 3539: REOPEN throws away all but DWAs. Their sender sees only timeouts, so the log says why. */
  private throwAway(received: Received): void {
    const { peer, transport } = this.connection;
    transport.service.log.warn('A message was thrown away in REOPEN', {
      peer: peer.host,
      actor: peer.ref,
      why: `Its last connection ended without a DPR, so it must first answer ${transport.settings.watchdogConfig.okay} DWRs`,
    });
    this.owner.discard(received);
  }

  private noteTraffic(): void {
    const { connection, owner } = this;
    if (connection.state === 'reopen') return;
    const unreported = connection.state === 'suspect' && connection.heardAt === undefined;
    connection.heardAt = owner.self.system.now;
    if (unreported) owner.watchdog.send({ type: 'watchdog.heard', connection, dwa: false });
  }

  private noteAwaited(): void {
    this.connection.awaitsBaseAnswer = this.dwrId !== undefined || this.dprId !== undefined;
    this.connection.inflow.regulate();
  }

  /** Answered in REOPEN too: if both ends threw DWRs away there, neither would ever leave it. */
  private receiveDwr(received: Received): void {
    const { owner } = this;
    if (this.connection.congested) return owner.discard(received);
    const dwr = owner.base.decode(received, this.connection.tolerance);
    const fault = faultIn(dwr);
    if (fault) owner.transport.service.faults.refused(this.connection.peer, dwr, fault.code, undefined);
    owner.base.answer(dwr, 'DWA', this.originState(), fault ?? Result.SUCCESS);
  }

  private receiveDwa(received: Received): void {
    const { connection, owner } = this;
    if (hopByHopOf(received.message) !== this.dwrId) {
      if (connection.answer(received)) this.noteTraffic();
      else owner.discard(received);
      return;
    }
    owner.base.decode(received, connection.tolerance);
    this.dwrId = undefined;
    this.noteAwaited();
    // This DWA may be the one that ends REOPEN, and what follows it must then be served.
    if (connection.state === 'reopen') owner.stash.hold();
    owner.watchdog.send({ type: 'watchdog.heard', connection, dwa: true });
  }

  /** A peer that is leaving will leave whatever we say, so a DPR with faults is accepted too. */
  private receiveDpr(received: Received): void {
    const { connection, owner } = this;
    if (this.dpr) return owner.discard(received);
    this.dpr = owner.base.decode(received, connection.tolerance);
    const cause = this.dpr.msg?.['Disconnect-Cause'] ?? REBOOTING;
    if (cause !== REBOOTING) connection.ending = 'stayAway';
    else connection.ending ??= 'rebooting';
    owner.transport.lastError = `The peer disconnected with Disconnect-Cause ${cause}`;
    this.chart.send({ type: 'receiveDpr', drain: this.drainLeft() });
  }

  private receiveDpa(received: Received): void {
    if (hopByHopOf(received.message) !== this.dprId) return this.owner.discard(received);
    if (!this.connection.answer(received)) this.owner.base.decode(received, this.connection.tolerance);
    this.chart.send({ type: 'receiveDpa' });
  }

  private originState(): object {
    return { 'Origin-State-Id': this.owner.transport.capabilities['Origin-State-Id'] };
  }
}
