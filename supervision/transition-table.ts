import {
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type EventFromLogic,
  type InputFrom,
  initialTransition,
  transition,
} from 'xstate';

/** A state and context, with the steps from it that have been taken so far. */
export interface Vertex {
  readonly snapshot: AnyMachineSnapshot;
  readonly steps: Map<string, Step>;
}

export interface Step {
  readonly to: Vertex;
  /** The names of the actions to run, in order. */
  readonly actions: readonly string[];
}

/**
 * Remembers a machine's transitions, so that any number of actors can follow it by holding a vertex each,
 * without making garbage. The machine has no delays, and finitely many contexts and events, all plain data.
 */
export class TransitionTable<Machine extends AnyStateMachine> {
  readonly initial: Vertex;
  private readonly vertices = new Map<string, Vertex>();

  constructor(
    private readonly machine: Machine,
    input: InputFrom<Machine>,
  ) {
    this.initial = this.vertexOf(initialTransition<AnyStateMachine>(machine, input)[0]);
  }

  step(from: Vertex, event: EventFromLogic<Machine>): Step {
    const key = JSON.stringify(event);
    let step = from.steps.get(key);
    if (!step) {
      const [snapshot, actions] = transition<AnyStateMachine>(this.machine, from.snapshot, event);
      step = { to: this.vertexOf(snapshot), actions: actions.map(({ type }) => type) };
      from.steps.set(key, step);
    }
    return step;
  }

  private vertexOf(snapshot: AnyMachineSnapshot): Vertex {
    const key = JSON.stringify([snapshot.value, snapshot.context]);
    const vertex = this.vertices.get(key) ?? { snapshot, steps: new Map() };
    this.vertices.set(key, vertex);
    return vertex;
  }
}
