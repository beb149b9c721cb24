import { messageOf } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import {
  type Actor,
  type Behaviour,
  causeOf,
  type ExitReason,
  SHUTDOWN,
  type Timer,
  type Vertex,
} from '../../supervision/index.js';
import type { WatchdogState } from '../model/events.js';
import { identityKey } from '../model/identity.js';
import type {
  Accepted,
  Parting,
  PeerMessage,
  Redial,
  TransportSupervisorMessage,
  WatchdogMessageOf,
} from '../model/messages.js';
import { DEFAULT_TW } from '../model/settings.js';
import { PeerActor } from '../peer/peer.js';
import type { Connection } from '../state/connection.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { TransportRuntime, WatchdogRow } from '../state/transport-runtime.js';
import { CHALLENGE_TIMEOUT, jittered, redialDelay } from './intervals.js';
import type { WatchdogAction } from './watchdog-machine.js';
import {
  type WatchdogEvent,
  type WatchdogTable,
  watchdogMachine,
  watchdogTable,
} from './watchdog-machine.js';

type WatchdogMessage = WatchdogMessageOf<Connection>;

const TIMER: WatchdogMessage = { type: 'watchdog.timer' };

/** Runs RFC 3539's statechart over one accepted connection, or over a dialler's connections in turn. */
export class Watchdog implements Behaviour<WatchdogMessage>, WatchdogRow {
  readonly kind = 'watchdog';
  /** The peer's Origin-Host. It outlasts a connection, so that a watchdog that is DOWN says for whom. */
  name: string | undefined = undefined;
  self!: Actor<WatchdogMessage>;
  peer: Actor<PeerMessage> | undefined = undefined;
  connection: Connection | undefined = undefined;
  /** Set once the connection is being closed on purpose. */
  private parting: Parting | undefined = undefined;
  /** The connection's `heard` when the timer was last set. */
  private heardBefore = 0;
  /** The host that it last had a connection to, or expects back. */
  private hostKey: string | undefined = undefined;
  /** While a challenge runs: its timer, and how many messages had come when it began. */
  private challenge: { timer: Timer; received: number } | undefined = undefined;
  /** The CER or CEA, until the `up` event takes it. */
  private greeting: Packet | undefined = undefined;
  private timer: Timer | undefined = undefined;
  private stopping = false;
  private readonly table: WatchdogTable;
  private vertex: Vertex<WatchdogAction>;

  /** @param beginning The connection that a listener accepted, or when to make the first dial. */
  constructor(
    private readonly service: ServiceRuntime,
    readonly transport: TransportRuntime,
    private readonly supervisor: Actor<TransportSupervisorMessage>,
    private beginning: Accepted | Redial | undefined,
  ) {
    this.table = watchdogTable({
      ...transport.settings.watchdogConfig,
      recovery: transport.settings.recovery,
    });
    this.vertex = this.table.initial;
  }

  get state(): WatchdogState {
    return this.vertex.snapshot.value;
  }

  start(self: Actor<WatchdogMessage>): void {
    const { transport, beginning } = this;
    this.self = self;
    this.beginning = undefined;
    transport.watchdogs.add(this);
    transport.census.initial++;
    if (beginning && 'after' in beginning) this.awaitReturn(beginning);
    else if (beginning) this.spawnPeer(beginning);
    else {
      this.setWatchdog();
      if (!this.isConnectedElsewhere()) this.spawnPeer(undefined);
    }
  }

  receive(message: WatchdogMessage): void {
    if (message.type === 'watchdog.timer') return this.timerExpired();
    if (message.type === 'watchdog.challengeTimer') return this.challengeExpired();
    if (message.from !== this.peer) return;
    switch (message.type) {
      case 'watchdog.open':
        return this.opened(message.connection, message.packet);
      case 'watchdog.heard':
        return this.heard(message.dwa);
      case 'watchdog.challenge':
        return this.fire({ type: 'challenge' });
      case 'watchdog.parting':
        this.parting = message.parting;
        return;
      case 'watchdog.peerExited':
        return this.peerExited(message.reason);
    }
  }

