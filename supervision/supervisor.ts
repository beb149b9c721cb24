/**
 * A supervisor starts children, restarts them when they end, and gives up when that happens too often.
 *
 *     const supervisor = new Supervisor({ strategy: 'rest-for-one', children: [
 *       { id: 'store', start: () => new Store() },
 *       { id: 'worker', start: () => new Worker(), restart: 'transient' },
 *     ] });
 *     system.spawn(supervisor);
 */
import type { Actor, RestartHistory } from './actor.js';
import type { Behaviour, Message } from './behaviour.js';
import { causeOf, type ExitReason, isCrash, SHUTDOWN } from './exit.js';
import { RestartBudget, type RestartIntensity } from './restart-budget.js';

const DEFAULT_SHUTDOWN = 5000;

/** How to run one child of a supervisor. */
export interface ChildSpec {
  /** Unique among its siblings. */
  id: string;
  /** Makes a fresh behaviour for each start. */
  start(): Behaviour<Message>;
  /**
   * `permanent` (the default) is always restarted; `transient` only after it threw or was killed;
   * `temporary` never, not even along with a sibling.
   */
  restart?: 'permanent' | 'transient' | 'temporary';
  /** Milliseconds that an orderly stop may take before the child is killed. Defaults to 5000. */
  shutdown?: number;
}

/** Options of a {@link Supervisor}. The intensity defaults to OTP's: one restart in 5000 ms. */
export interface SupervisorOptions extends Partial<RestartIntensity> {
  name?: string;
  /**
   * Which siblings restart with a child listed in `children`: none for `one-for-one` (the default), all
   * for `one-for-all`, and those started after it for `rest-for-one`.
   */
  strategy?: 'one-for-one' | 'one-for-all' | 'rest-for-one';
  /** Started in this order, and stopped in reverse. */
  children?: readonly ChildSpec[];
  /** Hears that the supervisor is about to stop its children and end with this error. */
  onGiveUp?(error: Error): void;
}

interface Child extends RestartHistory {
  readonly spec: ChildSpec;
  readonly dynamic: boolean;
  actor: Actor | undefined;
  /** `start`: not running, and should be. `recycle`: to stop, then start. `remove`: to stop for good. */
  goal: 'start' | 'run' | 'recycle' | 'remove' | 'rest';
}

export type SupervisorMessage = { type: 'child.exited'; id: string; actor: Actor; reason: ExitReason };

/** The behaviour of an OTP-style supervisor. */
export class Supervisor implements Behaviour<SupervisorMessage> {
  readonly kind = 'supervisor';
  readonly name: string | undefined;
  private readonly children = new Map<string, Child>();
  private readonly budget: RestartBudget;
  private self: Actor | undefined = undefined;
  private ending: ExitReason | undefined = undefined;
  private restarting = false;
  /** Children that must end before the next step of a restart or a stop. */
  private readonly awaited = new Set<Actor>();

  constructor(private readonly options: SupervisorOptions = {}) {
    this.name = options.name;
    this.budget = new RestartBudget({ intensity: options.intensity ?? 1, period: options.period ?? 5000 });
    for (const spec of options.children ?? []) this.add(spec, false);
  }

  get state(): string {
    if (this.ending) return 'stopping';
    return this.restarting ? 'restarting' : 'running';
  }

  /** Whether a child has this id, running or not. */
  has(id: string): boolean {
    return this.children.has(id);
  }

  /** The running child with this id. */
  child(id: string): Actor | undefined {
    const actor = this.children.get(id)?.actor;
    return actor?.alive ? actor : undefined;
  }

  /**
   * Adds a dynamic child, and starts it unless a restart or a stop is under way. Dynamic children are
   * independent: one that ends is restarted alone, and they are all stopped at once, before the others.
   */
  startChild(spec: ChildSpec): void {
    const child = this.add(spec, true);
    if (this.ending) child.goal = 'rest';
    else if (this.self?.alive && !this.restarting) this.launch(child, this.self);
  }

