import { type Actor, type Behaviour, SHUTDOWN } from '../../supervision/index.js';
import { StandIns } from '../placement/stand-ins.js';
import type { Broker } from './broker.js';
import type { Challenges } from './challenges.js';
import type { Claims } from './claims.js';
import type { ClusterState, MembershipMessage, MembershipView } from './cluster-state.js';
import { Exchanges } from './exchanges.js';
import { Forwarding } from './forwarding.js';
import { Guests } from './guests.js';
import { MemberTable } from './member-table.js';
import { BEATS, MemberTracker } from './member-tracker.js';
import type { Head } from './messages.js';
import { Messenger } from './messenger.js';
import { ASK, isReplySubject, lastToken } from './names.js';
import { Presence } from './presence.js';
import { handledAliases, identityOf } from './record.js';
import type { SharedPeers } from './shared-peers.js';

/** What a service keeps from one membership to the next. */
export interface ServiceTables {
  readonly cluster: ClusterState;
  readonly shared: Pick<SharedPeers, 'revision' | 'page' | 'connectionFor'>;
  readonly claims: Pick<Claims, 'renew' | 'admitAll' | 'ownersOf'>;
  readonly challenges: Pick<Challenges, 'receive'>;
}

/** Beyond this, what the broker delivers is dropped, and its senders time out. */
const FULL_MAILBOX = 100_000;
/** For each step of leaving: finishing other nodes' requests, and saying so. */
const LEAVE_LIMIT = 1000;

/** Keeps a service in the cluster, for the life of one connection to the broker. */
export class Membership implements Behaviour<MembershipMessage>, MembershipView {
  readonly kind = 'membership';
  readonly name: string;
  state: MembershipView['state'] = 'joining';
  self!: Actor<MembershipMessage>;
  notedRevision: number;
  readonly messenger: Messenger;
  readonly members = new MemberTable();
  readonly exchanges: Exchanges;
  private readonly cluster: ClusterState;
  private readonly forwarding: Forwarding;
  private readonly guests: Guests;
  private readonly presence: Presence;
  private readonly tracker: MemberTracker;

  constructor(
    private readonly tables: ServiceTables,
    private readonly broker: Broker,
  ) {
    const { cluster, shared } = tables;
    const { service } = cluster;
    const messenger = new Messenger(broker, service.log);
    const exchanges = new Exchanges(messenger);
    const standIns = new StandIns(service);
    this.name = cluster.node;
    this.cluster = cluster;
    this.notedRevision = shared.revision;
    this.messenger = messenger;
    this.exchanges = exchanges;
    this.forwarding = new Forwarding(service, shared, messenger);
    this.guests = new Guests(service, this.members, standIns, messenger);
    this.presence = new Presence(this, cluster, messenger);
    const context = { cluster, messenger, exchanges, standIns };
    this.tracker = new MemberTracker(this.members, context, this.forwarding, () => this.presence.announce());
  }

  start(self: Actor<MembershipMessage>): void {
    const { broker, cluster } = this;
    const offer = (message: MembershipMessage): void => {
      if (self.mailboxSize < Math.min(FULL_MAILBOX, self.system.maxMailbox / 2)) self.send(message);
      else this.messenger.ignore('Too many are waiting');
    };
    this.self = self;
    cluster.membership = this;
    self.onExit(
      broker.subscribe(this.messenger.address, (subject, data, replyTo) =>
        offer({ type: 'membership.delivery', subject, data, replyTo }),
      ),
    );
    self.onExit(
      broker.subscribe(cluster.memberKeys, (key, data) => offer({ type: 'membership.record', key, data })),
    );
    this.beat();
  }

  receive(message: MembershipMessage): void {
    // Nothing can be answered on a connection that has been given up, so what still waits here is dropped.
    if (this.cluster.status.broker !== this.broker) return this.self.exit(SHUTDOWN);
    switch (message.type) {
      case 'membership.delivery':
        return this.delivered(message.subject, message.data, message.replyTo);
      case 'membership.record':
        return this.recorded(message.key, message.data);
      case 'membership.peersChanged':
        this.notedRevision = this.tables.shared.revision;
        return this.presence.announce();
      case 'membership.memberExited':
        return this.tracker.remove(message.member);
      case 'membership.beat':
        return this.beat();
      case 'membership.leave':
        return this.leave();
      case 'membership.end':
        return this.self.exit(SHUTDOWN);
    }
  }

  /** Stops taking requests to handle, finishes those it has, and then leaves. */
  shutdown(self: Actor<MembershipMessage>): void {
    this.state = 'draining';
    self.after(Math.max(LEAVE_LIMIT, this.cluster.service.work.timeLeft), { type: 'membership.leave' });
    const drained = this.presence.declare(this.describeSelf()).then(() => this.guests.finished());
    self.when(drained, () => this.leave());
  }

  stop(): void {
    this.cluster.membership = undefined;
    this.tracker.removeAll();
    this.forwarding.forgetAll();
  }

  /** Our record is in the store, so claims can be made. */
  recordStored(): void {
    if (this.state !== 'joining') return;
    this.state = 'joined';
    this.tables.claims.renew();
  }

  record(): Head<'member'> | undefined {
    return this.state === 'leaving' ? undefined : this.describeSelf();
  }

  private describeSelf(): Head<'member'> {
    const { node, service } = this.cluster;
    return {
      type: 'member',
      node,
      address: this.messenger.address,
      first: false,
      ...identityOf(service),
      handles: this.state === 'draining' ? [] : handledAliases(service),
      challenges: true,
      revision: this.tables.shared.revision,
      now: service.system.now,
    };
  }

  private beat(): void {
    const { broker, tables, self } = this;
    self.after(Math.ceil(broker.ttl / BEATS), { type: 'membership.beat' });
    this.presence.beat();
    this.tracker.beat();
    this.exchanges.expire(self.system.now);
    this.forwarding.expire(self.system.now);
    tables.claims.renew();
  }

  private recorded(key: string, data: Uint8Array): void {
    const head = this.messenger.read(data)?.head;
    const record = head?.type === 'member' ? head : undefined;
    if (key !== this.presence.key) this.tracker.update(lastToken(key), record, this.self);
    else if (record) this.presence.echoed(record);
  }

  private delivered(subject: string, data: Uint8Array, replyTo: string | undefined): void {
    const token = lastToken(subject);
    if (token !== ASK) return this.exchanges.replied(Number(token), data);
    if (replyTo === undefined || !isReplySubject(replyTo))
      return this.messenger.ignore('It has no reply subject of ours');
    const frame = this.messenger.read(data);
    if (!frame) return;
    const { head, body } = frame;
    const { challenges, claims, shared } = this.tables;
    if (head.type === 'forward') this.forwarding.forward(head, body, replyTo);
    else if (head.type === 'handle') this.guests.handle(head, body, replyTo, this.self);
    else if (head.type === 'cancel') this.forwarding.cancel(replyTo);
    else if (head.type === 'challenge')
      challenges.receive(head.key, claims.ownersOf(head.key), (kept) => {
        if (this.self.alive) this.messenger.reply(replyTo, { type: 'challenged', kept });
      });
    else if (head.type === 'sync') {
      this.messenger.reply(replyTo, shared.page(head, this.broker.maxPayload, this.self.system.now));
    } else this.messenger.ignore('It is not a request');
  }

  private leave(): void {
    const { self } = this;
    if (this.state === 'leaving') return;
    this.state = 'leaving';
    self.after(LEAVE_LIMIT, { type: 'membership.end' });
    self.when(this.presence.declare({ type: 'left' }), () => self.exit(SHUTDOWN));
  }
}
