/** Lets `perSecond` through on average, and up to `burst` at once. */
export class TokenBucket {
  /** Tokens taken and not yet made good, as of `takenAt`. */
  private owed = 0;
  private takenAt = 0;

  constructor(
    public perSecond: number,
    private readonly burst?: number,
  ) {}

  allows(now: number): boolean {
    // The margin is for rounding, at exactly the rate.
    return this.perSecond > 0 && this.owedAt(now) + 1 <= this.size + 1e-9;
  }

  take(now: number): void {
    this.owed = Math.min(this.size, this.owedAt(now) + 1);
    this.takenAt = now;
  }

  isFull(now: number): boolean {
    return this.owedAt(now) === 0;
  }

  private get size(): number {
    return this.burst ?? Math.max(1, this.perSecond / 10);
  }

  private owedAt(now: number): number {
    return Math.max(0, this.owed - ((now - this.takenAt) * this.perSecond) / 1000);
  }
}
