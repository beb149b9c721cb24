import type { AsyncResource } from 'node:async_hooks';
import { ActorTimer } from './actor-timer.js';
import type { Behaviour, Message } from './behaviour.js';
import { type ExitReason, isCrash, KILLED, NORMAL, SHUTDOWN } from './exit.js';
import { Queue } from './queue.js';
import type { ActorSystem } from './system.js';
import { Signal, type Timer } from './timers.js';

class Task extends Signal {
  constructor(private readonly work: () => void) {
    super();
  }

  run(): void {
    this.work();
  }
}

/** How often a supervised child has been restarted, and why it last ended. */
export interface RestartHistory {
  restarts: number;
  lastExit: ExitReason | undefined;
}

/**
 * An identity, a mailbox and a behaviour that handles one message at a time.
 * Whatever an actor owns (children, timers, `onExit` hooks) is released when it ends.
 */
export class Actor<M extends Message = Message> {
  readonly id: number;
  /** When it started, on the scale of `system.now`. */
  readonly startedAt: number;
  /** Why it ended. Undefined while it lives. */
  exitReason: ExitReason | undefined = undefined;
  /** How many messages it has handled. */
  handled = 0;
  /** Kept by its supervisor, if it has one. */
  history: RestartHistory | undefined = undefined;
  /** @internal For crash reports. */ lastMessage: Message | undefined = undefined;
  /** @internal The `AsyncLocalStorage` stores that its messages are handled with. By default there are none. */
  context: AsyncResource | undefined = undefined;
  /** @internal */ newestTimer: ActorTimer | undefined = undefined;

  // Most actors never hold two messages at once, so the first needs no queue.
  private next: M | Signal | undefined = undefined;
  private backlog: Queue<M | Signal> | undefined = undefined;
  private scheduled = false;
  private suspended = false;
  private stopping = false;
  private youngestChild: Actor | undefined = undefined;
  private elder: Actor | undefined = undefined;
  private younger: Actor | undefined = undefined;
  private exitHooks: Set<(reason: ExitReason) => void> | undefined = undefined;

  /** @internal */
  constructor(
    readonly system: ActorSystem,
    readonly behaviour: Behaviour<M>,
    readonly parent: Actor | undefined,
  ) {
    this.id = ++system.lastId;
    this.startedAt = system.now;
    if (!parent) return;
    this.elder = parent.youngestChild;
    if (this.elder) this.elder.younger = this;
    parent.youngestChild = this;
  }

  get alive(): boolean {
    return this.exitReason === undefined;
  }

  /** How many messages are waiting. */
  get mailboxSize(): number {
    return this.next === undefined ? 0 : 1 + (this.backlog?.size ?? 0);
  }

  /** Its living children, oldest first. */
  children(): Actor[] {
    const children: Actor[] = [];
    for (let child = this.youngestChild; child; child = child.elder) children.push(child);
    return children.reverse();
  }

  /** @internal Its oldest children, and how many it has in all. Unlike `children`, it lists no more. */
  oldestChildren(most: number): { oldest: Actor[]; count: number } {
    let count = 0;
    let child: Actor | undefined;
    for (let each = this.youngestChild; each; each = each.elder, count++) child = each;
    const oldest: Actor[] = [];
    for (; child && oldest.length < most; child = child.younger) oldest.push(child);
    return { oldest, count };
  }

  /** Puts a message in the mailbox, and does nothing more. A message to an ended actor is dropped. */
  send(message: M): void {
    this.enqueue(message);
  }

  /** Starts a child, which ends when this actor does. */
  spawn<C extends Message>(behaviour: Behaviour<C>): Actor<C> {
    if (!this.alive) throw new Error(`Actor ${this.id} has ended and cannot have children`);
    return new Actor(this.system, behaviour, this).start();
  }

  /** Sends this actor a message after `delay` milliseconds. */
  after(delay: number, message: M): Timer {
    return new ActorTimer(this, message).after(delay);
  }

  /** @internal Like `after`, when `system.now` reaches `time`. Timers for one time expire in one batch. */
  at(time: number, message: M): Timer {
    return new ActorTimer(this, message).at(time);
  }

  /** Runs `work` in its turn, as if it were a message: if it throws, this actor ends. */
  post(work: () => void): void {
    this.enqueue(new Task(work));
  }

  /** Continues in this actor when a promise settles. Messages are handled in the meantime. */
  when<T>(promise: PromiseLike<T>, onValue: (value: T) => void, onError?: (error: unknown) => void): void {
    Promise.resolve(promise).then(
      (value) => this.post(() => onValue(value)),
      (error: unknown) => this.post(() => (onError ? onError(error) : this.crash(error))),
    );
  }

  /** Calls `hook` as this actor ends, or now if it has. Returns a function that removes the hook. */
  onExit(hook: (reason: ExitReason) => void): () => void {
    if (this.exitReason) {
      hook(this.exitReason);
      return () => {};
    }
    const entry = (reason: ExitReason): void => hook(reason);
    this.exitHooks ??= new Set();
    this.exitHooks.add(entry);
    return () => void this.exitHooks?.delete(entry);
  }

