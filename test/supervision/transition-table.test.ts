import fc from 'fast-check';
import { expect, test } from 'vitest';
import { initialTransition, transition } from 'xstate';
import { watchdogMachine, watchdogTable } from '../../actors/watchdog/watchdog-machine.js';

const events: any[] = [
  ...['receiveDwa', 'receiveNonDwa', 'timerExpires', 'connectionDown'].map((type) => ({ type })),
  ...[true, false].map((returning) => ({ type: 'connectionUp', returning })),
];

test('a table takes the same steps as its machine', () => {
  const inputs = fc.record({ okay: fc.nat(3), suspect: fc.nat(3) });
  const runs = fc.array(fc.constantFrom(...events), { minLength: 30 });
  const property = fc.property(inputs, runs, (input, run) => {
    const table = watchdogTable(input);
    let [snapshot] = initialTransition(watchdogMachine, input);
    let vertex = table.initial;
    for (const event of run) {
      const [next, actions] = transition(watchdogMachine, snapshot, event);
      const step = table.step(vertex, event);
      expect([step.to.snapshot.value, step.to.snapshot.context]).toEqual([next.value, next.context]);
      expect(step.actions).toEqual(actions.map(({ type }) => type));
      [snapshot, vertex] = [next, step.to];
    }
  });
  fc.assert(property, { seed: 3539, numRuns: 50 });
});

test('a peer that stays silent and is never suspected adds nothing to the table', () => {
  const table = watchdogTable({ okay: 3, suspect: 0 });
  const expire = (vertex) => table.step(vertex, { type: 'timerExpires' }).to;
  const awaitingDwa = expire(table.step(table.initial, { type: 'connectionUp', returning: false }).to);
  expect(expire(awaitingDwa)).toBe(awaitingDwa);
});
