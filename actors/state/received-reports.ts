import type { Olr } from '../model/doic-avps.js';
import type { OverloadReport, ReportType } from '../model/overload-options.js';
import { boundedKey } from '../util/bounded-key.js';
import { setBounded } from '../util/bounded-map.js';
import { clip } from '../util/log.js';
import { TokenBucket } from './token-bucket.js';

const MOST_REPORTS = 4096;
/** RFC 7683 6.3: traffic returns over this many milliseconds. A host that says it has recovered needs less care. */
const EASING_AFTER_EXPIRY = 5000;
const EASING_AFTER_END = 250;
const SEQUENCES = 2n ** 64n;

/** RFC 7683 5.2.1.3: greater, or rolled over from the top 1% to the bottom 1%. */
const isNewer = (sequence: bigint, than: bigint): boolean =>
  sequence > than || (than >= SEQUENCES - SEQUENCES / 100n && sequence <= SEQUENCES / 100n);

const keyOf = (applicationId: number, type: ReportType, name: string): string =>
  `${applicationId} ${type} ${boundedKey(name)}`;

/** What one host or realm has asked of us, for one application. */
export class Abatement {
  sequence = -1n;
  reduction: number | undefined = undefined;
  bucket: TokenBucket | undefined = undefined;
  expires = Number.NEGATIVE_INFINITY;
  private easing = EASING_AFTER_EXPIRY;

  constructor(readonly subject: Pick<OverloadReport, 'applicationId' | 'type' | 'name'>) {}

  isOver(now: number): boolean {
    return now >= this.expires + this.easing;
  }

  /** @param draw The request's own number from 0 to 1, so that asking twice gives one verdict. */
  holdsBack(draw: number, now: number): boolean {
    const strength = Math.min(1, 1 - (now - this.expires) / this.easing);
    if (this.bucket) return draw < strength && !this.bucket.allows(now);
    return draw < (strength * (this.reduction ?? 0)) / 100;
  }

  update({ sequence, validity, reduction, maxRate }: Olr, now: number): void {
    this.sequence = sequence;
    if (validity === 0) {
      if (now >= this.expires) return;
      this.expires = now;
      this.easing = EASING_AFTER_END;
      return;
    }
    this.expires = now + 1000 * validity;
    this.easing = EASING_AFTER_EXPIRY;
    this.reduction = reduction;
    if (maxRate === undefined) this.bucket = undefined;
    else if (this.bucket) this.bucket.perSecond = maxRate;
    else this.bucket = new TokenBucket(maxRate);
  }
}

/** A reacting node's overload control state (RFC 7683 5.2.1.1). Peer actors write it, and requests read it. */
export class ReceivedReports {
  /** The least recently updated first. */
  private readonly entries = new Map<string, Abatement>();

  get isEmpty(): boolean {
    return this.entries.size === 0;
  }

  receive(applicationId: number, name: string, olr: Olr, now: number): void {
    const { entries } = this;
    const key = keyOf(applicationId, olr.type, name);
    const known = entries.get(key);
    if (known && !isNewer(olr.sequence, known.sequence)) {
      // 5.2.1.4: once a report is over, the next may begin again from 0. A repeat of the last is never news.
      if (!known.isOver(now) || olr.sequence === known.sequence) return;
    }
    const entry = known ?? new Abatement({ applicationId, type: olr.type, name: clip(name) });
    entry.update(olr, now);
    entries.delete(key);
    setBounded(entries, key, entry, MOST_REPORTS);
  }

  find(
    applicationId: number,
    type: ReportType,
    name: string | undefined,
    now: number,
  ): Abatement | undefined {
    const entry = name === undefined ? undefined : this.entries.get(keyOf(applicationId, type, name));
    return entry?.isOver(now) ? undefined : entry;
  }

  inForce(now: number): OverloadReport[] {
    return [...this.entries.values()]
      .filter(({ expires }) => now < expires)
      .map(({ subject, reduction, bucket }) => ({
        direction: 'received',
        ...subject,
        reduction,
        maxRate: bucket?.perSecond,
      }));
  }
}