  /** Stops a child and forgets it. Resolves once it has ended. */
  stopChild(id: string): Promise<void> {
    const child = this.children.get(id);
    const actor = child?.actor;
    this.children.delete(id);
    if (!child || !actor) return Promise.resolve();
    // It keeps a place, under a key of its own, so that a shutdown waits for it too.
    this.children.set(leavingKey(actor), { ...child, goal: 'remove' });
    actor.shutdown(child.spec.shutdown ?? DEFAULT_SHUTDOWN);
    return new Promise((resolve) => actor.onExit(() => resolve()));
  }

  start(self: Actor): void {
    this.self = self;
    this.advance(self);
  }

  receive({ id, actor, reason }: SupervisorMessage, self: Actor): void {
    const key = this.children.get(id)?.actor === actor ? id : leavingKey(actor);
    const child = this.children.get(key);
    if (!child) return;
    this.awaited.delete(actor);
    child.actor = undefined;
    child.lastExit = reason;
    if (child.goal === 'remove' || child.spec.restart === 'temporary') this.children.delete(key);
    else if (child.goal === 'recycle') child.goal = 'start';
    else if (child.spec.restart === 'transient' && !isCrash(reason)) child.goal = 'rest';
    else this.restart(child, reason, self);
    if (this.restarting || this.ending) this.advance(self);
  }

  shutdown(self: Actor): void {
    this.end(SHUTDOWN);
    this.advance(self);
  }

  private add(spec: ChildSpec, dynamic: boolean): Child {
    if (this.has(spec.id)) throw new Error(`The supervisor already has a child ${JSON.stringify(spec.id)}`);
    const child: Child = { spec, dynamic, actor: undefined, goal: 'start', restarts: 0, lastExit: undefined };
    this.children.set(spec.id, child);
    return child;
  }

  private restart(child: Child, reason: ExitReason, self: Actor): void {
    const tooMany = this.budget.spend(self.system.now, child.spec.id, causeOf(reason));
    if (tooMany) {
      this.end({ type: 'error', error: tooMany });
      this.options.onGiveUp?.(tooMany);
      return;
    }
    this.restarting = true;
    child.goal = 'start';
    const { strategy = 'one-for-one' } = this.options;
    if (child.dynamic || strategy === 'one-for-one') return;
    const all = [...this.children.values()];
    for (const sibling of strategy === 'one-for-all' ? all : all.slice(all.indexOf(child))) {
      if (sibling.goal === 'run') sibling.goal = 'recycle';
    }
  }

  private end(reason: ExitReason): void {
    this.ending ??= reason;
    for (const child of this.children.values()) child.goal = child.actor ? 'remove' : 'rest';
  }

  /** Takes the next step toward every child's goal: first the stops, youngest first, then the starts. */
  private advance(self: Actor): void {
    if (this.awaited.size > 0) return;
    for (const { spec, dynamic, actor, goal } of [...this.children.values()].reverse()) {
      if (this.awaited.size > 0 && !dynamic) break;
      if (!actor || !(goal === 'recycle' || (goal === 'remove' && this.ending))) continue;
      actor.shutdown(spec.shutdown ?? DEFAULT_SHUTDOWN);
      this.awaited.add(actor);
      if (!dynamic) break;
    }
    if (this.awaited.size > 0) return;
    this.restarting = false;
    if (this.ending) self.exit(this.ending);
    for (const child of this.children.values()) {
      if (child.goal === 'start' && self.alive) this.launch(child, self);
    }
  }

  private launch(child: Child, self: Actor): void {
    const { id } = child.spec;
    child.goal = 'run';
    const actor = self.spawn(behaviourOf(child.spec));
    child.actor = actor;
    actor.history = child;
    self.monitor(actor, (reason) => ({ type: 'child.exited', id, actor, reason }));
    if (!child.lastExit) return;
    child.restarts++;
    for (const observer of self.system.observers ?? []) observer.restarted?.(actor);
  }
}

const leavingKey = (actor: Actor): string => `\0${actor.id}`;

/** A spec that throws is a child that crashed as it started, not a fault of the supervisor. */
function behaviourOf(spec: ChildSpec): Behaviour<Message> {
  try {
    return spec.start();
  } catch (error) {
    return { kind: 'worker', name: spec.id, start: (self) => self.crash(error), receive() {} };
  }
}
