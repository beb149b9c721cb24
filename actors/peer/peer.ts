import { messageOf } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import {
  type Actor,
  type Behaviour,
  causeOf,
  type ExitReason,
  type Message,
  SHUTDOWN,
} from '../../supervision/index.js';
import type { DprOptions } from '../callbacks.js';
import { Counters } from '../counters.js';
import type { Claim } from '../service/admission.js';
import type { TransportRuntime } from '../service/transport-runtime.js';
import type { TransportEvent, TransportStart } from '../transport/protocol.js';
import { TransportActor } from '../transport/transport-actor.js';
import type { WatchdogMessage } from '../watchdog/watchdog.js';
import { HEADER_BYTES, hasValidLength, isRequest } from '../wire.js';
import { BaseMessages } from './base-messages.js';
import { type Accepted, Channel, type Connected, Pause, type Received } from './channel.js';
import { type Agreement, Connection } from './connection.js';
import { Handshake } from './handshake.js';
import { OpenPeer } from './open-peer.js';
import { Stash } from './stash.js';

export type PeerMessage =
  | Exclude<TransportEvent, Connected>
  /** These two name their channel, because a transport that was given up on may still have spoken. */
  | { type: 'diameter.connected'; channel: Channel; connected: Connected }
  | { type: 'peer.transportExited'; channel: Channel; reason: ExitReason }
  /** The transport actor has taken this much more from its mailbox. */
  | { type: 'peer.taken'; channel: Channel; bytes: number }
  | { type: 'peer.admit' }
  | { type: 'peer.refuse'; why: string }
  /** The watchdog has dealt with what it was told. */
  | { type: 'peer.proceed' }
  | { type: 'peer.sendDwr' }
  | { type: 'peer.userDpr'; hopByHopId: number }
  | { type: 'peer.drain' }
  | { type: 'peer.checkDrained' }
  /** For the disconnect statechart: the time to drain is up. */
  | { type: 'drained' }
  /** It has met a challenge, so the connection that wanted its place is refused. */
  | { type: 'peer.defend' }
  /** Its peer has connected again, after closing its side of this connection. */
  | { type: 'peer.giveWay' }
  | { type: 'peer.stop' }
  | { type: 'peer.disconnect'; drain: number; cause: DprOptions['cause'] }
  | { type: 'peer.closeTimeout' };

/** The scheduler reads sockets faster than it empties a flooded mailbox, so reading pauses here. */
const FULL_MAILBOX = 2048;
const CLOSE_LIMIT = 1000;

/** One connection: a {@link Handshake}, then an {@link OpenPeer}, over a transport actor. */
export class PeerActor implements Behaviour<PeerMessage> {
  readonly kind = 'peer';
  readonly counters = new Counters();
  readonly stash: Stash = new Stash(this);
  self!: Actor<PeerMessage>;
  channel!: Channel;
  base!: BaseMessages;
  handshake: Handshake | undefined;
  opened: OpenPeer | undefined;
  private claim: Claim | undefined;
  private closing = false;
  /** Set once the peer has closed its sending side. */
  private eof = false;

  constructor(
    readonly transport: TransportRuntime,
    readonly watchdog: Actor<WatchdogMessage>,
    private accepted: Accepted | undefined,
  ) {}

  get name(): string | undefined {
    return this.opened?.connection.peer.host;
  }

  get state(): string | undefined {
    return (this.opened ?? this.handshake)?.chart.state;
  }

  start(self: Actor<PeerMessage>): void {
    this.self = self;
    if (this.accepted) this.transport.handshakes.add(self);
    this.handshake = new Handshake(this, this.accepted);
    this.accepted = undefined;
    this.handshake.chart.start();
  }

  receive(message: PeerMessage, self: Actor<PeerMessage>): void {
    if (message.type === 'diameter.recv') this.received(message);
    else this.control(message);
    if (self.mailboxSize === 0) this.channel.pause(Pause.mailbox, false);
  }