  /** Sends this actor a message when `target` ends. Returns a function that stops the monitoring. */
  monitor(target: Actor, toMessage: (reason: ExitReason) => M): () => void {
    return this.watch(target, (reason) => this.send(toMessage(reason)));
  }

  /** Ties two actors' fates: see `linkExited`. Returns a function that unlinks them. */
  link(other: Actor): () => void {
    const undo = [this.follow(other), other.follow(this)];
    return () => {
      for (const each of undo) each();
    };
  }

  /** Asks for an orderly stop, and kills the actor if that takes more than `timeLimit` milliseconds. */
  shutdown(timeLimit: number): void {
    if (this.stopping) return;
    this.stopping = true;
    if (this.behaviour.shutdown) {
      new ActorTimer(this, 'kill').after(timeLimit);
      this.post(() => this.behaviour.shutdown?.(this));
    } else this.exit(SHUTDOWN);
  }

  kill(): void {
    this.exit(KILLED);
  }

  /** Ends the actor as if it had thrown `error`. */
  crash(error: unknown): void {
    this.exit({ type: 'error', error });
  }

  /** Ends the actor now. Waiting messages are dropped. */
  exit(reason: ExitReason = NORMAL): void {
    if (this.exitReason) return;
    this.exitReason = reason;
    this.next = this.backlog = undefined;
    this.leaveParent();
    if (isCrash(reason)) this.system.onCrash(this, reason);
    this.lastMessage = undefined;
    while (this.youngestChild) this.youngestChild.exit(SHUTDOWN);
    while (this.newestTimer) this.newestTimer.cancel();
    try {
      this.behaviour.stop?.(reason, this);
    } catch (error) {
      this.system.onCrash(this, { type: 'error', error });
    }
    if (this.exitHooks) this.runExitHooks(this.exitHooks, reason);
    if (this.system.observers) for (const each of this.system.observers) each.exited?.(this, reason);
  }

  /** @internal */
  start(): this {
    if (this.system.observers) for (const each of this.system.observers) each.spawned?.(this);
    try {
      this.behaviour.start?.(this);
    } catch (error) {
      this.crash(error);
    }
    return this;
  }

  /** @internal */
  enqueue(item: M | Signal): void {
    if (this.exitReason) return;
    if (this.next === undefined) {
      this.next = item;
      this.wake();
      return;
    }
    this.backlog ??= new Queue();
    this.backlog.push(item);
    if (this.backlog.size >= this.system.maxMailbox) {
      this.crash(new RangeError(`More than ${this.system.maxMailbox} messages are waiting (maxMailbox)`));
    }
  }

  /** @internal */
  runSlice(limit: number): number {
    return this.context ? this.context.runInAsyncScope(this.handleSome, this, limit) : this.handleSome(limit);
  }

  private handleSome(limit: number): number {
    let count = 0;
    try {
      for (let item = this.next; item !== undefined && !this.suspended && count < limit; item = this.next) {
        this.next = this.backlog?.shift();
        count++;
        if (item instanceof Signal) item.run();
        else this.handle(item);
      }
    } catch (error) {
      this.crash(error);
    }
    this.scheduled = false;
    if (this.next !== undefined) this.wake();
    return count;
  }

  /** @internal */
  handle(message: M): void {
    this.handled++;
    this.lastMessage = message;
    if (this.system.observers) for (const each of this.system.observers) each.received?.(this, message);
    const result = this.behaviour.receive(message, this);
    if (result instanceof Promise) this.suspendUntil(result);
    else this.lastMessage = undefined;
  }

  private wake(): void {
    if (this.scheduled || this.suspended) return;
    this.scheduled = true;
    this.system.scheduler.schedule(this);
  }

  private suspendUntil(done: Promise<void>): void {
    this.suspended = true;
    done.then(
      () => {
        this.suspended = false;
        this.lastMessage = undefined;
        if (this.next !== undefined) this.wake();
      },
      (error: unknown) => this.crash(error),
    );
  }

  /** A hook on `target` that goes away when either actor ends. */
  private watch(target: Actor, hook: (reason: ExitReason) => void): () => void {
    let forget = (): void => {};
    const unhook = target.onExit((reason) => {
      forget();
      hook(reason);
    });
    if (target.alive) forget = this.onExit(unhook);
    return () => {
      unhook();
      forget();
    };
  }

  private follow(other: Actor): () => void {
    return this.watch(other, (reason) => {
      if (this.behaviour.linkExited) this.post(() => this.behaviour.linkExited?.(other, reason, this));
      else if (reason.type !== 'normal') this.exit(reason);
    });
  }

  private leaveParent(): void {
    if (!this.parent) return;
    if (this.elder) this.elder.younger = this.younger;
    if (this.younger) this.younger.elder = this.elder;
    else this.parent.youngestChild = this.elder;
    this.elder = this.younger = undefined;
  }

  private runExitHooks(hooks: Set<(reason: ExitReason) => void>, reason: ExitReason): void {
    for (const hook of hooks) {
      try {
        hook(reason);
      } catch (error) {
        this.system.onCrash(this, { type: 'error', error });
      }
    }
    this.exitHooks = undefined;
  }
}
