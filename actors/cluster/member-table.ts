import type { Actor, ExitReason } from '../../supervision/index.js';
import type { StandIn } from '../placement/stand-ins.js';
import type { Log } from '../util/log.js';
import type { Head } from './messages.js';

/** To a member's actor. */
export type MemberMessage =
  /** A new record is in the row. `offset` is the time in it, minus ours when it came. */
  | { type: 'member.heard'; offset: number }
  | { type: 'member.lost' }
  /** How its question about the node's peers ended. There is no head if no reply came. */
  | { type: 'member.synced'; head: Head | undefined; wanted: boolean; asked: number }
  | { type: 'member.childExited'; serial: number; link: Actor; reason: ExitReason };

/** Half of what NATS lets wait for a client by default, before it cuts that client off. */
const MAX_PENDING_BYTES = 32 * 2 ** 20;

/** The row of another node that runs the service. */
export class Member {
  readonly name: string;

  // Written by the membership actor.
  record: Head<'member'>;
  silentBeats = 0;
  private lost = false;

  // Written by its own actor.
  actor: Actor<MemberMessage> | undefined;
  /** Whether it has answered us. A record alone may be that of a node that has just died. */
  answered = false;
  /** Its clock minus ours, too low by the delay of the quickest message. */
  offset = Number.NEGATIVE_INFINITY;
  /** The peers that it shares, so that a handler's peer can be named in a call. */
  readonly byDescription = new Map<string, StandIn>();
  /** The serial numbers of the shared peers that it has found to be agents. */
  readonly agents = new Set<number>();

  /** Written by the table of exchanges: the size of the requests that await its replies. */
  pendingBytes = 0;

  constructor(
    readonly incarnation: string,
    record: Head<'member'>,
    private readonly log: Log,
  ) {
    this.name = record.node;
    this.record = record;
  }

  get state(): 'greeting' | 'up' | 'lost' {
    if (this.lost || !this.actor?.alive) return 'lost';
    return this.answered ? 'up' : 'greeting';
  }

  get congested(): boolean {
    return this.pendingBytes > MAX_PENDING_BYTES;
  }

  /** One of our times on its clock, so that deadlines hold without synchronised clocks. */
  theirTime(time: number): number {
    return Math.min(time + this.offset, Number.MAX_SAFE_INTEGER);
  }

  /** It gets no more requests from now on. Its actor ends a turn later, so replies that have already come are read first. */
  markLost(why: string): void {
    if (this.state === 'up') this.log.warn('A node was lost', { node: this.name, why });
    this.lost = true;
    this.actor?.send({ type: 'member.lost' });
  }
}

/** The other nodes that run a service. The membership actor adds and removes the rows. */
export class MemberTable {
  readonly byIncarnation = new Map<string, Member>();

  allUp(): Member[] {
    return [...this.byIncarnation.values()].filter(({ state }) => state === 'up');
  }

  /** The node of this incarnation, if it is up. */
  up(incarnation: string): Member | undefined {
    const member = this.byIncarnation.get(incarnation);
    return member?.state === 'up' ? member : undefined;
  }

  /** The node that listens at this address, if it is up. */
  at(address: string): Member | undefined {
    for (const member of this.byIncarnation.values())
      if (member.record.address === address && member.state === 'up') return member;
    return undefined;
  }
}