  stop(): void {
    const { transport, claim } = this;
    this.opened?.connection.close();
    if (this.channel) transport.queues.release(this.channel);
    transport.handshakes.delete(this.self);
    transport.counters.add(this.counters);
    if (claim) transport.service.actor?.send({ type: 'service.release', claim });
  }

  startTransport(name: string, start: TransportStart<Message>, role: 'connect' | 'accept'): void {
    const { self, transport } = this;
    const { incomingMaxlen, limits } = transport.settings;
    const channel = new Channel(name, this);
    this.channel?.actor?.exit(SHUTDOWN);
    if (this.channel) transport.queues.release(this.channel);
    this.channel = channel;
    this.base = new BaseMessages(transport, channel, this.counters);
    const deliver = (event: TransportEvent): void => {
      self.send(
        event.type === 'diameter.connected' ? { type: event.type, channel, connected: event } : event,
      );
      if (self.mailboxSize > FULL_MAILBOX) channel.pause(Pause.mailbox, true);
    };
    const warn = (problem: unknown): void => {
      const fields = { peer: this.name, actor: self.id, transport: name, why: messageOf(problem) };
      transport.service.log.warn('A transport had a problem', fields);
    };
    const { capabilities, partials } = transport;
    const maxCapxLength = Math.min(limits.maxCapxLength, incomingMaxlen);
    channel.actor = self.spawn(
      new TransportActor({
        name,
        role,
        capabilities,
        maxCapxLength,
        incomingMaxlen,
        partials,
        start,
        deliver,
        warn,
      }),
    );
    channel.actor.onExit((reason) => self.send({ type: 'peer.transportExited', channel, reason }));
  }

  /** Enters this connection in the service's contest for `remoteHost`. */
  bid(type: 'service.contend' | 'service.admit', remoteHost: string): void {
    const { self, transport } = this;
    this.claim ??= {
      localHost: transport.hostKey,
      remoteHost,
      role: transport.ref.type === 'listen' ? 'accept' : 'connect',
      isEnding: () => !self.alive || this.closing || this.opened?.connection.ending !== undefined,
      challenges: transport.settings.recovery === 'quick',
      challenge: ({ challenges }) => this.challenge(challenges),
      admit: () => self.send({ type: 'peer.admit' }),
      refuse: (why) => self.send({ type: 'peer.refuse', why }),
    };
    transport.service.actor?.send({ type, claim: this.claim });
  }

  /** Another connection wants this one's place. Returns false if this one keeps it without a test. */
  challenge(mayProbe: boolean): boolean {
    const connection = this.opened?.connection;
    if (!connection) return false;
    if (this.eof) this.self.send({ type: 'peer.giveWay' });
    else if (mayProbe) this.watchdog.send({ type: 'watchdog.challenge', connection });
    return this.eof || mayProbe;
  }

  open(agreement: Agreement, packet: Packet): void {
    const connection = new Connection(this, this.channel, agreement);
    this.transport.handshakes.delete(this.self);
    this.handshake = undefined;
    this.opened = new OpenPeer(this, connection);
    this.watchdog.send({ type: 'watchdog.open', connection, packet });
  }

  discard({ message, transportData }: Received): void {
    this.counters.unknown.discarded++;
    if (isRequest(message)) this.channel.acknowledge(transportData);
  }

  /** Closes once what is waiting has been sent. */
  close(): void {
    this.closing = true;
    this.channel.actor?.send({ type: 'diameter.close' });
    this.self.after(this.channel.actor?.alive ? CLOSE_LIMIT : 0, { type: 'peer.closeTimeout' });
  }

  abort(why: string): void {
    this.self.exit({ type: 'shutdown', cause: new Error(why) });
  }

  private received(received: Received): void {
    const { channel } = this;
    if (!channel.connected || this.closing) return;
    channel.messagesReceived++;
    channel.bytesReceived += received.message.length;
    if (this.stash.holding) this.stash.push(received);
    else this.examine(received);
  }

