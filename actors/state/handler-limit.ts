/** The fewest handlers that a measurement rests on, unless they are very rare. */
const SAMPLES = 16;
const LEAST_LIMIT = 2;
/** How much of the usual time is forgotten each round, so that too high an estimate does not last. */
const FORGETTING = 0.02;

/** The handlers that ended in a stretch of time. */
interface Measurement {
  readonly at: number;
  readonly mean: number;
  /** As in CoDel: a queue delays even the quickest, while work that merely varies leaves some quick. */
  readonly least: number;
  readonly perMillisecond: number;
  readonly running: number;
}

/**
 * How many handlers may run at once. There is no limit until they are seen to queue for something, such as a pool
 * of database connections: ever more of them run and they take ever longer, yet no more of them end. The limit then
 * keeps that queue short, so that requests wait where they can still be refused.
 */
export class HandlerLimit {
  private running = 0;
  private limit = Number.POSITIVE_INFINITY;
  private times: number[] = [];
  private measuringSince = 0;
  private endedAt = 0;

  // Without a limit.
  /** The last measurement with no sign of a queue. */
  private calm: Measurement | undefined = undefined;
  /** Where the signs of one began, if the measurements since have all had them. */
  private suspect: Measurement | undefined = undefined;

  // With one.
  /** What a handler takes when it does not queue. */
  private usual = 0;
  /** Handlers that started before this are not measured. */
  private limitedAt = 0;
  private reachedAt = 0;
  /** The limit and the least time when a run of cuts began. */
  private beforeCuts: { limit: number; least: number } | undefined = undefined;

  constructor(private readonly target: number) {}

  /** The least time to aim for: a short queue keeps the pool busy. */
  private get aim(): number {
    return this.usual + Math.max(this.target, this.usual) / 4;
  }

  hasRoom(now: number): boolean {
    if (this.running < this.limit) return true;
    this.reachedAt = now;
    // Handlers that hang would hold every place, and leave nothing to measure.
    if (now - this.endedAt > Math.max(10 * this.target, 4 * this.aim)) this.lift(now);
    return this.running < this.limit;
  }

  started(now: number): void {
    if (this.running++ === 0 && now - this.endedAt > this.target) this.measureFrom(now);
  }

  ended(startedAt: number, now: number, waited: boolean): void {
    const { target, times } = this;
    this.running--;
    // One that waited for nothing says nothing about a pool.
    if (!waited) return;
    this.endedAt = now;
    const limited = this.limit < Number.POSITIVE_INFINITY;
    if (limited && startedAt < this.limitedAt) return;
    times.push(now - startedAt);
    const elapsed = now - this.measuringSince;
    if (elapsed < (limited ? Math.max(target / 2, this.aim) : target / 10)) return;
    if (times.length < SAMPLES && elapsed < 5 * target) return;
    const measurement = {
      at: now,
      mean: times.reduce((sum, time) => sum + time) / times.length,
      least: times.reduce((least, time) => Math.min(least, time)),
      perMillisecond: times.length / elapsed,
      running: this.running,
    };
    if (limited) this.adjust(measurement);
    else this.watch(measurement);
    this.measureFrom(now);
  }

  private measureFrom(now: number): void {
    this.times = [];
    this.measuringSince = now;
  }

  private watch(latest: Measurement): void {
    const { calm, suspect, target } = this;
    const { at, least, mean, running } = latest;
    // Handlers that have become slower and stay so are not queueing: a queue would go on growing.
    const settled = suspect && at - suspect.at > Math.max(20 * target, 4 * suspect.least);
    if (!calm || least <= calm.least || settled) {
      this.calm = latest;
      this.suspect = undefined;
      return;
    }
    const delay = least - calm.mean;
    if (delay < target / 10 || least < mean / 2) this.suspect = undefined;
    // After a burst they take ever longer too, but fewer and fewer run.
    else if (!suspect || running < suspect.running) this.suspect = { ...latest, at: suspect?.at ?? at };
    else if (
      delay > Math.max(target / 4, 1.5 * (suspect.least - calm.mean)) &&
      running > suspect.running + 3 * Math.sqrt(suspect.running)
    ) {
      this.usual = calm.mean;
      this.limitedAt = this.reachedAt = at;
      // Little's law: so many at once take the time that is aimed for.
      const rate = Math.max(latest.perMillisecond, suspect.perMillisecond);
      this.limit = Math.max(LEAST_LIMIT, rate * (this.aim + mean - least));
    }
  }

  private adjust({ at, mean, least }: Measurement): void {
    if (this.reachedAt < this.measuringSince) {
      if (at - this.reachedAt > 10 * this.target) this.lift(at);
      return;
    }
    this.usual = Math.min(mean, this.usual * (1 - FORGETTING));
    if (least <= this.aim) this.beforeCuts = undefined;
    else this.beforeCuts ??= { limit: this.limit, least };
    const before = this.beforeCuts;
    if (before && this.limit <= Math.max(LEAST_LIMIT, 0.75 * before.limit) && least > 0.9 * before.least) {
      // Fewer at once were no quicker, so this is what they take at any load.
      this.usual = least;
      this.limit = before.limit;
      this.beforeCuts = undefined;
    }
    // Only handlers that start once the change has taken hold can show its effect.
    this.limitedAt = at + mean / 4;
    const change = 1 + (this.aim - least) / Math.max(mean, 1);
    this.limit = Math.max(LEAST_LIMIT, this.limit * Math.min(2, Math.max(0.5, change)));
  }

  private lift(now: number): void {
    this.limit = Number.POSITIVE_INFINITY;
    this.calm = this.suspect = this.beforeCuts = undefined;
    this.measureFrom(now);
  }
}
