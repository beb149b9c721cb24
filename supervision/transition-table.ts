import {
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type EventFromLogic,
  type InputFrom,
  initialTransition,
  transition,
} from 'xstate';

/** A state and context, with the steps from it that have been taken so far. */
export interface Vertex<Action extends string> {
  readonly snapshot: AnyMachineSnapshot;
  readonly steps: Map<string, Step<Action>>;
}

export interface Step<Action extends string> {
  readonly to: Vertex<Action>;
  /** The names of the actions to run, in order. */
  readonly actions: readonly Action[];
}

/**
 * Remembers a machine's transitions, so that any number of actors can follow it by holding a vertex each,
 * without making garbage. The machine has no delays, and finitely many contexts and events, all plain data.
 */
export class TransitionTable<Machine extends AnyStateMachine, Action extends string> {
  readonly initial: Vertex<Action>;
  private readonly vertices = new Map<string, Vertex<Action>>();

  constructor(
    private readonly machine: Machine,
    input: InputFrom<Machine>,
    /** The actions that actors run by name. A transition with any other throws. */
    private readonly actions: readonly Action[],
  ) {
    this.initial = this.vertexOf(initialTransition<AnyStateMachine>(machine, input)[0]);
  }

  step(from: Vertex<Action>, event: EventFromLogic<Machine>): Step<Action> {
    const key = JSON.stringify(event);
    let step = from.steps.get(key);
    if (!step) {
      const [snapshot, actions] = transition<AnyStateMachine>(this.machine, from.snapshot, event);
      step = { to: this.vertexOf(snapshot), actions: actions.map(({ type }) => this.actionNamed(type)) };
      from.steps.set(key, step);
    }
    return step;
  }

  private actionNamed(name: string): Action {
    const action = this.actions.find((each) => each === name);
    if (action === undefined) throw new Error(`Machine ${this.machine.id} has the unknown action ${name}`);
    return action;
  }

  private vertexOf(snapshot: AnyMachineSnapshot): Vertex<Action> {
    const key = JSON.stringify([snapshot.value, snapshot.context]);
    const vertex = this.vertices.get(key) ?? { snapshot, steps: new Map() };
    this.vertices.set(key, vertex);
    return vertex;
  }
}
