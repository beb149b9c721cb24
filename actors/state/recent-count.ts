/** A count in which each event fades with age. At a steady rate it is the number of events in `span` milliseconds. */
export class RecentCount {
  private count = 0;
  private countedAt = 0;

  constructor(private readonly span: number) {}

  at(now: number): number {
    return now > this.countedAt ? this.count * Math.exp((this.countedAt - now) / this.span) : this.count;
  }

  add(now: number): void {
    this.count = this.at(now) + 1;
    this.countedAt = now;
  }
}
