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
import { Counters } from '../model/counters.js';
import type { Accepted, Claim, PeerMessage, Received, WatchdogMessageOf } from '../model/messages.js';
import type { TransportEvent, TransportStart } from '../model/transport.js';
import { HEADER_BYTES, hasValidLength, isRequest } from '../model/wire.js';
import { Channel, Pause } from '../state/channel.js';
import { type Agreement, Connection } from '../state/connection.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { TransportRuntime } from '../state/transport-runtime.js';
import { ChannelActor } from '../transport/channel-actor.js';
import { BaseMessages } from './base-messages.js';
import { Handshake } from './handshake.js';
import { OpenPeer } from './open-peer.js';
import type { PeerParts } from './peer-parts.js';
import { Stash } from './stash.js';

/** The scheduler reads sockets faster than it empties a flooded mailbox, so reading pauses here. */
const FULL_MAILBOX = 2048;
const CLOSE_LIMIT = 1000;

/** One connection: a {@link Handshake}, then an {@link OpenPeer}, over a {@link Channel}. */
export class PeerActor implements Behaviour<PeerMessage>, PeerParts {
  readonly kind = 'peer';
  readonly stash: Stash = new Stash(this);
  self!: Actor<PeerMessage>;
  channel!: Channel;
  base!: BaseMessages;
  handshake: Handshake | undefined = undefined;
  opened: OpenPeer | undefined = undefined;
  readonly counters = new Counters();
  private claim: Claim | undefined = undefined;
  /** Set once the peer has closed its sending side. */
  private eof = false;

  constructor(
    readonly service: ServiceRuntime,
    readonly transport: TransportRuntime,
    readonly watchdog: Actor<WatchdogMessageOf<Connection>>,
    private accepted: Accepted | undefined,
  ) {}

  get name(): string | undefined {
    return this.opened?.connection.peer.host;
  }

  get state(): string | undefined {
    return (this.opened?.disconnection ?? this.handshake)?.chart.state;
  }

  /** Whether its statechart still lets anything in. If not, it only waits for its last bytes to go out. */
  private get reads(): boolean {
    return this.opened ? this.opened.connection.traffic.reads : !this.handshake?.failed;
  }

  start(self: Actor<PeerMessage>): void {
    this.self = self;
    this.transport.liveCounters.set(self, this.counters);
    if (this.accepted) this.transport.handshakes.add(self);
    this.handshake = new Handshake(this, this.accepted);
    this.accepted = undefined;
    this.handshake.chart.start();
  }

  receive(message: PeerMessage, self: Actor<PeerMessage>): void {
    if (message.type === 'diameter.recv') this.received(message);
    else this.control(message);
    const { mailboxSize } = self;
    if (mailboxSize === 0 || mailboxSize > FULL_MAILBOX) this.channel.pause(Pause.mailbox, mailboxSize > 0);
  }

  stop(): void {
    const { service, transport, claim, self } = this;
    this.opened?.close();
    if (this.channel) transport.queues.release(this.channel);
    transport.handshakes.delete(self);
    transport.liveCounters.delete(self);
    transport.counters.add(this.counters);
    if (claim) service.actor?.send({ type: 'service.release', claim });
  }

  startChannel(name: string, start: TransportStart<Message>, role: 'connect' | 'accept'): void {
    const { self, service, transport } = this;
    const { capabilities, partials, queues, settings } = transport;
    const { incomingMaxlen, limits } = settings;
    const channel = new Channel(name, self, queues);
    this.channel?.actor?.shutdown(0);
    if (this.channel) queues.release(this.channel);
    this.channel = channel;
    this.base = new BaseMessages(service.identifierSource, transport, channel, this.counters);
    const deliver = (event: TransportEvent, from: Actor): void =>
      self.send(event.type === 'diameter.connected' ? { type: event.type, from, connected: event } : event);
    const warn = (problem: unknown): void => {
      const fields = { peer: this.name, actor: self.id, transport: name, why: messageOf(problem) };
      service.log.warn('A transport had a problem', fields);
    };
    const maxCapxLength = Math.min(limits.maxCapxLength, incomingMaxlen);
    const setup = { name, role, capabilities, maxCapxLength, incomingMaxlen, partials, start, deliver, warn };
    const from = self.spawn(new ChannelActor(setup));
    channel.actor = from;
    self.monitor(from, (reason) => ({ type: 'peer.transportExited', from, reason }));
  }

  claimOn(remoteHost: string): Claim {
    const { hostKey, ref, settings } = this.transport;
    this.claim ??= {
      localHost: hostKey,
      remoteHost,
      role: ref.type === 'listen' ? 'accept' : 'connect',
      probes: settings.recovery === 'quick',
      peer: this.self,
    };
    return this.claim;
  }

  yieldClaim(): void {
    if (this.claim) this.service.actor?.send({ type: 'service.yield', claim: this.claim });
  }