  shutdown(self: Actor<WatchdogMessage>): void {
    this.stopping = true;
    if (this.state === 'okay' && this.peer) this.peer.send({ type: 'peer.stop' });
    else self.exit(SHUTDOWN);
  }

  stop(): void {
    const { transport, state } = this;
    transport.watchdogs.delete(this);
    if (state !== 'initial' && state !== 'down') this.report(state, 'down');
    transport.census[state === 'initial' ? 'initial' : 'down']--;
  }

  private act(action: WatchdogAction, since: number | undefined): void {
    switch (action) {
      case 'setWatchdog':
        return this.setWatchdog(since);
      case 'sendWatchdog':
        return this.peer?.send({ type: 'peer.sendDwr' });
      case 'attemptOpen':
        return this.attemptOpen();
      case 'closeConnection':
        return this.closeConnection();
      case 'failover':
        return this.peer?.send({ type: 'peer.failover' });
      case 'setRedial':
        return this.setRedial();
      case 'setChallenge':
        return this.setChallenge();
      case 'defend':
        return this.defend();
      default:
        return action satisfies never;
    }
  }

  private awaitReturn({ after, rebooting }: Redial): void {
    this.timer = this.self.after(after, TIMER);
    this.hostKey = rebooting;
    if (rebooting !== undefined) this.fire({ type: 'peerRebooting' });
  }

  private setRedial(): void {
    const { self, vertex } = this;
    const delay = Math.min(redialDelay(vertex.snapshot.context.redials, self.system), this.interval(false));
    this.timer?.cancel();
    this.timer = self.after(delay, TIMER);
  }

  private setChallenge(): void {
    const timer = this.self.after(CHALLENGE_TIMEOUT, { type: 'watchdog.challengeTimer' });
    this.challenge = { timer, received: this.connection?.channel.messagesReceived ?? 0 };
  }

  /** The DWR may be behind a backlog, so any message shows that the peer is alive. */
  private challengeExpired(): void {
    const silent = this.connection?.channel.messagesReceived === this.challenge?.received;
    this.fire({ type: silent ? 'challengeExpires' : 'challengeMet' });
  }

  private defend(): void {
    this.endChallenge();
    this.peer?.send({ type: 'peer.challengeMet' });
  }

  private endChallenge(): void {
    this.challenge?.timer.cancel();
    this.challenge = undefined;
  }

  private get flapping(): boolean {
    const { hostKey, transport, self } = this;
    return hostKey !== undefined && transport.lostPeers.isFlapping(hostKey, self.system.now);
  }

  private setWatchdog(since?: number): void {
    const { self, connection } = this;
    const interval = this.interval(since === undefined);
    this.heardBefore = connection?.heard ?? 0;
    this.timer?.cancel();
    this.timer = self.at((since ?? self.system.scheduler.freshNow) + interval, TIMER);
  }

  private attemptOpen(): void {
    if (this.peer || this.stopping || this.isConnectedElsewhere()) return;
    const { ref } = this.transport;
    this.service.actor?.send({ type: 'service.event', event: { type: 'reconnect', transport: ref } });
    this.spawnPeer(undefined);
  }

  private closeConnection(): void {
    const { peer, challenge } = this;
    this.peer = undefined;
    this.endChallenge();
    if (!peer?.alive) return;
    const why = `The peer did not answer the watchdog${challenge ? ', and has connected again' : ''}`;
    this.lost(why);
    peer.send({ type: 'peer.abort', why });
  }

  private timerExpired(): void {
    const { connection } = this;
    if (this.state === 'okay' && connection && connection.heard !== this.heardBefore)
      this.fire({ type: 'receiveNonDwa' }, connection.heardAt);
    else this.fire({ type: 'timerExpires' });
  }

  private opened(connection: Connection, packet: Packet): void {
    this.connection = connection;
    this.name = connection.peer.host;
    this.hostKey = connection.hostKey;
    this.greeting = packet;
    const returning = this.transport.lostPeers.has(connection.hostKey, this.self.system.now);
    this.fire({ type: 'connectionUp', returning, flapping: this.flapping });
    this.peer?.send({ type: 'peer.proceed' });
  }

