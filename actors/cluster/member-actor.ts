import { type Actor, type Behaviour, type ExitReason, SHUTDOWN } from '../../supervision/index.js';
import type { StandIns } from '../placement/stand-ins.js';
import type { ClusterState } from './cluster-state.js';
import type { Exchanges } from './exchanges.js';
import type { Member, MemberMessage } from './member-table.js';
import { type Head, pack } from './messages.js';
import type { Messenger } from './messenger.js';
import { identifiersOverlap, identityOf } from './record.js';
import { RemoteLink } from './remote-link.js';

/** What the actors of all members have in common. */
export interface MemberContext {
  readonly cluster: ClusterState;
  readonly messenger: Messenger;
  readonly exchanges: Exchanges;
  readonly standIns: StandIns;
}

interface Child {
  readonly link: RemoteLink;
  readonly actor: Actor;
  readonly description: string;
  stopMonitoring(): void;
}

const MAX_PEERS = 65_536;
/** In the descriptions of one node's peers. A count is not enough, since one can be as long as the broker's `max_payload`. */
const MAX_DESCRIPTION_BYTES = 64 * 2 ** 20;
/** Milliseconds by which two clocks may drift apart between records. */
const DRIFT = 1;

/** Follows another node that runs the service. Its children are the peers that the node shares with us. */
export class MemberActor implements Behaviour<MemberMessage> {
  readonly kind = 'node';
  readonly name: string;
  private self!: Actor<MemberMessage>;
  /** By serial number. */
  private readonly children = new Map<number, Child>();
  private descriptionBytes = 0;
  /** The revision of its peers that we have. */
  private revision: number | undefined;
  /** The highest serial number that we have been told of. */
  private cursor = 0;
  private syncing = false;
  /** A child has crashed, and only the whole list of peers will describe that one again. */
  private needsAllPeers = false;

  constructor(
    private readonly member: Member,
    private readonly context: MemberContext,
  ) {
    this.name = member.name;
  }

  get state(): string {
    return this.member.state;
  }

  start(self: Actor<MemberMessage>): void {
    this.self = self;
    this.member.actor = self;
    this.sync();
  }

  receive(message: MemberMessage, self: Actor<MemberMessage>): void {
    switch (message.type) {
      case 'member.heard':
        this.noteOffset(message.offset);
        return this.sync();
      case 'member.synced':
        return this.synced(message.head, message.wanted, message.asked);
      case 'member.childExited':
        return this.childExited(message.serial, message.link, message.reason);
      case 'member.lost':
        return self.exit(SHUTDOWN);
    }
  }

  /** Delay on the way only ever lowers a measured offset, so the highest is the best. */
  private noteOffset(measured: number): void {
    this.member.offset = Math.max(measured, this.member.offset - DRIFT);
  }

  /** Asks the node for its peers, if its record says that they have changed. */
  private sync(): void {
    const { member, self } = this;
    const asked = member.record.revision;
    const upToDate = this.revision !== undefined && this.revision >= asked;
    if (this.syncing || member.state === 'lost' || (upToDate && !this.needsAllPeers)) return;
    const { cluster, exchanges, messenger } = this.context;
    const wanted = cluster.allows('useSharedPeers', this.name);
    if (this.needsAllPeers) this.cursor = 0;
    this.needsAllPeers = false;
    this.revision = undefined;
    this.syncing = true;
    const tell = (head?: Head): void => self.send({ type: 'member.synced', head, wanted, asked });
    exchanges.open(pack({ type: 'sync', node: cluster.node, wanted, cursor: this.cursor }), {
      member,
      deadline: self.system.now + messenger.broker.ttl,
      replied: ({ head }) => tell(head),
      lost: () => tell(),
    });
  }

  /** A failure needs no timer, because the node's next record brings another try. */
  private synced(head: Head | undefined, wanted: boolean, asked: number): void {
    const { messenger } = this.context;
    this.syncing = false;
    if (head?.type === 'peers') this.adopt(head, wanted, asked);
    else if (head) messenger.ignore(head.type === 'failed' ? head.why : 'It is not a list of peers');
  }

  private adopt(page: Head<'peers'>, wanted: boolean, asked: number): void {
    const { member, children } = this;
    if (member.state === 'lost') return;
    this.noteOffset(page.now - this.self.system.now);
    if (!member.answered) this.comeUp();
    const live = new Set(page.live);
    for (const [serial, child] of children) if (!live.has(serial)) this.removeLink(serial, child);
    if (wanted) for (const { serial, peer } of page.added) this.addLink(serial, peer);
    for (const serial of page.agents ?? []) if (children.has(serial)) member.agents.add(serial);
    const advanced = page.cursor > this.cursor;
    this.cursor = page.cursor;
    if (!page.more) this.revision = page.revision;
    // A faulty node can say `more` for ever, so we ask again at once only if something has moved on.
    if (advanced || this.needsAllPeers || member.record.revision > asked) this.sync();
  }

  private comeUp(): void {
    const { node: ourName, service } = this.context.cluster;
    const { log } = service;
    const [ours, theirs] = [identityOf(service), this.member.record];
    const { node } = theirs;
    this.member.answered = true;
    log.info('A node is up', { node });
    if (node === ourName) log.error('Another node has the same name', { node });
    if (identifiersOverlap(ours, theirs)) {
      log.warn('The identifiers of two nodes overlap; give each its own sequence', {
        node,
        ours: [ours.firstId, ours.lastId],
        theirs: [theirs.firstId, theirs.lastId],
      });
    }
  }

  private addLink(serial: number, description: string): void {
    const { member, context, children, self } = this;
    const { messenger, standIns } = context;
    if (children.has(serial)) return;
    if (children.size >= MAX_PEERS) return messenger.ignore(`A node shares more than ${MAX_PEERS} peers`);
    const bytes = Buffer.byteLength(description);
    if (this.descriptionBytes + bytes > MAX_DESCRIPTION_BYTES)
      return messenger.ignore(`A node's peers take more than ${MAX_DESCRIPTION_BYTES} bytes to describe`);
    const standIn = standIns.make(description, this.name);
    if (!standIn) return messenger.ignore('It describes a peer wrongly');
    const link = new RemoteLink(context.cluster, context.exchanges, member, serial, standIn);
    const actor = self.spawn(link);
    const stopMonitoring = self.monitor(actor, (reason) => ({
      type: 'member.childExited',
      serial,
      link: actor,
      reason,
    }));
    children.set(serial, { link, actor, description, stopMonitoring });
    member.byDescription.set(description, link);
    this.descriptionBytes += bytes;
  }

  private removeLink(serial: number, { link, actor, description, stopMonitoring }: Child): void {
    const { byDescription, agents } = this.member;
    stopMonitoring();
    actor.shutdown(0);
    this.children.delete(serial);
    agents.delete(serial);
    if (byDescription.get(description) === link) byDescription.delete(description);
    this.descriptionBytes -= Buffer.byteLength(description);
  }

  private childExited(serial: number, link: Actor, reason: ExitReason): void {
    const child = this.children.get(serial);
    if (child?.actor !== link) return;
    this.removeLink(serial, child);
    if (reason.type === 'shutdown') return;
    this.needsAllPeers = true;
    this.sync();
  }
}
