/** Fading is left until this share of the span has passed, which spares most events an exponential. */
const STEP = 1 / 256;

/** A count in which each event fades with age. At a steady rate it is the number of events in `span` milliseconds. */
export class RecentCount {
  private count = 0;
  private fadedAt = 0;

  constructor(private readonly span: number) {}

  at(now: number): number {
    if (now - this.fadedAt > STEP * this.span) {
      this.count *= Math.exp((this.fadedAt - now) / this.span);
      this.fadedAt = now;
    }
    return this.count;
  }

  add(now: number): void {
    this.count = this.at(now) + 1;
  }
}
