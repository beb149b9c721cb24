/** One connection per peer (RFC 6733 2.1), and the election when both ends dial (5.6.4). */
import type { Claim } from '../model/messages.js';

const DUPLICATE = 'There is already a connection to this peer (see restrictConnections)';
const OUTVOTED = 'Both ends dialled, and the election kept the other connection';

class Contest {
  holder: Claim | undefined;
  /** Our own connections that await their CEA. */
  readonly dialling = new Set<Claim>();
  /** A CER that lost the election, and is accepted only if our own connection fails. */
  runnerUp: Claim | undefined;
  /** A CER that is accepted only if the holder turns out to be dead. */
  challenger: Claim | undefined;
}

const keyOf = ({ localHost, remoteHost }: Claim): string => `${localHost.length}:${localHost}${remoteHost}`;

/** The winner closes the connection that it dialled. */
export const wins = ({ localHost, remoteHost }: Pick<Claim, 'localHost' | 'remoteHost'>): boolean =>
  Buffer.compare(Buffer.from(localHost), Buffer.from(remoteHost)) > 0;

const refuse = (claim: Claim | undefined, why: string): void =>
  claim?.peer.send({ type: 'peer.refuse', why });

export class Admission {
  private readonly contests = new Map<string, Contest>();
  private readonly yielded = new WeakSet<Claim>();

  /** The claim's connection is ending. A challenger still waits for it to end. */
  yield(claim: Claim): void {
    this.yielded.add(claim);
  }

  contend(claim: Claim): void {
    this.contestOf(claim).dialling.add(claim);
  }

  request(claim: Claim): void {
    const contest = this.contestOf(claim);
    contest.dialling.delete(claim);
    if (contest.holder && this.isEnding(contest.holder)) contest.holder = undefined;
    if (this.isEnding(claim)) return;
    if (claim.role === 'accept') this.receivedCer(contest, claim);
    else this.receivedCea(contest, claim);
  }

  release(claim: Claim): void {
    const contest = this.contestOf(claim);
    contest.dialling.delete(claim);
    if (contest.holder === claim) contest.holder = undefined;
    if (contest.runnerUp === claim) contest.runnerUp = undefined;
    if (contest.challenger === claim) contest.challenger = undefined;
    const { challenger } = contest;
    if (challenger && !contest.holder) {
      contest.challenger = undefined;
      this.request(challenger);
    }
    if (contest.dialling.size > 0) return;
    const { runnerUp } = contest;
    contest.runnerUp = undefined;
    if (runnerUp) this.request(runnerUp);
    if (!contest.holder) this.contests.delete(keyOf(claim));
  }

  /** The holder has shown that it is alive. */
  defend(holder: Claim): void {
    const contest = this.contests.get(keyOf(holder));
    if (contest?.holder !== holder) return;
    refuse(contest.challenger, DUPLICATE);
    contest.challenger = undefined;
  }

  private isEnding(claim: Claim): boolean {
    return !claim.peer.alive || this.yielded.has(claim);
  }

  private receivedCer(contest: Contest, claim: Claim): void {
    if (contest.holder && !contest.challenger) {
      contest.challenger = claim;
      contest.holder.peer.send({ type: 'peer.challenge', probe: claim.probes });
    } else if (contest.holder || contest.runnerUp) refuse(claim, DUPLICATE);
    else if (contest.dialling.size > 0 && !wins(claim)) contest.runnerUp = claim;
    else {
      for (const ours of contest.dialling) refuse(ours, OUTVOTED);
      contest.dialling.clear();
      this.grant(contest, claim);
    }
  }

  /** Without `peerHost` each end may have accepted the other's CER. Both now keep the election's choice. */
  private receivedCea(contest: Contest, claim: Claim): void {
    const { holder } = contest;
    if (holder?.role === 'connect') refuse(claim, DUPLICATE);
    else if (holder && wins(claim)) refuse(claim, OUTVOTED);
    else {
      refuse(holder, OUTVOTED);
      refuse(contest.runnerUp, OUTVOTED);
      contest.runnerUp = undefined;
      this.grant(contest, claim);
    }
  }

  private grant(contest: Contest, claim: Claim): void {
    refuse(contest.challenger, DUPLICATE);
    contest.challenger = undefined;
    contest.holder = claim;
    claim.peer.send({ type: 'peer.admit' });
  }

  private contestOf(claim: Claim): Contest {
    const contest = this.contests.get(keyOf(claim)) ?? new Contest();
    this.contests.set(keyOf(claim), contest);
    return contest;
  }
}
