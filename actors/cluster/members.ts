import { SHUTDOWN } from '../../supervision/index.js';
import { Member } from './member.js';
import type { Membership } from './membership.js';
import type { Head } from './messages.js';

/** Beats in the store's TTL. Silence is counted in beats, so that a pause of our own expires nobody. */
export const BEATS = 5;
const MAX_MEMBERS = 1024;
/** Characters in the record that is kept of each. A usual one has about 250. */
const MAX_RECORD_LENGTH = 2 ** 16;

/** The other nodes that run a service, as their records tell. */
export class Members {
  /** Those that have answered us. A record alone may be that of a node that has just died. */
  ready: readonly Member[] = [];
  private readonly byIncarnation = new Map<string, Member>();

  constructor(private readonly membership: Membership) {}

  /** The node of this incarnation, if it is up. */
  up(incarnation: string): Member | undefined {
    const member = this.byIncarnation.get(incarnation);
    return member?.state === 'up' ? member : undefined;
  }

  at(address: string): Member | undefined {
    return this.ready.find(({ record }) => record.address === address);
  }

  /** Without a record, the node has left. */
  update(incarnation: string, record: Head<'member'> | undefined): void {
    const { membership, byIncarnation } = this;
    if (record && JSON.stringify(record).length > MAX_RECORD_LENGTH)
      return membership.ignore(`A node's record is longer than ${MAX_RECORD_LENGTH} characters`);
    const known = byIncarnation.get(incarnation);
    if (record && known?.record.address === record.address) return known.heard(record);
    known?.self.exit(SHUTDOWN);
    if (!record) return;
    if (byIncarnation.size >= MAX_MEMBERS) return membership.ignore(`There are already ${MAX_MEMBERS} nodes`);
    if (record.first) membership.presence.announce();
    const member = new Member(membership, record);
    byIncarnation.set(incarnation, member);
    membership.self.spawn(member).onExit(() => {
      byIncarnation.delete(incarnation);
      this.withdraw(member);
    });
  }

  admit(member: Member): void {
    const { cluster } = this.membership;
    const { log } = cluster.service;
    const [ours, theirs] = [this.membership.record(), member.record];
    const { node } = theirs;
    this.ready = [...this.ready, member];
    log.info('A node is up', { node });
    if (node === cluster.node) log.error('Another node has the same name', { node });
    const oneIdentity = ours.host === theirs.host || (ours.sharing && theirs.sharing);
    if (oneIdentity && ours.firstId <= theirs.lastId && theirs.firstId <= ours.lastId) {
      log.warn('The identifiers of two nodes overlap; give each its own sequence', {
        node,
        ours: [ours.firstId, ours.lastId],
        theirs: [theirs.firstId, theirs.lastId],
      });
    }
  }

  withdraw(member: Member): void {
    this.ready = this.ready.filter((other) => other !== member);
  }

  beat(): void {
    for (const member of this.byIncarnation.values()) {
      if (++member.silentBeats >= BEATS) member.lose('Nothing was heard of it within nodeTimeout');
    }
  }
}
