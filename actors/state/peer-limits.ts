import type { Allowance, PeerLimit } from '../model/overload-options.js';
import { TokenBucket } from './token-bucket.js';

export type Direction = 'incoming' | 'outgoing';

/** A connection, as a limit sees it. */
export interface Metered {
  readonly hostKey: string;
  readonly unansweredRequests: number;
  readonly pending: { readonly size: number };
}

const FIRST_SWEEP = 64;

const bucketFor = ({ perSecond, burst }: Allowance = {}): TokenBucket | undefined =>
  perSecond === undefined ? undefined : new TokenBucket(perSecond, burst);

/** One allowance of `peerLimits`, and the connections that draw on it. */
export class Meter {
  readonly members = new Set<Metered>();
  private readonly buckets: Record<Direction, TokenBucket | undefined>;

  constructor(private readonly limit: PeerLimit) {
    this.buckets = { incoming: bucketFor(limit.incoming), outgoing: bucketFor(limit.outgoing) };
  }

  allows(direction: Direction, now: number): boolean {
    if (this.buckets[direction]?.allows(now) === false) return false;
    const most = this.limit[direction]?.inFlight;
    if (most === undefined) return true;
    // The connections' own counts are right however a request ends, so no second count is kept.
    let inFlight = 0;
    for (const each of this.members)
      inFlight += direction === 'incoming' ? each.unansweredRequests : each.pending.size;
    return inFlight < most;
  }

  take(direction: Direction, now: number): void {
    this.buckets[direction]?.take(now);
  }

  /** Whether a new meter would do the same. */
  isUnused(now: number): boolean {
    return this.members.size === 0 && Object.values(this.buckets).every((each) => each?.isFull(now) ?? true);
  }
}

/** The meters of one limit. They outlast connections, so that connecting again gives no fresh allowance. */
export class Meters {
  private readonly byHost = new Map<string, Meter>();
  private sweepAt = FIRST_SWEEP;

  constructor(private readonly limit: PeerLimit) {}

  join(connection: Metered, now: number): Meter {
    const { byHost, limit } = this;
    if (byHost.size >= this.sweepAt) {
      for (const [host, meter] of byHost) if (meter.isUnused(now)) byHost.delete(host);
      this.sweepAt = FIRST_SWEEP + 2 * byHost.size;
    }
    const key = limit.shared ? '' : connection.hostKey;
    const meter = byHost.get(key) ?? new Meter(limit);
    byHost.set(key, meter);
    meter.members.add(connection);
    return meter;
  }
}
