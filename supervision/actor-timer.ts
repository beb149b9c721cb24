import type { Actor } from './actor.js';
import type { Message } from './behaviour.js';
import { type Lane, type Scheduled, Signal, type Timer } from './timers.js';

/** A timer that delivers a message to the actor that owns it, or kills that actor. */
export class ActorTimer extends Signal implements Scheduled, Timer {
  deadline = 0;
  lane: Lane | undefined = undefined;
  earlier: Scheduled | undefined = undefined;
  later: Scheduled | undefined = undefined;
  private newer: ActorTimer | undefined = undefined;
  private older: ActorTimer | undefined;
  private active = true;

  constructor(
    private readonly owner: Actor,
    private readonly message: Message | 'kill',
  ) {
    super();
    this.older = owner.newestTimer;
    if (this.older) this.older.newer = this;
    owner.newestTimer = this;
    if (!owner.alive) this.cancel();
  }

  after(delay: number): this {
    if (this.active && delay !== Number.POSITIVE_INFINITY)
      this.owner.system.timers.add(this, Math.max(delay || 0, 0));
    return this;
  }

  /** `time` is on the scale of `system.now`. */
  at(time: number): this {
    const { timers, scheduler } = this.owner.system;
    if (this.active) timers.addAt(this, scheduler.origin + time);
    return this;
  }

  cancel(): void {
    if (!this.active) return;
    this.active = false;
    this.owner.system.timers.remove(this);
    if (this.older) this.older.newer = this.newer;
    if (this.newer) this.newer.older = this.older;
    else this.owner.newestTimer = this.older;
    this.older = this.newer = undefined;
  }

  expire(): void {
    // A kill cannot wait in the mailbox: the actor may be stuck.
    if (this.message === 'kill') this.owner.kill();
    else this.owner.enqueue(this);
  }

  run(): void {
    if (!this.active || this.message === 'kill') return;
    this.cancel();
    this.owner.handle(this.message);
  }
}
