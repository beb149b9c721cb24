/** Runs each session's work in turn on this node. A session is an actor only while some of that work waits. */
import type { AsyncResource } from 'node:async_hooks';
import { type Actor, type Behaviour, captureContext, type Timer } from '../../../supervision/index.js';
import type { Awaitable } from '../../util/awaitable.js';
import type { SessionApplication } from '../application.js';
import type { RefusalCause } from '../directory.js';
import type { Task, Wait } from './task.js';

/** A session cannot be worked on now, for a reason that the client may be told. */
export class Unavailable extends Error {
  constructor(
    message: string,
    readonly kind: RefusalCause = 'busy',
  ) {
    super(message);
  }
}

/** One piece of work. It may give its result early and carry on, as when `ended` runs after the answer. */
export abstract class Turn<Result> {
  /** The session's state, once the work has read it. */
  abstract readonly status: string | undefined;
  /** The caller's `AsyncLocalStorage` stores, kept only if the work waits. */
  context: AsyncResource | undefined = undefined;
  private settled: { readonly result: Result } | undefined = undefined;
  private resolve: ((result: Result) => void) | undefined = undefined;

  abstract run(): Task;
  /** The result when the work throws or is cut short. It is asked for even if there is one already. */
  protected abstract failed(error: unknown): Result;

  protected get isSettled(): boolean {
    return this.settled !== undefined;
  }

  /** Only the first result counts. */
  settle(result: Result): void {
    if (this.settled) return;
    this.settled = { result };
    this.resolve?.(result);
  }

  fail(error: unknown): void {
    this.settle(this.failed(error));
  }

  result(): Awaitable<Result> {
    if (this.settled) return this.settled.result;
    return new Promise((resolve) => {
      this.resolve = resolve;
    });
  }
}

type AnyTurn = Pick<Turn<unknown>, 'status' | 'context' | 'run' | 'fail'>;

type SessionMessage = { type: 'session.resume'; wait: Wait };

const MOST_WAITING = 64;

/** Runs a task up to its next wait. Gives nothing once it is over. */
function advance(turn: AnyTurn, task: Task): Wait | undefined {
  try {
    return task.next().value ?? undefined;
  } catch (error) {
    turn.fail(error);
    return undefined;
  }
}

class SessionActor implements Behaviour<SessionMessage> {
  readonly kind = 'session';
  readonly waiting: AnyTurn[] = [];
  private timer: Timer | undefined = undefined;

  constructor(
    readonly name: string,
    private readonly busy: Map<string, SessionActor>,
    private turn: AnyTurn | undefined,
    private task: Task,
    private wait: Wait | undefined,
  ) {}

  get state(): string {
    return this.turn?.status ?? 'idle';
  }

  start(self: Actor<SessionMessage>): void {
    this.busy.set(this.name, this);
    this.proceed(self);
  }

  receive({ wait }: SessionMessage, self: Actor<SessionMessage>): void {
    // The timer and the promise may both have spoken.
    if (wait !== this.wait || !this.turn) return;
    this.timer?.cancel();
    this.resume(this.turn);
    this.proceed(self);
  }

  /** A lock that the work holds is left to lapse, since its handler may still be running. */
  stop(): void {
    this.busy.delete(this.name);
    if (!this.turn) return;
    const error = new Unavailable('The work on the session was cut short');
    for (const turn of [this.turn, ...this.waiting]) turn.fail(error);
    this.task.return();
  }

  private resume(turn: AnyTurn): void {
    this.wait = turn.context?.runInAsyncScope(advance, undefined, turn, this.task);
  }

  private proceed(self: Actor<SessionMessage>): void {
    while (!this.wait && self.alive) {
      this.turn = this.waiting.shift();
      if (!this.turn) return self.exit();
      this.task = this.turn.run();
      this.resume(this.turn);
    }
    const { wait } = this;
    if (!wait) return;
    const message: SessionMessage = { type: 'session.resume', wait };
    this.timer = self.after(wait.limit, message);
    if (wait.pending) wait.pending.wake = () => self.send(message);
  }
}

export class Turns {
  private readonly busy = new Map<string, SessionActor>();

  constructor(private readonly application: SessionApplication) {}

  isBusy(id: string): boolean {
    return this.busy.has(id);
  }

  /** The work must not ask for another turn of the same session before its own first wait. */
  take<Result>(id: string, turn: Turn<Result>): Awaitable<Result> {
    const parent = this.application.livingParent;
    const actor = this.busy.size > 0 ? this.busy.get(id) : undefined;
    if (!parent) turn.fail(new Unavailable('The sessions are not being served now'));
    else if (!actor) this.begin(id, turn, parent);
    else if (actor.waiting.length >= MOST_WAITING)
      turn.fail(new Unavailable(`${MOST_WAITING} requests of the session are already waiting`));
    else {
      turn.context = captureContext();
      actor.waiting.push(turn);
    }
    return turn.result();
  }

  private begin(id: string, turn: AnyTurn, parent: Actor): void {
    const task = turn.run();
    const wait = advance(turn, task);
    if (!wait) return;
    turn.context = captureContext();
    const actor = new SessionActor(id, this.busy, turn, task, wait);
    if (parent.alive) parent.spawn(actor);
    else actor.stop();
  }
}
