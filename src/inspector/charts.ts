import type { AnyStateMachine, AnyStateNode, AnyTransitionDefinition } from 'xstate';
import { capabilitiesMachine } from '../../actors/peer/capabilities-machine.js';
import { disconnectMachine } from '../../actors/peer/disconnect-machine.js';
import { watchdogMachine } from '../../actors/watchdog/watchdog-machine.js';
import type { Chart } from './protocol.js';

const idOf = ({ path }: AnyStateNode): string => path.join('.');

const descendantsOf = ({ states }: AnyStateNode): AnyStateNode[] =>
  Object.values(states).flatMap((state) => [state, ...descendantsOf(state)]);

const eventOf = (transition: AnyTransitionDefinition): string =>
  'delay' in transition ? `after ${transition.delay}` : transition.eventType;

function edgesOf(state: AnyStateNode): Chart['edges'] {
  const edges = new Map<string, Chart['edges'][number]>();
  for (const transition of [...state.transitions.values()].flat()) {
    const event = eventOf(transition);
    for (const to of transition.target?.map(idOf) ?? []) {
      const edge = edges.get(to) ?? { from: idOf(state), to, events: [], rules: [] };
      edges.set(to, edge);
      if (!edge.events.includes(event)) edge.events.push(event);
      edge.rules.push(typeof transition.guard === 'string' ? `${event} [${transition.guard}]` : event);
    }
  }
  return [...edges.values()];
}

export function chartOf({ id, root }: AnyStateMachine): Chart {
  const states = descendantsOf(root);
  return {
    id,
    states: states.map((state) => ({
      id: idOf(state),
      compound: state.type === 'compound',
      final: state.type === 'final',
      initial: root.initial.target.includes(state),
    })),
    edges: states.flatMap(edgesOf),
  };
}

/** The three statecharts of a connection, read from the machines themselves. */
export const describeCharts = (): Chart[] =>
  [watchdogMachine, capabilitiesMachine, disconnectMachine].map(chartOf);
