import type { Actor } from '../../supervision/index.js';
import type { MembershipMessage } from './cluster-state.js';
import type { Forwarding } from './forwarding.js';
import { MemberActor, type MemberContext } from './member-actor.js';
import { Member, type MemberTable } from './member-table.js';
import type { Head } from './messages.js';

/** Beats in the store's TTL. Silence is counted in beats, so that a pause of our own expires nobody. */
export const BEATS = 5;
const MAX_MEMBERS = 1024;
/** Characters in the record that is kept of each. A usual one has about 250. */
const MAX_RECORD_LENGTH = 2 ** 16;

/** The part of the membership actor that keeps a row and a child for each node whose records it hears. */
export class MemberTracker {
  constructor(
    private readonly table: MemberTable,
    private readonly context: MemberContext,
    private readonly forwarding: Pick<Forwarding, 'forgetFrom'>,
    /** Publishes our record, so that a node that has just connected need not wait a beat for it. */
    private readonly announce: () => void,
  ) {}

  /** Without a record, the node has left. */
  update(incarnation: string, record: Head<'member'> | undefined, self: Actor<MembershipMessage>): void {
    const { byIncarnation } = this.table;
    const { messenger, cluster } = this.context;
    if (record && JSON.stringify(record).length > MAX_RECORD_LENGTH)
      return messenger.ignore(`A node's record is longer than ${MAX_RECORD_LENGTH} characters`);
    const known = byIncarnation.get(incarnation);
    if (record && known?.actor?.alive && known.record.address === record.address) {
      known.record = record;
      known.silentBeats = 0;
      return known.actor.send({ type: 'member.heard', offset: record.now - self.system.now });
    }
    if (known) this.remove(known);
    if (!record) return;
    if (byIncarnation.size >= MAX_MEMBERS) return messenger.ignore(`There are already ${MAX_MEMBERS} nodes`);
    if (record.first) this.announce();
    const member = new Member(incarnation, record, cluster.service.log);
    byIncarnation.set(incarnation, member);
    const actor = self.spawn(new MemberActor(member, this.context));
    self.monitor(actor, () => ({ type: 'membership.memberExited', member }));
  }

  /** Ends all that is under way with a node. Does nothing the second time. */
  remove(member: Member): void {
    const { byIncarnation } = this.table;
    if (byIncarnation.get(member.incarnation) !== member) return;
    byIncarnation.delete(member.incarnation);
    member.actor?.shutdown(0);
    this.context.exchanges.abandon(member);
    this.forwarding.forgetFrom(member.record.address);
  }

  removeAll(): void {
    for (const member of this.table.byIncarnation.values()) this.remove(member);
  }

  beat(): void {
    for (const member of this.table.byIncarnation.values()) {
      if (++member.silentBeats >= BEATS) member.markLost('Nothing was heard of it within nodeTimeout');
    }
  }
}
