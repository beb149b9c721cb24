const INTERVAL = 500;

/** Runs one poll at a time. A paused page asks for nothing, so the node stops being watched. */
export class Poller {
  paused = false;
  private timer: number | undefined;
  private busy = false;
  private again = false;

  /** @param evenIfHidden Whether to go on while the page cannot be seen. */
  constructor(
    private readonly poll: () => Promise<void>,
    private readonly evenIfHidden: () => boolean,
  ) {
    document.addEventListener('visibilitychange', () => this.tick());
  }

  /** Polls now, even while paused, or as soon as the poll under way is done. */
  async now(): Promise<void> {
    this.again = true;
    if (this.busy) return;
    this.busy = true;
    clearTimeout(this.timer);
    try {
      while (this.again) {
        this.again = false;
        await this.poll();
      }
    } finally {
      this.busy = false;
      this.timer = setTimeout(() => this.tick(), INTERVAL);
    }
  }

  private tick(): void {
    if (!this.paused && (!document.hidden || this.evenIfHidden())) void this.now();
  }
}
