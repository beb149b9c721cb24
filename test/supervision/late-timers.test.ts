/** A timer that fires late lets waiting input be read first, but only for so long. */
import { ActorSystem } from 'diameter-actors/supervision';
import { VirtualClock } from 'diameter-actors/testing';
import { expect, test } from 'vitest';

/** Time also passes when `held` grows, as it does while the thread is busy. */
class BusyClock extends VirtualClock {
  held = 0;
  eachTurn: (() => void) | undefined;

  override now(): number {
    return super.now() + this.held;
  }

  override defer(callback: () => void): void {
    super.defer(() => this.eachTurn?.());
    super.defer(callback);
  }
}

/** From now on each turn of the event loop takes 10 ms, and brings a message. `fired` has when timers came. */
function flooded() {
  const clock = new BusyClock();
  const fired: Record<string, number> = {};
  const actor = new ActorSystem({ clock }).spawn({
    kind: 'recorder',
    receive({ type }) {
      if (type !== 'input') fired[type] = clock.now();
    },
  });
  clock.eachTurn = () => {
    clock.held += 10;
    actor.send({ type: 'input' });
  };
  return { clock, actor, fired };
}

test.each([
  [200, 200],
  [5000, 1000],
])('a timer that is %i ms late waits %i ms for input that keeps coming', async (late, wait) => {
  const { clock, actor, fired } = flooded();
  actor.after(100, { type: 'timer' });
  clock.held += late;
  await clock.advance(100);
  expect(fired).toEqual({ timer: 100 + late + wait });
});

test('a timer that falls due while another waits for input does not expire along with it', async () => {
  const { clock, actor } = flooded();
  const batchOf: Record<string, number> = {};
  actor.system.observe({
    received(_, { type }) {
      batchOf[type] = actor.system.scheduler.batches;
    },
  });
  actor.after(100, { type: 'first' });
  clock.held += 200;
  await clock.advance(50);
  actor.after(100, { type: 'second' });
  await clock.advance(50);
  expect(batchOf.second).toBeGreaterThan(batchOf.first!);
});
