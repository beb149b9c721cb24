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

/** Timers of one duration, or of one deadline, which therefore expire in the order they were set. */
export interface Lane {
  readonly lanes: Map<number, Lane>;
  readonly key: number;
  first: Scheduled | undefined;
  last: Scheduled | undefined;
  disarm: (() => void) | undefined;
}

/** The most that expired timers wait for input that piled up in a stall. */
const LONGEST_CATCH_UP = 1000;

/** Sets and cancels timers in constant time, with one clock timer per distinct duration or deadline. */
export class TimerLanes {
  private readonly byDuration = new Map<number, Lane>();
  private readonly byDeadline = new Map<number, Lane>();

  constructor(
    private readonly clock: Clock,
    private readonly scheduler: { readonly batches: number },
  ) {}

  add(timer: Scheduled, duration: number): void {
    timer.deadline = this.clock.now() + duration;
    this.append(timer, this.byDuration.get(duration) ?? this.open(this.byDuration, duration, duration));
  }

  addAt(timer: Scheduled, deadline: number): void {
    const { byDeadline, clock } = this;
    timer.deadline = deadline;
    this.append(timer, byDeadline.get(deadline) ?? this.open(byDeadline, deadline, deadline - clock.now()));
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
    lane.lanes.delete(lane.key);
  }

  private open(lanes: Map<number, Lane>, key: number, delay: number): Lane {
    const lane: Lane = { lanes, key, first: undefined, last: undefined, disarm: undefined };
    lanes.set(key, lane);
    this.arm(lane, Math.max(delay, 0));
    return lane;
  }

  private append(timer: Scheduled, lane: Lane): void {
    timer.lane = lane;
    timer.earlier = lane.last;
    if (lane.last) lane.last.later = timer;
    else lane.first = timer;
    lane.last = timer;
  }

  private arm(lane: Lane, delay: number): void {
    const due = this.clock.now() + delay;
    lane.disarm = this.clock.setTimer(() => {
      const now = this.clock.now();
      if (now > due) this.catchUp(lane, now, now + Math.min(now - due, LONGEST_CATCH_UP));
      else this.expire(lane, now);
    }, delay);
  }

  /**
   * Node runs timers before it reads sockets, so after a stall an answer that came in time would lose to its
   * timeout. A late timer therefore lets the sockets be read, for as long as they give work and it was late.
   */
  private catchUp(lane: Lane, firedAt: number, until: number): void {
    const { clock, scheduler } = this;
    const { batches } = scheduler;
    clock.defer(() => {
      if (scheduler.batches !== batches && clock.now() < until) this.catchUp(lane, firedAt, until);
      else this.expire(lane, firedAt);
    });
  }

  private expire(lane: Lane, time: number): void {
    for (let timer = lane.first; timer && timer.deadline <= time; timer = lane.first) {
      this.remove(timer);
      timer.expire();
    }
    if (lane.first) this.arm(lane, Math.max(lane.first.deadline - this.clock.now(), 0));
  }
}
