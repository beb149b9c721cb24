import { ActorSystem, fromMachine } from 'diameter-actors/supervision';
import { VirtualClock } from 'diameter-actors/testing';
import { describe, expect, it } from 'vitest';
import { createMachine, fromPromise } from 'xstate';

const door = createMachine({
  id: 'door',
  context: ({ input }) => input,
  initial: 'shut',
  states: {
    shut: { entry: ({ context }) => context.log.push('click'), on: { open: 'ajar', remove: 'gone' } },
    ajar: { after: { 100: 'shut' }, on: { wedge: 'wedged', slam: { actions: () => JSON.parse('{') } } },
    wedged: {},
    gone: { type: 'final' },
  },
});

async function run(...events) {
  const clock = new VirtualClock();
  const system = new ActorSystem({ clock });
  const log = [];
  system.observe({ transitioned: (_, chart, from, to) => log.push(`${chart}: ${from} to ${to}`) });
  const actor = system.spawn(fromMachine(door, { log }));
  for (const type of events) actor.send({ type });
  await clock.advance();
  return { clock, actor, log };
}

describe('an actor made from a machine', () => {
  it('runs actions, and delays on the clock of its system', async () => {
    const { clock, actor, log } = await run('open');
    await clock.advance(99);
    expect(actor.behaviour.state).toBe('ajar');
    await clock.advance(1);
    expect(log).toEqual(['click', 'door: shut to ajar', 'door: ajar to shut', 'click']);
  });

  it('cancels a delay when it leaves the state', async () => {
    expect((await run('open', 'wedge')).clock.pendingTimers).toBe(0);
  });

  it('ends normally in a final state, and crashes when an action throws', async () => {
    expect((await run('remove')).actor.exitReason.type).toBe('normal');
    expect((await run('open', 'slam')).actor.exitReason.error).toBeInstanceOf(SyntaxError);
  });

  it('refuses a machine that invokes an xstate actor', () => {
    const machine = createMachine({ invoke: { src: fromPromise(async () => 1) } });
    expect(new ActorSystem().spawn(fromMachine(machine, {})).exitReason.error.message).toMatch(/invokes/);
  });
});
