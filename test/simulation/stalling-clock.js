/** One host's view of the world's clock, with an event loop that can stall. */
export class StallingClock {
  stalled = false;
  /** Milliseconds of all its stalls, the present one included. */
  lost = 0;
  #overdue = new Set();
  #unread = [];

  constructor(clock) {
    this.clock = clock;
  }

  now = () => this.clock.now();
  wallTime = () => this.clock.wallTime();
  defer = (callback) => this.clock.defer(callback);

  setTimer = (callback, delay) => {
    const alarm = { callback };
    const cancel = this.clock.setTimer(() => (this.stalled ? this.#overdue.add(alarm) : callback()), delay);
    return () => {
      cancel();
      this.#overdue.delete(alarm);
    };
  };

  /** Calls `read` when the stalled loop next looks at its sockets. */
  atNextPoll(read) {
    this.#unread.push(read);
  }

  stall(milliseconds) {
    if (this.stalled) return;
    this.stalled = true;
    this.lost += milliseconds;
    this.clock.setTimer(() => this.#resume(), milliseconds);
  }

  /** In the order of Node's loop: the timers, then the sockets, then what the timers deferred. */
  #resume() {
    this.stalled = false;
    this.clock.defer(() => {
      for (const read of this.#unread.splice(0)) read();
    });
    for (const alarm of this.#overdue) {
      this.#overdue.delete(alarm);
      alarm.callback();
    }
  }
}