  private heard(dwa: boolean): void {
    if (this.challenge) this.fire({ type: 'challengeMet' });
    this.fire({ type: dwa ? 'receiveDwa' : 'receiveNonDwa' });
    this.peer?.send({ type: 'peer.proceed' });
  }

  private peerExited(reason: ExitReason): void {
    const { connection, parting, transport, self } = this;
    this.peer = undefined;
    if (connection && parting) {
      const { stayAwayTimer, connectTimer } = transport.settings;
      const after = parting === 'stayAway' ? stayAwayTimer : connectTimer;
      const rebooting = parting === 'rebooting' ? connection.hostKey : undefined;
      // After a DPR the next connection starts afresh, under a new watchdog.
      this.supervisor.send({ type: 'dialler.redial', watchdog: self, redial: { after, rebooting } });
      this.stopping = true;
    } else if (connection) {
      const cause = causeOf(reason);
      const how = reason.type === 'killed' ? 'was killed' : 'closed';
      this.lost(cause === undefined ? `The connection ${how}` : messageOf(cause));
    }
    this.fire({ type: 'connectionDown' });
  }

  private lost(why: string): void {
    const { service, transport, connection } = this;
    service.reportError(transport, why);
    service.log.warn('A connection was lost', { peer: this.name, actor: connection?.peer.ref, why });
  }

  /** @param since When the event happened, if it was noticed late. */
  private fire(event: WatchdogEvent, since?: number): void {
    this.step(event, since);
    if (this.peer) return;
    this.connection = this.greeting = this.parting = undefined;
    // Only a dialler that lost its connection without a DPR has anything left to do.
    if (this.stopping || this.transport.ref.type === 'listen') this.self.exit();
    else this.step({ type: 'unconnected', flapping: this.flapping });
  }

  private step(event: WatchdogEvent, since?: number): void {
    const { self, state: from } = this;
    const { to, actions } = this.table.step(this.vertex, event);
    this.vertex = to;
    if (this.state !== from) self.system.transitioned(self, watchdogMachine.id, from, this.state);
    for (const action of actions) if (self.alive) this.act(action, since);
    if (this.state !== from) this.report(from, this.state);
  }

  private report(from: WatchdogState, to: WatchdogState): void {
    const { connection, transport } = this;
    transport.census[from]--;
    transport.census[to]++;
    if (!connection) return;
    connection.state = to;
    const packet = to === 'okay' ? this.greeting : undefined;
    if (to === 'okay') this.greeting = undefined;
    connection.holdsRequests = to === 'reopen' && this.vertex.snapshot.context.prompt;
    if (to === 'okay') transport.lostPeers.recovered(connection.hostKey);
    else if (to === 'down' && connection.remembered)
      transport.lostPeers.ended(connection.hostKey, this.self.system.now, !this.parting);
    this.service.actor?.send({ type: 'service.watchdog', connection, from, to, packet });
  }

  private spawnPeer(accepted: Accepted | undefined): void {
    const { self } = this;
    const peer = self.spawn(new PeerActor(this.service, this.transport, self, accepted));
    this.peer = peer;
    self.monitor(peer, (reason) => ({ type: 'watchdog.peerExited', from: peer, reason }));
  }

  /** The host that this transport names has connected to us, and would refuse a second connection. */
  private isConnectedElsewhere(): boolean {
    const { service } = this;
    const { settings } = this.transport;
    if (settings.peerHost === undefined || !service.peers.hasHost(identityKey(settings.peerHost)))
      return false;
    return service.restrictsConnections();
  }

  /** Tc until the first connection, and Tw from then on (RFC 3539 3.4.1). */
  private interval(idle: boolean): number {
    const { connectTimer, watchdogTimer } = this.transport.settings;
    if (this.state === 'initial') return Math.max(connectTimer, 1);
    if (typeof watchdogTimer === 'number') return jittered(watchdogTimer, this.self.system, idle);
    try {
      const tw = watchdogTimer();
      if (Number.isFinite(tw) && tw > 0) return tw;
      throw new RangeError('It must return a positive number of milliseconds');
    } catch (err) {
      this.service.log.error('A callback failed', {
        callback: 'watchdogTimer',
        peer: this.name,
        actor: this.self.id,
        err,
      });
      return DEFAULT_TW;
    }
  }
}
