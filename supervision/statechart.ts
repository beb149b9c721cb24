import {
  type AnyActorRef,
  type AnyActorScope,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  createActor,
  createEmptyActor,
  type EventFromLogic,
  type ExecutableActionObject,
  fromCallback,
  type InputFrom,
  type StateValue,
} from 'xstate';
import type { Actor } from './actor.js';
import type { Behaviour, Message } from './behaviour.js';
import type { Timer } from './timers.js';

/** Stands in for the xstate actor that a machine expects to run in. Never started, and holds no state. */
const inert = createEmptyActor();

const ignore = (): void => {};

/** A state value as one line, such as `open.idle`. */
export function stateName(value: StateValue): string {
  if (typeof value === 'string') return value;
  return Object.entries(value)
    .map(([key, inner]) => `${key}.${stateName(inner ?? '')}`)
    .join(', ');
}

/**
 * Runs an xstate machine inside an actor: its actions run in the actor's turn, and its delays are the
 * actor's timers. Only the snapshot is kept, which is far smaller than an xstate actor. Machines that
 * invoke or spawn xstate actors are refused; spawn a child actor from an action instead.
 */
export class Statechart<Machine extends AnyStateMachine> {
  snapshot: AnyMachineSnapshot;
  private delays: Map<string, Timer> | undefined = undefined;
  /** The initial actions wait for `start`, so that they can use the chart. */
  private effects: ExecutableActionObject[] = [];
  private running = false;

  /** A delayed event reaches `actor` as a message, for its behaviour to pass to `send`. Actions get `ref` as `self`. */
  constructor(
    readonly machine: Machine,
    input: InputFrom<Machine>,
    private readonly actor: Actor,
    private readonly ref: AnyActorRef = inert,
  ) {
    this.snapshot = machine.getInitialSnapshot(this.scope(), input);
    if (this.snapshot.status === 'error') throw this.snapshot.error;
  }

  /** The current state, as one line. */
  get state(): string {
    return stateName(this.snapshot.value);
  }

  /** Runs the entry actions of the initial state. */
  start(): void {
    this.runEffects();
  }

  /** Takes the transition, then runs its actions. An action may send again: actions stay in order. */
  send(event: EventFromLogic<Machine>): void {
    if (this.snapshot.status !== 'active') return;
    const from = this.snapshot.value;
    this.snapshot = this.machine.transition(this.snapshot, event, this.scope());
    const { system } = this.actor;
    if (system.observers && stateName(from) !== this.state)
      system.transitioned(this.actor, this.machine.id, stateName(from), this.state);
    this.runEffects();
  }

  private runEffects(): void {
    if (this.running) return;
    this.running = true;
    try {
      for (const { type, exec, info, params } of this.effects) {
        if (type === 'xstate.spawnChild') this.refuse('invokes or spawns an actor');
        if (this.actor.alive) exec?.(info, params);
      }
    } finally {
      this.effects = [];
      this.running = false;
    }
  }

  private refuse(what: string): never {
    throw new Error(`Machine ${this.machine.id} ${what}`);
  }

  /** xstate does not document this object, so package.json allows only its patch releases. */
  private scope(): AnyActorScope {
    const scheduler: AnyActorScope['system']['scheduler'] = {
      schedule: (source, target, event, delay, id) => {
        if (target !== source) this.refuse('delays an event for another actor');
        const timer = this.actor.after(delay, event);
        if (id === undefined) return;
        this.delays ??= new Map();
        this.delays.set(id, timer);
      },
      cancel: (_source, id) => {
        this.delays?.get(id)?.cancel();
        this.delays?.delete(id);
        if (this.delays?.size === 0) this.delays = undefined;
      },
      cancelAll: ignore,
    };
    return {
      self: this.ref,
      id: this.machine.id,
      sessionId: inert.sessionId,
      system: { ...inert.system, scheduler },
      actionExecutor: (action) => this.effects.push(action),
      // Only `spawn` defers work while the transition is being worked out.
      defer: (work) => (this.running ? work() : this.refuse('invokes or spawns an actor')),
      logger: ignore,
      emit: ignore,
      stopChild: ignore,
    };
  }
}

/** A behaviour whose whole logic is an xstate machine. The actor ends when the machine is done. */
export function fromMachine<Machine extends AnyStateMachine>(
  machine: Machine,
  input: InputFrom<Machine>,
): Behaviour<EventFromLogic<Machine> & Message> {
  let chart: Statechart<Machine> | undefined;
  const endIfOver = (self: Actor): void => {
    if (chart?.snapshot.status === 'error') throw chart.snapshot.error;
    if (chart?.snapshot.status !== 'active') self.exit();
  };
  return {
    kind: machine.id,
    get state() {
      return chart?.state;
    },
    start(self) {
      const mailbox = fromCallback<EventFromLogic<Machine> & Message>(({ receive }) =>
        receive((event) => self.send(event)),
      );
      const ref = Object.assign(createActor(mailbox).start(), { getSnapshot: () => chart?.snapshot });
      chart = new Statechart(machine, input, self, ref);
      chart.start();
      endIfOver(self);
    },
    receive(event, self) {
      chart?.send(event);
      endIfOver(self);
    },
  };
}
