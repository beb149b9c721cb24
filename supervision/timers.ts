import type { Clock } from './clock.js';

/** Work that waits its turn in a mailbox, among the messages. */
export abstract class Signal {
  abstract run(): void;
}

/** A pending timer. Once cancelled it has no effect, even if it has already reached the mailbox. */
export interface Timer {
  cancel(): void;
}

/** A timer's place in its lane. */
export interface Scheduled {
  deadline: number;
  lane: Lane | undefined;
  earlier: Scheduled | undefined;
  later: Scheduled | undefined;
  expire(): void;
}

/** Timers of one duration, which therefore expire in the order they were set. */
export interface Lane {
  readonly duration: number;
  first: Scheduled | undefined;
  last: Scheduled | undefined;
  disarm: (() => void) | undefined;
}

/** Sets and cancels timers in constant time, with one clock timer per distinct duration. */
export class TimerLanes {
  private readonly lanes = new Map<number, Lane>();

  constructor(private readonly clock: Clock) {}

  add(timer: Scheduled, duration: number): void {
    let lane = this.lanes.get(duration);
    if (!lane) {
      lane = { duration, first: undefined, last: undefined, disarm: undefined };
      this.lanes.set(duration, lane);
      this.arm(lane, duration);
    }
    timer.deadline = this.clock.now() + duration;
    timer.lane = lane;
    timer.earlier = lane.last;
    if (lane.last) lane.last.later = timer;
    else lane.first = timer;
    lane.last = timer;
  }

  remove(timer: Scheduled): void {
    const { lane, earlier, later } = timer;
    if (!lane) return;
    if (earlier) earlier.later = later;
    else lane.first = later;
    if (later) later.earlier = earlier;
    else lane.last = earlier;
    timer.lane = timer.earlier = timer.later = undefined;
    if (lane.first) return;
    lane.disarm?.();
    this.lanes.delete(lane.duration);
  }

  private arm(lane: Lane, delay: number): void {
    lane.disarm = this.clock.setTimer(() => {
      const now = this.clock.now();
      for (let timer = lane.first; timer && timer.deadline <= now; timer = lane.first) {
        this.remove(timer);
        timer.expire();
      }
      if (lane.first) this.arm(lane, lane.first.deadline - now);
    }, delay);
  }
}
