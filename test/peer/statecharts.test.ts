/** Walks every reachable state of the three statecharts, under each setting that a guard reads. */
import { expect, test } from 'vitest';
import { getAdjacencyMap, getStateNodes } from 'xstate/graph';
import { capabilitiesMachine } from '../../actors/peer/capabilities-machine.js';
import { disconnectMachine } from '../../actors/peer/disconnect-machine.js';
import { watchdogMachine } from '../../actors/watchdog/watchdog-machine.js';
import { stateName } from '../../supervision/statechart.js';

const effects = new Proxy({}, { get: () => () => {} });
const isTimer = (type: string) => type.startsWith('xstate.after') || type === 'timerExpires';

/** `payloads` gives the forms of the events that a guard looks into. */
function walk(machine: any, input: object, payloads: Record<string, object[]> = {}) {
  const events = machine.events.flatMap((type) =>
    (payloads[type] ?? [{}]).map((each) => ({ type, ...each })),
  );
  const serializeState = ({ value, context }: any) =>
    JSON.stringify([value, { ...context, effects: undefined }]);
  const graph: any = getAdjacencyMap(machine, {
    input: { ...input, effects },
    events,
    serializeState,
    limit: 10_000,
  });
  const nameOf = (key: string) => stateName(graph[key].state.value);
  /** The states that can follow a vertex, itself included, by way of the events that `allowed` lets through. */
  const beyond = (start: string, allowed: (type: string) => boolean) => {
    const seen = new Set([start]);
    for (const key of seen) {
      for (const { event, state } of Object.values<any>(graph[key].transitions)) {
        if (allowed(event.type)) seen.add(serializeState(state));
      }
    }
    return [...seen].map(nameOf);
  };
  return Object.keys(graph).map((key) => ({
    name: nameOf(key),
    next: Object.values<any>(graph[key].transitions).map(({ state }) => stateName(state.value)),
    eventually: beyond(key, () => true),
    inSilence: beyond(key, isTimer),
  }));
}

const sorted = (names: string[]) => [...new Set(names)].sort();
const namesIn = (vertices: { name: string }[]) => sorted(vertices.map(({ name }) => name));
const leavesOf = (machine: any) =>
  sorted(
    getStateNodes(machine)
      .filter(({ type }) => type !== 'compound')
      .map(({ path }) => path.join('.')),
  );

const connectionUp = [false, true].flatMap((returning) =>
  [false, true].map((flapping) => ({ returning, flapping })),
);

test.each([
  { okay: 3, suspect: 1, recovery: 'paced' },
  { okay: 3, suspect: 1, recovery: 'quick' },
  { okay: 1, suspect: 3, recovery: 'quick' },
])('the watchdog with %j can reach every state from every state, and silence never leaves it up', (input) => {
  const vertices = walk(watchdogMachine, input, { connectionUp });
  expect(namesIn(vertices)).toEqual(leavesOf(watchdogMachine));
  for (const { name, eventually, inSilence } of vertices) {
    expect(eventually).toEqual(expect.arrayContaining(['okay', 'suspect', 'down', 'reopen']));
    expect(inSilence).toContain(name === 'initial' ? 'initial' : 'down');
  }
});

test("the watchdog changes state only as RFC 3539's table does, or from INITIAL to REOPEN", () => {
  const changes = walk(watchdogMachine, { okay: 3, suspect: 1, recovery: 'quick' }, { connectionUp }).flatMap(
    ({ name, next }) => next.filter((to) => to !== name).map((to) => `${name}>${to}`),
  );
  expect(sorted(changes).join(' ')).toBe(
    'down>reopen initial>okay initial>reopen okay>down okay>suspect reopen>down reopen>okay suspect>down suspect>okay',
  );
});

test('capabilities exchange reaches every state, can succeed from each, and always ends in silence', () => {
  const admitted = [{ upgrade: false }, { upgrade: true }];
  const vertices = ['connect', 'accept'].flatMap((role) =>
    [true, false].flatMap((strictCapx) =>
      walk(capabilitiesMachine, { role, strictCapx, connectTimeouts: [1, 2], capxTimeout: 3 }, { admitted }),
    ),
  );
  expect(namesIn(vertices)).toEqual(leavesOf(capabilitiesMachine));
  for (const { name, eventually, inSilence } of vertices.filter(
    ({ name }) => !['open', 'closed'].includes(name),
  )) {
    expect(eventually, name).toContain('open');
    expect(inSilence, name).toContain('closed');
  }
});

test('a disconnect reaches every state, never goes back, and once begun ends in silence', () => {
  const drains = [{ drain: 0 }, { drain: 1 }];
  const stop = drains.flatMap((each) => [true, false].map((service) => ({ ...each, service })));
  const vertices = walk(
    disconnectMachine,
    { decisionTimeout: 1, dprTimeout: 2 },
    { stop, receiveDpr: drains },
  );
  expect(namesIn(vertices)).toEqual(leavesOf(disconnectMachine));
  for (const { name, eventually, inSilence } of vertices.filter(({ name }) => name !== 'open')) {
    expect(eventually, name).not.toContain('open');
    expect(inSilence, name).toContain('closed');
  }
});