  private examine(received: Received): void {
    const { message } = received;
    if (this.closing) return;
    if (!hasValidLength(message)) {
      const { lengthErrors } = this.transport.settings;
      if (lengthErrors === 'exit')
        return this.reject('A message has an invalid Message Length (lengthErrors)');
      if (lengthErrors === 'discard' || message.length < HEADER_BYTES) return this.discard(received);
    }
    if (this.opened) this.opened.receive(received);
    else this.handshake?.receive(received);
  }

  private control(message: Exclude<PeerMessage, Received>): void {
    const { handshake, opened, channel } = this;
    switch (message.type) {
      case 'diameter.connected':
        if (message.channel !== channel || channel.connected) return;
        channel.connected = message.connected;
        return handshake?.chart.send({ type: 'connected' });
      case 'diameter.ack':
        channel.wantsAcks = true;
        return;
      case 'diameter.backlog':
        this.transport.queues.setUnsent(channel, message.bytes);
        return opened?.connection.inflow.wake();
      case 'peer.taken':
        if (message.channel === channel)
          this.transport.queues.setPosted(channel, channel.postedBytes - message.bytes);
        return opened?.connection.inflow.wake();
      case 'diameter.oversize':
        return this.oversize(message.length);
      case 'diameter.eof':
        return this.receivedEof();
      case 'diameter.tls':
        return handshake?.secured(message.certificate);
      case 'peer.transportExited':
        return message.channel === channel ? this.transportExited(message.reason) : undefined;
      case 'peer.admit':
        return handshake?.admitted();
      case 'peer.refuse':
        opened?.part();
        return this.reject(message.why);
      case 'peer.proceed':
        return this.proceed();
      case 'peer.sendDwr':
        return this.closing ? undefined : opened?.sendDwr();
      case 'peer.userDpr':
        return opened?.userDpr(message.hopByHopId);
      case 'peer.drain':
        return opened?.connection.inflow.drain();
      case 'peer.stop':
        return opened?.stop(this.transport.drain, !this.transport.removed);
      case 'peer.disconnect':
        return opened?.stop(message.drain, false, message.cause);
      case 'drained':
        return opened?.chart.send(message);
      case 'peer.checkDrained':
        return opened?.checkDrained();
      case 'peer.defend':
        return this.defend();
      case 'peer.giveWay':
        return this.self.exit(SHUTDOWN);
      case 'peer.closeTimeout':
        return this.self.exit(SHUTDOWN);
      default:
        // A statechart's delayed event.
        (opened ?? handshake)?.chart.send(message);
    }
  }

  private defend(): void {
    const { claim, opened } = this;
    const { actor, cluster } = this.transport.service;
    if (claim) actor?.send({ type: 'service.defend', claim });
    if (opened) cluster?.defend(opened.connection);
  }

  private proceed(): void {
    this.opened?.connection.inflow.wake();
    this.stash.release((received) => this.examine(received));
    if (this.eof) this.receivedEof();
  }

  private receivedEof(): void {
    this.eof = true;
    if (this.closing) return;
    if (this.handshake) this.handshake.chart.send({ type: 'transportDown', error: undefined });
    // What came before it may still be in the stash.
    else if (!this.stash.holding) this.opened?.receiveEof();
  }

  private reject(why: string): void {
    if (this.handshake) this.handshake.abandon(why);
    else this.abort(why);
  }

  private oversize(length: number): void {
    const { transport, handshake } = this;
    this.counters.unknown.discarded++;
    if (handshake && !this.stash.holding) {
      const description = `A message of ${length} bytes, over maxCapxLength or incomingMaxlen,`;
      handshake.chart.send({ type: 'receiveOther', description });
    } else {
      const fields = { peer: this.name, actor: this.self.id, length };
      transport.service.log.warn('A message longer than incomingMaxlen was discarded', fields);
    }
  }

  private transportExited(reason: ExitReason): void {
    const cause = reason.type === 'killed' ? new Error('The transport was killed') : causeOf(reason);
    if (this.handshake && !this.closing) this.handshake.chart.send({ type: 'transportDown', error: cause });
    else this.self.exit({ type: 'shutdown', cause });
  }
}
