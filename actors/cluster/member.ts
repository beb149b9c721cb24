import { type Actor, type Behaviour, SHUTDOWN } from '../../supervision/index.js';
import type { StandIn } from '../placement/stand-ins.js';
import type { Membership } from './membership.js';
import { type Head, pack } from './messages.js';
import { RemoteLink } from './remote-link.js';

type MemberMessage = { type: 'member.sync' } | { type: 'member.lost' };

const MAX_PEERS = 65_536;
/** Half of what NATS lets wait for a client by default, before it cuts that client off. */
const MAX_PENDING_BYTES = 32 * 2 ** 20;
/** Milliseconds by which two clocks may drift apart between records. */
const DRIFT = 1;

/** Another node that runs the service. Its children are the peers that it shares with us. */
export class Member implements Behaviour<MemberMessage> {
  readonly kind = 'node';
  readonly name: string;
  state: 'greeting' | 'up' | 'lost' = 'greeting';
  self!: Actor<MemberMessage>;
  silentBeats = 0;
  /** In the requests that await its replies. */
  pendingBytes = 0;
  private readonly links = new Map<number, RemoteLink>();
  private readonly byDescription = new Map<string, StandIn>();
  /** Its clock minus ours, too low by the delay of the quickest message. */
  private offset = Number.NEGATIVE_INFINITY;
  /** The revision of its peers that we have. */
  private revision: number | undefined;
  private cursor = 0;
  private syncing = false;
  private rewound = false;

  constructor(
    readonly membership: Membership,
    public record: Head<'member'>,
  ) {
    this.name = record.node;
  }

  get congested(): boolean {
    return this.pendingBytes > MAX_PENDING_BYTES;
  }

  start(self: Actor<MemberMessage>): void {
    this.self = self;
    this.sync();
  }

  receive(message: MemberMessage, self: Actor<MemberMessage>): void {
    if (message.type === 'member.sync') this.sync();
    else self.exit(SHUTDOWN);
  }

  stop(): void {
    const { exchanges, forwarding, members } = this.membership;
    this.state = 'lost';
    members.withdraw(this);
    exchanges.abandon(this);
    forwarding.forgetFrom(this.record.address);
  }

  heard(record: Head<'member'>): void {
    this.record = record;
    this.silentBeats = 0;
    this.readClock(record.now);
    this.sync();
  }

  /** It ends in its own turn, so that the replies that have already come are read first. */
  lose(why: string): void {
    const { cluster, members } = this.membership;
    if (this.state === 'up') cluster.service.log.warn('A node was lost', { node: this.name, why });
    this.state = 'lost';
    members.withdraw(this);
    this.self.send({ type: 'member.lost' });
  }

  /** One of our times on its clock, so that deadlines hold without synchronised clocks. */
  theirTime(time: number): number {
    return Math.min(time + this.offset, Number.MAX_SAFE_INTEGER);
  }

  /** The shared peer with this description, so that a handler's peer can be named in a call. */
  standInFor(description: string): StandIn | undefined {
    return this.byDescription.get(description);
  }

  private readClock(now: number): void {
    this.offset = Math.max(now - this.self.system.now, this.offset - DRIFT);
  }

  private sync(): void {
    const upToDate = this.revision !== undefined && this.revision >= this.record.revision;
    if (this.syncing || this.state === 'lost' || (upToDate && !this.rewound)) return;
    const { cluster, exchanges, broker } = this.membership;
    const wanted = cluster.evaluate('useSharedPeers', this.name);
    const cursor = this.rewound ? 0 : this.cursor;
    const asked = this.record.revision;
    this.cursor = cursor;
    this.rewound = false;
    this.revision = undefined;
    this.syncing = true;
    // After a failure, its next record brings another try.
    exchanges.open(pack({ type: 'sync', node: cluster.node, wanted, cursor }), {
      member: this,
      deadline: this.self.system.now + broker.ttl,
      replied: ({ head }) => {
        this.syncing = false;
        if (head.type === 'peers') this.adopt(head, wanted, asked);
        else this.membership.ignore(head.type === 'failed' ? head.why : 'It is not a list of peers');
      },
      lost: () => {
        this.syncing = false;
      },
    });
  }

  private adopt(page: Head<'peers'>, wanted: boolean, asked: number): void {
    if (this.state === 'lost') return;
    this.readClock(page.now);
    if (this.state === 'greeting') {
      this.state = 'up';
      this.membership.members.admit(this);
    }
    const live = new Set(page.live);
    for (const [serial, link] of this.links) if (!live.has(serial)) link.self.exit(SHUTDOWN);
    if (wanted) for (const { serial, peer } of page.added) this.addLink(serial, peer);
    for (const serial of page.agents ?? []) {
      const link = this.links.get(serial);
      if (link) link.isAgent = true;
    }
    const advanced = page.cursor > this.cursor;
    this.cursor = page.cursor;
    if (!page.more) this.revision = page.revision;
    // Asking again at once needs a reason that a faulty node cannot repeat for ever.
    if (advanced || this.rewound || this.record.revision > asked) this.sync();
  }

  private addLink(serial: number, description: string): void {
    const { membership, links, byDescription, self } = this;
    if (links.has(serial)) return;
    if (links.size >= MAX_PEERS) return membership.ignore(`A node shares more than ${MAX_PEERS} peers`);
    const standIn = membership.standIns.make(description, this.name);
    if (!standIn) return membership.ignore('It describes a peer wrongly');
    const link = new RemoteLink(this, serial, standIn);
    links.set(serial, link);
    const actor = self.spawn(link);
    byDescription.set(description, link);
    actor.onExit((reason) => {
      links.delete(serial);
      if (byDescription.get(description) === link) byDescription.delete(description);
      if (reason.type === 'shutdown') return;
      this.rewound = true;
      self.send({ type: 'member.sync' });
    });
  }
}
