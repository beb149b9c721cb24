import { ActorSystem } from 'diameter-actors/supervision';
import { VirtualClock } from 'diameter-actors/testing';
import { expect, test } from 'vitest';

test.each(['first', 'middle', 'last'])(
  'cancelling the %s of three timers of one duration loses neither the others nor a later one',
  async (cancelled) => {
    const clock = new VirtualClock();
    const fired: string[] = [];
    const actor = new ActorSystem({ clock }).spawn({
      kind: 'recorder',
      receive: ({ type }) => void fired.push(type),
    });
    const names = ['first', 'middle', 'last'];
    const timers = names.map((type) => actor.after(100, { type }));
    timers[names.indexOf(cancelled)].cancel();
    actor.after(100, { type: 'later' });
    await clock.advance(100);
    expect(fired).toEqual([...names.filter((name) => name !== cancelled), 'later']);
  },
);
