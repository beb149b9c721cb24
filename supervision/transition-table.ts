import {
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type EventFromLogic,
  type InputFrom,
  initialTransition,
  transition,
} from 'xstate';
import { stateName } from './statechart.js';

/** A state and context, with the steps from it that have been taken so far. */
export interface Vertex<Action extends string> {
  readonly snapshot: AnyMachineSnapshot;
  /** The state, as one line. */
  readonly state: string;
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
  private readonly byState = new Map<string, Vertex<Action>>();

  constructor(
    readonly machine: Machine,
    input: InputFrom<Machine>,
    /** The actions that actors run by name. A transition with any other throws. */
    private readonly actions: readonly Action[],
  ) {
    this.initial = this.vertexOf(initialTransition<AnyStateMachine>(machine, input)[0]);
  }

  /** A top-level state with the initial context, for a machine whose place is kept as a name. Throws if there is none. */
  at(state: string): Vertex<Action> {
    let vertex = this.byState.get(state);
    if (!vertex) {
      vertex = this.vertexOf(
        this.machine.resolveState({ value: state, context: this.initial.snapshot.context }),
      );
      this.byState.set(state, vertex);
    }
    return vertex;
  }

  /** An event that has only a type may be given as that, which is quicker to look up. */
  step(from: Vertex<Action>, event: EventFromLogic<Machine> | EventFromLogic<Machine>['type']): Step<Action> {
    const key = typeof event === 'string' ? event : JSON.stringify(event);
    let step = from.steps.get(key);
    if (!step) {
      const whole = typeof event === 'string' ? { type: event } : event;
      const [snapshot, actions] = transition<AnyStateMachine>(this.machine, from.snapshot, whole);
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
    const vertex = this.vertices.get(key) ?? { snapshot, state: stateName(snapshot.value), steps: new Map() };
    this.vertices.set(key, vertex);
    return vertex;
  }
}
