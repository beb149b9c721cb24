import type { Actor, ActorSystem } from '../../supervision/index.js';

/** The calls and requests that a service has yet to finish, which a stop waits for. */
export class WorkInHand {
  /** Calls and relayed requests that have not ended. */
  calls = 0;
  /** Peers' requests that are being handled, or wait for that. */
  requests = 0;
  /** Until when a stop lets that work go on. Undefined while the service runs. */
  private deadline: number | undefined = undefined;
  private waiters: Set<() => void> | undefined = undefined;

  constructor(private readonly system: ActorSystem) {}

  /** Whether work that has begun may still send requests: to fail over, or to relay. */
  get mayContinue(): boolean {
    return this.deadline === undefined || this.system.now < this.deadline;
  }

  get idle(): boolean {
    return this.calls === 0 && this.requests === 0;
  }

  /** The milliseconds that a stop will still wait. */
  get timeLeft(): number {
    return Math.max((this.deadline ?? 0) - this.system.now, 0);
  }

  beginDrain(limit: number): void {
    this.deadline = this.system.now + limit;
  }

  callEnded(): void {
    this.calls--;
    if (this.waiters) this.wakeIfIdle();
  }

  requestsEnded(count: number): void {
    this.requests -= count;
    if (this.waiters) this.wakeIfIdle();
  }

  /** Calls `wake` once, the next time that the last piece of work ends. */
  onIdle(wake: () => void): void {
    this.waiters ??= new Set();
    this.waiters.add(wake);
  }

  /** Continues in `self` once nothing is in hand, or a stop has waited long enough. */
  afterDrain(self: Actor, then: () => void): void {
    if (this.idle || this.timeLeft === 0) return then();
    const drained = new Promise<void>((resolve) => {
      this.onIdle(resolve);
      self.onExit(this.system.clock.setTimer(resolve, this.timeLeft));
    });
    self.when(drained, then);
  }

  private wakeIfIdle(): void {
    const { waiters = [] } = this;
    if (!this.idle) return;
    this.waiters = undefined;
    for (const wake of waiters) wake();
  }
}
