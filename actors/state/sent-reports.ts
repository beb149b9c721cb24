import type { Clock } from '../../supervision/index.js';
import { olrBytes } from '../model/doic-avps.js';
import type { OverloadReport, ReportType } from '../model/overload-options.js';
import { boundedKey } from '../util/bounded-key.js';
import { setBounded } from '../util/bounded-map.js';
import { clip } from '../util/log.js';

/** Milliseconds between changes to a report. */
const PERIOD = 150;
/** With fewer answers than this, a period lasts up to five times as long. */
const ENOUGH_ANSWERS = 10;
const VALIDITY_SECONDS = 5;
const VALIDITY = 1000 * VALIDITY_SECONDS;
/** Some requests must come, or no answer could carry the news of recovery. */
const LEAST_SHARE = 0.01;
const MOST_SUBJECTS = 4096;

/** Works out what share of their requests reacting nodes should send, from how many of them get 3004. */
class Share {
  value = 1;
  private since = Number.NEGATIVE_INFINITY;
  private served = 0;
  private refused = 0;
  /** Requests a millisecond that were served when some were last refused. */
  private capacity = 0;
  /** Periods in a row with no refusal. */
  private calmPeriods = 0;
  private wasCut = false;

  count(busy: boolean, now: number): void {
    const elapsed = now - this.since;
    if (elapsed >= (this.served + this.refused < ENOUGH_ANSWERS ? 5 * PERIOD : PERIOD)) {
      // After so long a silence, the last report has expired everywhere.
      this.value = elapsed > 2 * VALIDITY ? 1 : this.next(elapsed);
      this.since = now;
      this.served = this.refused = 0;
    }
    if (busy) this.refused++;
    else this.served++;
  }

  private next(elapsed: number): number {
    const { served, refused } = this;
    if (refused > 0) this.capacity = served / elapsed;
    this.calmPeriods = refused > 0 ? 0 : this.calmPeriods + 1;
    // A pause can make the capacity look far too small, so the steps up grow for as long as none is too high.
    const step = 1 + 0.1 * this.calmPeriods;
    // A little too much is asked for, since shedding the excess is cheap and idling is not.
    const wanted =
      refused > 0 ? (1.05 * served) / (served + refused) : Math.max(step, (this.capacity * elapsed) / served);
    // Just after a cut, what is refused was sent before the cut was heard of, and calls for no other.
    const change = Math.min(3, Math.max(this.wasCut ? 1 : 0.5, wanted));
    this.wasCut = change < 1;
    return Math.min(1, Math.max(LEAST_SHARE, this.value * change));
  }
}

/** The report about one host or realm. */
class Report {
  /** For a server that we report for. */
  readonly share = new Share();
  reduction = 0;
  issuedAt = Number.NEGATIVE_INFINITY;
  bytes: Buffer | undefined = undefined;

  constructor(readonly subject: Pick<OverloadReport, 'applicationId' | 'type' | 'name'>) {}
}

/** A reporting node's overload control state (RFC 7683 5.2.1.2). Whoever sends an answer writes it. */
export class SentReports {
  private readonly own = new Share();
  private readonly reports = new Map<string, Report>();
  private sequence = 0;

  constructor(private readonly clock: Clock) {}

  /** Counts an answer to a reacting node. `busy` if this node itself had no room for the request. */
  count(busy: boolean): void {
    this.own.count(busy, this.clock.now());
  }

  /** The OC-OLR about this node, if one is due. */
  aboutUs(type: ReportType, name: string): Buffer | undefined {
    return this.current(this.reportOn(undefined, type, name), this.own.value);
  }

  /** The OC-OLR for a relayed answer from a server without DOIC. What we shed on the way to it counts too. */
  aboutServer(applicationId: number, type: ReportType, name: string, busy: boolean): Buffer | undefined {
    const report = this.reportOn(applicationId, type, name);
    report.share.count(busy, this.clock.now());
    return this.current(report, Math.min(report.share.value, this.own.value));
  }

  inForce(now: number): OverloadReport[] {
    return [...this.reports.values()]
      .filter(({ reduction, issuedAt }) => reduction > 0 && now - issuedAt < VALIDITY)
      .map(({ subject, reduction }) => ({ direction: 'sent', ...subject, reduction, maxRate: undefined }));
  }

  private reportOn(applicationId: number | undefined, type: ReportType, name: string): Report {
    const { reports } = this;
    const key = `${applicationId} ${type} ${boundedKey(name)}`;
    const known = reports.get(key);
    if (known) return known;
    const report = new Report({ applicationId, type, name: clip(name) });
    setBounded(reports, key, report, MOST_SUBJECTS);
    return report;
  }

  private current(report: Report, share: number): Buffer | undefined {
    const now = this.clock.now();
    const reduction = Math.round(100 * (1 - share));
    const age = now - report.issuedAt;
    // 7.5: validity runs from the first sight of a sequence number, so a lasting report needs new ones.
    if (reduction !== report.reduction || (reduction > 0 && age > VALIDITY / 4)) {
      // 5.2.1.4: the numbers must go on rising after a reboot, so they follow the time, in microseconds.
      this.sequence = Math.max(this.sequence + 1, Math.floor(this.clock.wallTime()) * 1000);
      const validity = reduction > 0 ? VALIDITY_SECONDS : 0;
      report.bytes = olrBytes({
        type: report.subject.type,
        sequence: BigInt(this.sequence),
        validity,
        reduction,
      });
      report.reduction = reduction;
      report.issuedAt = now;
    } else if (reduction === 0 && age > VALIDITY) {
      // The end has been repeated for as long as any earlier report could last.
      report.bytes = undefined;
    }
    return report.bytes;
  }
}
