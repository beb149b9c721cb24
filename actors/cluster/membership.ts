import { type Actor, type Behaviour, SHUTDOWN } from '../../supervision/index.js';
import { identityKey } from '../model/identity.js';
import { StandIns } from '../placement/stand-ins.js';
import type { Broker } from './broker.js';
import { Exchanges } from './exchanges.js';
import { Forwarding } from './forwarding.js';
import { Guests } from './guests.js';
import { BEATS, Members } from './members.js';
import { type Frame, type Head, pack, tooLarge, unpack } from './messages.js';
import { ASK, isReplySubject, lastToken, newToken } from './names.js';
import { Presence } from './presence.js';
import type { ServiceCluster } from './service-cluster.js';

type MembershipMessage =
  | { type: 'membership.delivery'; subject: string; data: Uint8Array; replyTo: string | undefined }
  | { type: 'membership.record'; key: string; data: Uint8Array }
  | { type: 'membership.beat' }
  | { type: 'membership.leave' }
  | { type: 'membership.end' };

/** Beyond this, what the broker delivers is dropped, and its senders time out. */
const FULL_MAILBOX = 100_000;
/** For each step of leaving: finishing other nodes' requests, and saying so. */
const LEAVE_LIMIT = 1000;

/** A service's presence in the cluster, for the life of one connection to the broker. */
export class Membership implements Behaviour<MembershipMessage> {
  readonly kind = 'membership';
  readonly name: string;
  state: 'joining' | 'joined' | 'draining' | 'leaving' = 'joining';
  self!: Actor<MembershipMessage>;
  /** New for each connection, so that other nodes know that what was in flight is lost. */
  readonly address = newToken();
  readonly members: Members = new Members(this);
  readonly exchanges: Exchanges = new Exchanges(this);
  readonly forwarding: Forwarding = new Forwarding(this);
  readonly guests: Guests = new Guests(this);
  readonly standIns: StandIns;
  readonly presence: Presence;

  constructor(
    readonly cluster: ServiceCluster,
    readonly broker: Broker,
  ) {
    this.name = cluster.node;
    this.presence = new Presence(this);
    this.standIns = new StandIns(cluster.service);
  }

  start(self: Actor<MembershipMessage>): void {
    const { broker, cluster } = this;
    const offer = (message: MembershipMessage): void => {
      if (self.mailboxSize < Math.min(FULL_MAILBOX, self.system.maxMailbox / 2)) self.send(message);
      else this.ignore('Too many are waiting');
    };
    this.self = self;
    cluster.membership = this;
    self.onExit(
      broker.subscribe(this.address, (subject, data, replyTo) =>
        offer({ type: 'membership.delivery', subject, data, replyTo }),
      ),
    );
    self.onExit(
      broker.subscribe(cluster.memberKeys, (key, data) => offer({ type: 'membership.record', key, data })),
    );
    this.beat();
  }

  receive(message: MembershipMessage): void {
    switch (message.type) {
      case 'membership.delivery':
        return this.delivered(message.subject, message.data, message.replyTo);
      case 'membership.record':
        return this.recorded(message.key, message.data);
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
    const drained = this.presence.declare(this.record()).then(() => this.guests.finished());
    self.when(drained, () => this.leave());
  }

  stop(): void {
    this.cluster.membership = undefined;
    this.forwarding.forgetAll();
  }

  /** Our record is in the store, so claims can be made. */
  stored(): void {
    if (this.state !== 'joining') return;
    this.state = 'joined';
    this.cluster.claims.renew();
  }

  reply(replyTo: string, head: Head, body?: Uint8Array): void {
    const { broker } = this;
    const data = pack(head, body);
    if (data.length <= broker.maxPayload) return broker.publish(replyTo, data);
    const why = tooLarge(body ? 'The answer' : 'The list of peers', data.length, broker.maxPayload);
    broker.publish(replyTo, pack({ type: 'failed', why }));
  }

  /** Logs and gives undefined for what is no message of ours. */
  read(data: Uint8Array): Frame | undefined {
    const frame = unpack(data);
    return typeof frame === 'string' ? this.ignore(frame) : frame;
  }

  ignore(why: string): undefined {
    this.cluster.service.log.warn('A message from the broker was ignored', { why });
  }

  record(): Head<'member'> {
    const { cluster, address, self, state } = this;
    const { capabilities, identifierSource, options, applications } = cluster.service;
    const { high, bits } = identifierSource;
    const handled = [...applications.values()].filter(
      (each) => state !== 'draining' && cluster.handles(each),
    );
    return {
      type: 'member',
      node: cluster.node,
      address,
      first: false,
      host: identityKey(capabilities['Origin-Host']),
      firstId: high * 2 ** bits,
      lastId: (high + 1) * 2 ** bits - 1,
      sharing: Boolean(options.sharePeers || options.useSharedPeers),
      handles: handled.map(({ alias }) => alias),
      challenges: true,
      revision: cluster.shared.revision,
      now: self.system.now,
    };
  }

  private beat(): void {
    const { broker, cluster, self } = this;
    self.after(Math.ceil(broker.ttl / BEATS), { type: 'membership.beat' });
    this.presence.beat();
    this.members.beat();
    this.exchanges.expire(self.system.now);
    this.forwarding.expire(self.system.now);
    cluster.claims.renew();
  }

  private recorded(key: string, data: Uint8Array): void {
    const head = this.read(data)?.head;
    const record = head?.type === 'member' ? head : undefined;
    if (key !== this.presence.key) this.members.update(lastToken(key), record);
    else if (record) this.presence.echoed(record);
  }

  private delivered(subject: string, data: Uint8Array, replyTo: string | undefined): void {
    const token = lastToken(subject);
    if (token !== ASK) return this.exchanges.replied(Number(token), data);
    if (replyTo === undefined || !isReplySubject(replyTo))
      return this.ignore('It has no reply subject of ours');
    const frame = this.read(data);
    if (!frame) return;
    const { head, body } = frame;
    if (head.type === 'forward') this.forwarding.forward(head, body, replyTo);
    else if (head.type === 'handle') this.guests.handle(head, body, replyTo);
    else if (head.type === 'cancel') this.forwarding.cancel(replyTo);
    else if (head.type === 'challenge')
      this.cluster.challenges.receive(head.key, (kept) => {
        if (this.self.alive) this.reply(replyTo, { type: 'challenged', kept });
      });
    else if (head.type === 'sync') {
      this.reply(replyTo, this.cluster.shared.page(head, this.broker.maxPayload, this.self.system.now));
    } else this.ignore('It is not a request');
  }

  private leave(): void {
    const { self } = this;
    if (this.state === 'leaving') return;
    this.state = 'leaving';
    self.after(LEAVE_LIMIT, { type: 'membership.end' });
    self.when(this.presence.declare({ type: 'left' }), () => self.exit(SHUTDOWN));
  }
}
