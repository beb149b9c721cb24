import type { Clock } from './clock.js';

interface Alarm {
  readonly at: number;
  readonly callback: () => void;
}

/** A clock that moves only when told to. Timers due at the same time fire in the order they were set. */
export class VirtualClock implements Clock {
  private time = 0;
  private deferred = 0;
  /** Latest first, so that the next one pops. */
  private readonly alarms: Alarm[] = [];

  /** @param epoch What `wallTime()` gives at the start, in milliseconds since 1970. */
  constructor(private readonly epoch: number = Date.UTC(2030, 0, 1)) {}

  /** How many timers are set. Zero once everything has stopped. */
  get pendingTimers(): number {
    return this.alarms.length;
  }

  now(): number {
    return this.time;
  }

  wallTime(): number {
    return this.epoch + this.time;
  }

  setTimer(callback: () => void, delay: number): () => void {
    const alarm = { at: this.time + Math.max(0, delay), callback };
    this.alarms.splice(this.alarms.findLastIndex((other) => other.at > alarm.at) + 1, 0, alarm);
    return () => {
      const index = this.alarms.lastIndexOf(alarm);
      if (index >= 0) this.alarms.splice(index, 1);
    };
  }

  defer(callback: () => void): void {
    this.deferred++;
    setImmediate(() => {
      this.deferred--;
      callback();
    });
  }

  /** Moves time on, letting every actor and promise finish its work before each timer fires. */
  async advance(milliseconds = 0): Promise<void> {
    const end = this.time + milliseconds;
    do await this.settle();
    while (this.fireNext(end));
    this.time = Math.max(this.time, end);
  }

  /** Moves time on until `promise` settles, and gives its result. Rejects if that takes over `limit` ms. */
  async run<T>(promise: Promise<T>, limit = 3_600_000): Promise<T> {
    const end = this.time + limit;
    let settled = false;
    const note = (): void => {
      settled = true;
    };
    promise.then(note, note);
    do await this.settle();
    while (!settled && this.fireNext(end));
    if (!settled) throw new Error(`The promise did not settle within ${limit} ms of virtual time`);
    return promise;
  }

  private async settle(): Promise<void> {
    do await new Promise((resolve) => setImmediate(resolve));
    while (this.deferred > 0);
  }

  private fireNext(end: number): boolean {
    const alarm = this.alarms.at(-1);
    if (!alarm || alarm.at > end) return false;
    this.alarms.pop();
    this.time = Math.max(this.time, alarm.at);
    alarm.callback();
    return true;
  }
}
