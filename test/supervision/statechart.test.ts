import { ActorSystem, fromMachine } from 'diameter-actors/supervision';
import { VirtualClock } from 'diameter-actors/testing';
import { describe, expect, it } from 'vitest';
import { assign, createEmptyActor, createMachine, fromPromise, sendTo } from 'xstate';
import { fail } from '../support/async.js';

const door = createMachine({
  id: 'door',
  context: ({ input }) => input,
  initial: 'shut',
  states: {
    shut: { entry: ({ context }) => context.log.push('click'), on: { open: 'ajar', remove: 'gone' } },
    ajar: { after: { 100: 'shut' }, on: { wedge: 'wedged', slam: { actions: fail } } },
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
    expect((await run('open', 'slam')).actor.exitReason.error.message).toBe('boom');
  });

  it('ends when xstate stops the machine, and crashes on an error event that it does not handle', async () => {
    expect((await run('xstate.stop')).actor.exitReason.type).toBe('normal');
    expect((await run('xstate.error.actor.hinge')).actor.exitReason.type).toBe('error');
  });

  it.each([
    ['self.send', ({ self }) => self.send({ type: 'echo' })],
    ['sendTo', sendTo(({ self }) => self, { type: 'echo' })],
    ['a delayed sendTo', sendTo(({ self }) => self, { type: 'echo' }, { delay: 5 })],
  ])('gets what it sends itself with %s', async (_how, entry) => {
    const seen = [];
    const heard = { entry: ({ self }) => seen.push(self.getSnapshot().value) };
    const machine = createMachine({
      initial: 'calling',
      states: { calling: { entry, on: { echo: 'heard' } }, heard },
    });
    const clock = new VirtualClock();
    new ActorSystem({ clock }).spawn(fromMachine(machine, {}));
    await clock.advance(5);
    expect(seen).toEqual(['heard']);
  });

  const src = fromPromise(async () => 1);
  it.each([
    ['invokes', { invoke: { src } }],
    ['spawns', { entry: assign({ child: ({ spawn }) => spawn(src) }) }],
    ['delays an event for another', { entry: sendTo(createEmptyActor(), { type: 'late' }, { delay: 5 }) }],
  ])('refuses a machine that %s: that needs an xstate actor', (what, config) => {
    const { exitReason } = new ActorSystem().spawn(fromMachine(createMachine(config), {}));
    expect(exitReason.error.message).toContain(what);
  });
});
