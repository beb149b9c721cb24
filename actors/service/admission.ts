/** One connection per peer (RFC 6733 2.1), and the election when both ends dial (5.6.4). */

/** A connection's bid to be the one between two hosts, whose names are in lower case. */
export interface Claim {
  readonly localHost: string;
  readonly remoteHost: string;
  readonly role: 'connect' | 'accept';
  /** Whether the connection has ended or is ending, so that it stands in nobody's way. */
  isEnding(): boolean;
  /** Whether it waits while a connection that is in its way shows that it is alive. */
  readonly challenges: boolean;
  /**
   * Tells the holder that another connection wants its place. If this returns true, the holder will
   * either end or be `defend`ed.
   */
  challenge(rival: Claim): boolean;
  admit(): void;
  /** Also ends a connection that was admitted before. */
  refuse(why: string): void;
}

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

export class Admission {
  private readonly contests = new Map<string, Contest>();

  contend(claim: Claim): void {
    this.contestOf(claim).dialling.add(claim);
  }

  request(claim: Claim): void {
    const contest = this.contestOf(claim);
    contest.dialling.delete(claim);
    if (contest.holder?.isEnding()) contest.holder = undefined;
    if (claim.isEnding()) return;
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
    contest.challenger?.refuse(DUPLICATE);
    contest.challenger = undefined;
  }

  private receivedCer(contest: Contest, claim: Claim): void {
    if (!contest.challenger && contest.holder?.challenge(claim)) contest.challenger = claim;
    else if (contest.holder || contest.runnerUp) claim.refuse(DUPLICATE);
    else if (contest.dialling.size > 0 && !wins(claim)) contest.runnerUp = claim;
    else {
      for (const ours of contest.dialling) ours.refuse(OUTVOTED);
      contest.dialling.clear();
      this.grant(contest, claim);
    }
  }

  /** Without `peerHost` each end may have accepted the other's CER. Both now keep the election's choice. */
  private receivedCea(contest: Contest, claim: Claim): void {
    const { holder } = contest;
    if (holder?.role === 'connect') claim.refuse(DUPLICATE);
    else if (holder && wins(claim)) claim.refuse(OUTVOTED);
    else {
      holder?.refuse(OUTVOTED);
      contest.runnerUp?.refuse(OUTVOTED);
      contest.runnerUp = undefined;
      this.grant(contest, claim);
    }
  }

  private grant(contest: Contest, claim: Claim): void {
    contest.challenger?.refuse(DUPLICATE);
    contest.challenger = undefined;
    contest.holder = claim;
    claim.admit();
  }

  private contestOf(claim: Claim): Contest {
    const contest = this.contests.get(keyOf(claim)) ?? new Contest();
    this.contests.set(keyOf(claim), contest);
    return contest;
  }
}
