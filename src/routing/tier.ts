import type { PeerFilter } from '../../actors/model/call-options.js';
import { identityKey } from '../../actors/model/identity.js';
import type { RouteContext } from '../../actors/model/router.js';

interface Member {
  readonly weight: number;
  /** The sum of the weights up to and including this one. */
  readonly upTo: number;
  readonly alone: PeerFilter;
  /** This host first, then the rest of the tier for `pickPeer`. */
  readonly leading: PeerFilter;
}

/** After drawing this many hosts that cannot take a request, it is quicker to list those that can. */
const MAX_DRAWS = 8;
const GOLDEN_RATIO = 0.618034;

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

/** Visits each of `total` slots once a cycle, in long strides, so that no host gets its share in a burst. */
class Wheel {
  private readonly stride: number;
  private slot = 0;

  constructor(private readonly total: number) {
    let stride = Math.max(1, Math.floor(total * GOLDEN_RATIO));
    while (gcd(stride, total) !== 1) stride++;
    this.stride = stride;
  }

  next(): number {
    const { slot } = this;
    this.slot = (slot + this.stride) % this.total;
    return slot;
  }
}

/** The hosts of a route that have one priority. They share its requests by weight. */
export class Tier {
  private readonly members: Member[] = [];
  private readonly firstAttempts: Wheel;
  /** Apart, or a retry would take the next host's turn and leave a busy host first every time. */
  private readonly laterAttempts: Wheel;
  private turn = 0;

  constructor(hosts: readonly { host: string; weight: number }[]) {
    const everyone: PeerFilter[] = [];
    const unit = hosts.reduce((common, { weight }) => gcd(weight, common), 0);
    let upTo = 0;
    for (const { host, weight } of hosts) {
      const alone = { host: identityKey(host) };
      upTo += weight / unit;
      everyone.push(alone);
      this.members.push({ weight: weight / unit, upTo, alone, leading: { any: [alone, { any: everyone }] } });
    }
    this.firstAttempts = new Wheel(upTo);
    this.laterAttempts = new Wheel(upTo);
  }

  /** A filter that starts with the host whose turn it is, unless no host can take the request. */
  choose(context: RouteContext): PeerFilter | undefined {
    const wheel = context.attempts === 0 ? this.firstAttempts : this.laterAttempts;
    for (let draws = this.members.length === 1 ? 1 : MAX_DRAWS; draws > 0; draws--) {
      const member = this.memberAt(wheel.next());
      if (member && context.has(member.alone)) return member.leading;
    }
    const able = this.members.filter(({ alone }) => context.has(alone));
    if (able.length === 0) return undefined;
    this.turn = (this.turn + GOLDEN_RATIO) % 1;
    let slot = this.turn * able.reduce((sum, { weight }) => sum + weight, 0);
    for (const { weight, leading } of able) {
      slot -= weight;
      if (slot < 0) return leading;
    }
    return able[0]?.leading;
  }

  private memberAt(slot: number): Member | undefined {
    let [low, high] = [0, this.members.length - 1];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (slot < (this.members[middle]?.upTo ?? 0)) high = middle;
      else low = middle + 1;
    }
    return this.members[low];
  }
}
