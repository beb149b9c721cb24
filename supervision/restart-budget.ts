/** How many restarts a supervisor tolerates before it gives up. */
export interface RestartIntensity {
  /** The most restarts allowed within `period`. */
  intensity: number;
  /** In milliseconds. */
  period: number;
}

export class RestartBudget {
  private recent: number[] = [];

  constructor(private readonly limit: RestartIntensity) {}

  /** Counts one restart. Returns the reason to give up if it is one too many. */
  spend(now: number, child: string, cause: unknown): Error | undefined {
    const { intensity, period } = this.limit;
    this.recent = [...this.recent.filter((time) => now - time < period), now];
    if (this.recent.length <= intensity) return undefined;
    return new Error(`More than ${intensity} restarts in ${period} ms, the last of ${child}`, { cause });
  }
}
