/** Quick recovery across nodes: a host has connected to one node while another holds its claim, perhaps for a dead connection. */

import type { Actor } from '../../supervision/index.js';
import type { PeerMessage } from '../model/messages.js';
import { CHALLENGE_TIMEOUT } from '../watchdog/intervals.js';
import type { ClusterState } from './cluster-state.js';
import { pack } from './messages.js';

/** Told once whether the old connection keeps its place. */
type Verdict = (kept: boolean) => void;

export class Challenges {
  /** Other nodes' challenges that await our connections, by the key of the claim. */
  private readonly running = new Map<string, Verdict>();

  constructor(private readonly cluster: Pick<ClusterState, 'membership' | 'service'>) {}

  /** A node that cannot be asked, or does not reply, keeps its claim. */
  send(incarnation: string, key: string, verdict: Verdict): void {
    const { membership, service } = this.cluster;
    const member = membership?.members.up(incarnation);
    if (!membership || !member?.record.challenges) return verdict(true);
    membership.exchanges.open(pack({ type: 'challenge', key }), {
      member,
      deadline: service.system.now + 2 * CHALLENGE_TIMEOUT,
      replied: ({ head }) => verdict(head.type !== 'challenged' || head.kept),
      lost: () => verdict(true),
    });
  }

  /** Asks the peer actors that have the claim. As on one node, a second challenger is refused while the first waits. */
  receive(key: string, owners: readonly Actor<PeerMessage>[], verdict: Verdict): void {
    if (owners.length === 0) return verdict(false);
    if (this.running.has(key)) return verdict(true);
    this.running.set(key, verdict);
    for (const owner of owners) owner.send({ type: 'peer.challenge', probe: true });
  }

  /** A connection has shown that it is alive, or a new one has taken its place here. */
  defend(key: string): void {
    this.conclude(key, true);
  }

  /** The last connection under this key has ended. */
  release(key: string): void {
    this.conclude(key, false);
  }

  private conclude(key: string, kept: boolean): void {
    const verdict = this.running.get(key);
    this.running.delete(key);
    verdict?.(kept);
  }
}
