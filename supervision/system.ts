import { Actor } from './actor.js';
import type { Behaviour, Message } from './behaviour.js';
import { type Clock, systemClock } from './clock.js';
import type { ExitReason } from './exit.js';
import { Scheduler } from './scheduler.js';
import { TimerLanes } from './timers.js';

/** Watches a running system. Its methods run in the middle of an actor's work, so they must not throw. */
export interface Observer {
  spawned?(actor: Actor): void;
  exited?(actor: Actor, reason: ExitReason): void;
  restarted?(actor: Actor): void;
  received?(actor: Actor, message: Message): void;
  transitioned?(actor: Actor, chart: string, from: string, to: string): void;
}

/** Options of an {@link ActorSystem}. */
export interface ActorSystemOptions {
  /** Defaults to real time. */
  clock?: Clock | undefined;
  /** Gives numbers in [0, 1). Defaults to `Math.random`. */
  random?: (() => number) | undefined;
  /** An actor with more messages than this waiting crashes. Defaults to 1,000,000. */
  maxMailbox?: number | undefined;
  /** Hears of each actor that threw or was killed, and of errors thrown while one was ending. */
  onCrash?: ((actor: Actor, reason: ExitReason) => void) | undefined;
}

/** A set of actors that share a scheduler, a clock and a source of randomness. */
export class ActorSystem {
  readonly clock: Clock;
  readonly random: () => number;
  /** @internal */ readonly maxMailbox: number;
  /** @internal */ readonly onCrash: (actor: Actor, reason: ExitReason) => void;
  /** @internal */ readonly scheduler: Scheduler;
  /** @internal */ readonly timers: TimerLanes;
  /** @internal Undefined while nobody watches, so that watching costs one comparison. */
  observers: readonly Observer[] | undefined = undefined;
  /** @internal */ lastId = 0;

  constructor(options: ActorSystemOptions = {}) {
    this.clock = options.clock ?? systemClock;
    this.random = options.random ?? Math.random;
    this.maxMailbox = options.maxMailbox ?? 1_000_000;
    this.onCrash = options.onCrash ?? (() => {});
    this.scheduler = new Scheduler(this.clock);
    this.timers = new TimerLanes(this.clock, this.scheduler);
  }

  /** Whole milliseconds since the system was made, as of the start of the current batch of messages. */
  get now(): number {
    return this.scheduler.now;
  }

  /** Starts an actor that has no parent. */
  spawn<M extends Message>(behaviour: Behaviour<M>): Actor<M> {
    return new Actor(this, behaviour, undefined).start();
  }

  /** @internal */
  transitioned(actor: Actor, chart: string, from: string, to: string): void {
    if (this.observers) for (const each of this.observers) each.transitioned?.(actor, chart, from, to);
  }

  /** Adds an observer. Returns a function that removes it. */
  observe(observer: Observer): () => void {
    this.observers = [...(this.observers ?? []), observer];
    return () => {
      const rest = this.observers?.filter((other) => other !== observer);
      this.observers = rest?.length ? rest : undefined;
    };
  }
}
