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
import type { Counters } from '../counters.js';
import type { WatchdogState } from '../events.js';
import { identityKey } from '../identity.js';
import type { Accepted } from '../peer/channel.js';
import type { Connection } from '../peer/connection.js';
import { PeerActor, type PeerMessage } from '../peer/peer.js';
import type { TransportRuntime } from '../service/transport-runtime.js';
import { DEFAULT_TW } from '../settings.js';
import { CHALLENGE_TIMEOUT, jittered, redialDelay } from './intervals.js';
import {
  type WatchdogEvent,
  type WatchdogTable,
  watchdogMachine,
  watchdogTable,
} from './watchdog-machine.js';

export type WatchdogMessage =
  | { type: 'watchdog.timer' }
  | { type: 'watchdog.open'; connection: Connection; packet: Packet }
  /** In OKAY the peer reports only DWAs. Other messages just stamp `connection.heardAt`. */
  | { type: 'watchdog.heard'; connection: Connection; dwa: boolean }
  | { type: 'watchdog.challenge'; connection: Connection }
  | { type: 'watchdog.challengeTimer' }
  | { type: 'watchdog.peerExited'; peer: Actor; reason: ExitReason };

const TIMER: WatchdogMessage = { type: 'watchdog.timer' };

/** How the next watchdog of a dialler begins, after a connection that ended with a DPR. */
export interface Redial {
  /** Milliseconds until it dials. */
  readonly after: number;
  /** The host, if it said REBOOTING, and so may be back sooner. */
  readonly rebooting: string | undefined;
}

/** Runs RFC 3539's statechart over one accepted connection, or over a dialler's connections in turn. */
export class Watchdog implements Behaviour<WatchdogMessage> {
  readonly kind = 'watchdog';
  /** The peer's Origin-Host. It outlasts a connection, so that a watchdog that is DOWN says for whom. */
  name: string | undefined;
  self!: Actor<WatchdogMessage>;
  peer: Actor<PeerMessage> | undefined;
  connection: Connection | undefined;
  /** Set after a DPR, for its successor. */
  redial: Redial | undefined;
  /** The host that it last had a connection to, or expects back. */
  private hostKey: string | undefined;
  /** While a challenge runs: its timer, and how many messages had come when it began. */
  private challenge: { timer: Timer; received: number } | undefined;
  /** The CER or CEA, until the `up` event takes it. */
  private greeting: Packet | undefined;
  private timer: Timer | undefined;
  private stopping = false;
  private readonly table: WatchdogTable;
  private vertex: Vertex;

  /** @param beginning The connection that a listener accepted, or when to make the first dial. */
  constructor(
    readonly transport: TransportRuntime,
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

  /** The counts of a living peer actor, which has yet to add them to its transport's. */
  get peerCounters(): Counters | undefined {
    const behaviour = this.peer?.alive ? this.peer.behaviour : undefined;
    return behaviour instanceof PeerActor ? behaviour.counters : undefined;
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
    if (message.type === 'watchdog.timer') this.timerExpired();
    else if (message.type === 'watchdog.open') this.opened(message.connection, message.packet);
    else if (message.type === 'watchdog.heard') this.heard(message.connection, message.dwa);
    else if (message.type === 'watchdog.challenge') {
      if (message.connection === this.connection) this.fire({ type: 'challenge' });
    } else if (message.type === 'watchdog.challengeTimer') this.challengeExpired();
    else if (message.peer === this.peer) this.peerExited(message.reason);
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

  private act(action: string, since: number | undefined): void {
    if (action === 'setWatchdog') this.setWatchdog(since);
    else if (action === 'sendWatchdog') this.peer?.send({ type: 'peer.sendDwr' });
    else if (action === 'attemptOpen') this.attemptOpen();
    else if (action === 'closeConnection') this.closeConnection();
    else if (action === 'failover') this.connection?.failover();
    else if (action === 'setRedial') this.setRedial();
    else if (action === 'setChallenge') this.setChallenge();
    else if (action === 'defend') this.defend();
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
    this.peer?.send({ type: 'peer.defend' });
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
    if (connection) connection.heardAt = undefined;
    this.timer?.cancel();
    this.timer = self.at((since ?? self.system.scheduler.freshNow) + interval, TIMER);
  }

  private attemptOpen(): void {
    if (this.peer || this.stopping || this.isConnectedElsewhere()) return;
    const { service, ref } = this.transport;
    service.actor?.send({ type: 'service.event', event: { type: 'reconnect', transport: ref } });
    this.spawnPeer(undefined);
  }

  private closeConnection(): void {
    const { peer, challenge } = this;
    this.peer = undefined;
    this.endChallenge();
    if (!peer?.alive) return;
    this.lost(`The peer did not answer the watchdog${challenge ? ', and has connected again' : ''}`);
    peer.exit(SHUTDOWN);
  }

  private timerExpired(): void {
    const at = this.connection?.heardAt;
    if (this.state === 'okay' && at !== undefined) this.fire({ type: 'receiveNonDwa' }, at);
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

  private heard(connection: Connection, dwa: boolean): void {
    if (connection !== this.connection || !this.peer) return;
    if (this.challenge) this.fire({ type: 'challengeMet' });
    this.fire({ type: dwa ? 'receiveDwa' : 'receiveNonDwa' });
    this.peer?.send({ type: 'peer.proceed' });
  }

  private peerExited(reason: ExitReason): void {
    const { connection, transport } = this;
    this.peer = undefined;
    if (connection && !connection.ending) {
      const cause = causeOf(reason);
      this.lost(
        cause === undefined
          ? `The connection ${reason.type === 'killed' ? 'was killed' : 'closed'}`
          : messageOf(cause),
      );
    }
    if (connection?.ending) {
      const { stayAwayTimer, connectTimer } = transport.settings;
      this.redial = {
        after: connection.ending === 'stayAway' ? stayAwayTimer : connectTimer,
        rebooting: connection.ending === 'rebooting' ? connection.hostKey : undefined,
      };
    }
    this.fire({ type: 'connectionDown' });
  }

  private lost(why: string): void {
    const { transport, connection } = this;
    transport.lastError = why;
    transport.service.log.warn('A connection was lost', {
      peer: this.name,
      actor: connection?.peer.ref,
      why,
    });
  }

  /** @param since When the event happened, if it was noticed late. */
  private fire(event: WatchdogEvent, since?: number): void {
    this.step(event, since);
    if (this.peer) return;
    this.connection = this.greeting = undefined;
    // Only a dialler that lost its connection without a DPR has anything left to do.
    if (this.stopping || this.transport.ref.type === 'listen' || this.redial) this.self.exit();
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
      transport.lostPeers.ended(connection.hostKey, this.self.system.now, !connection.ending);
    transport.service.actor?.send({ type: 'service.watchdog', connection, from, to, packet });
  }

  private spawnPeer(accepted: Accepted | undefined): void {
    const { self } = this;
    const peer = self.spawn(new PeerActor(this.transport, self, accepted));
    this.peer = peer;
    peer.onExit((reason) => self.send({ type: 'watchdog.peerExited', peer, reason }));
  }

  /** The host that this transport names has connected to us, and would refuse a second connection. */
  private isConnectedElsewhere(): boolean {
    const { settings, service } = this.transport;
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
      this.transport.service.log.error('A callback failed', {
        callback: 'watchdogTimer',
        peer: this.name,
        actor: this.self.id,
        err,
      });
      return DEFAULT_TW;
    }
  }
}