  open(agreement: Agreement, packet: Packet): void {
    const { self, service, transport } = this;
    const connection = new Connection(service, transport, this.channel, this.counters, agreement);
    transport.handshakes.delete(self);
    this.handshake = undefined;
    this.opened = new OpenPeer(this, connection);
    this.watchdog.send({ type: 'watchdog.open', from: self, connection, packet });
  }

  discard({ message, transportData }: Received): void {
    this.counters.unknown.discarded++;
    if (isRequest(message)) this.channel.acknowledge(transportData);
  }

  close(): void {
    const { actor } = this.channel;
    this.yieldClaim();
    actor?.send({ type: 'diameter.close' });
    this.self.after(actor?.alive ? CLOSE_LIMIT : 0, { type: 'peer.closeTimeout' });
  }

  abort(why: string): void {
    this.self.exit({ type: 'shutdown', cause: new Error(why) });
  }

  private received(received: Received): void {
    const { channel } = this;
    if (!channel.connected || !this.reads) return;
    channel.messagesReceived++;
    channel.bytesReceived += received.message.length;
    if (this.stash.holding) this.stash.push(received);
    else this.examine(received);
  }

  private examine(received: Received): void {
    const { message } = received;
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
    const { queues } = this.transport;
    switch (message.type) {
      case 'diameter.connected':
        if (message.from !== channel.actor || channel.connected) return;
        channel.connected = message.connected;
        return handshake?.chart.send({ type: 'connected' });
      case 'diameter.ack':
        channel.wantsAcks = true;
        return;
      case 'diameter.backlog':
        queues.setUnsent(channel, message.bytes);
        return opened?.incoming.wake();
      case 'peer.taken':
        if (message.from === channel.actor) queues.setPosted(channel, channel.postedBytes - message.bytes);
        return opened?.incoming.wake();
      case 'diameter.oversize':
        return this.oversize(message.length);
      case 'diameter.eof':
        return this.receivedEof();
      case 'diameter.tls':
        return handshake?.secured(message.certificate);
      case 'peer.transportExited':
        return message.from === channel.actor ? this.channelExited(message.reason) : undefined;
      case 'peer.admit':
        return handshake?.admitted();
      case 'peer.refuse':
        opened?.disconnection.part();
        return this.reject(message.why);
      case 'peer.challenge':
        return this.challenged(message.probe);
      case 'peer.challengeMet':
        return this.defend();
      case 'peer.proceed':
        return this.proceed();
      case 'peer.sendDwr':
        return this.reads ? opened?.sendDwr() : undefined;
      case 'peer.failover':
        return opened?.disconnection.failover();
      case 'peer.abort':
        return this.abort(message.why);
      case 'peer.review':
        return opened?.review();
      case 'peer.handleNext':
        return opened?.incoming.handleNext();
      case 'peer.userDpr':
        return opened?.disconnection.userDpr(message.hopByHopId);
      case 'peer.stop':
        return opened?.disconnection.stop();
      case 'peer.disconnect':
        return opened?.disconnection.begin(message.drain, false, message.cause);
      case 'peer.drainTimeout':
        return opened?.disconnection.send({ type: 'drained' });
      case 'peer.closeTimeout':
        return this.self.exit(SHUTDOWN);
      default:
        // A statechart's delayed event.
        if (opened) opened.disconnection.send(message);
        else handshake?.chart.send(message);
    }
  }

  /** A peer that closed its side of this connection and has connected again has no use for this one. */
  private challenged(probe: boolean): void {
    if (this.opened && this.eof) this.self.exit(SHUTDOWN);
    else if (this.opened && probe) this.watchdog.send({ type: 'watchdog.challenge', from: this.self });
    else this.defend();
  }

  private defend(): void {
    if (this.claim) this.service.actor?.send({ type: 'service.defend', claim: this.claim });
  }

  private proceed(): void {
    this.opened?.proceed();
    this.stash.release((received) => this.reads && this.examine(received));
    if (this.eof) this.receivedEof();
  }

  private receivedEof(): void {
    this.eof = true;
    if (this.handshake) this.handshake.chart.send({ type: 'transportDown', error: undefined });
    // What came before it may still be in the stash.
    else if (!this.stash.holding) this.opened?.disconnection.receiveEof();
  }

  private reject(why: string): void {
    if (this.handshake) this.handshake.abandon(why);
    else this.abort(why);
  }

  private oversize(length: number): void {
    const { service, handshake } = this;
    this.counters.unknown.discarded++;
    if (handshake && !this.stash.holding) {
      const description = `A message of ${length} bytes, over maxCapxLength or incomingMaxlen,`;
      handshake.chart.send({ type: 'receiveOther', description });
    } else {
      const fields = { peer: this.name, actor: this.self.id, length };
      service.log.warn('A message longer than incomingMaxlen was discarded', fields);
    }
  }

  private channelExited(reason: ExitReason): void {
    const cause = reason.type === 'killed' ? new Error('The transport was killed') : causeOf(reason);
    if (this.handshake && this.reads) this.handshake.chart.send({ type: 'transportDown', error: cause });
    else this.self.exit({ type: 'shutdown', cause });
  }
}
