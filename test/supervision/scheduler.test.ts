import { ActorSystem } from 'diameter-actors/supervision';
import { VirtualClock } from 'diameter-actors/testing';
import { expect, test } from 'vitest';

const GO = { type: 'go' };

function crowd(size: number) {
  const clock = new VirtualClock();
  const system = new ActorSystem({ clock });
  const ran: string[] = [];
  const actor = (name: string, then = () => {}) =>
    system.spawn({
      kind: name,
      receive() {
        ran.push(name);
        then();
      },
    });
  const fill = () => {
    for (let count = 0; count < size; count++) actor('other').send(GO);
  };
  return { clock, ran, actor, fill };
}

test.each([
  [3, 4],
  [100, 1],
])('with %i others ready, an actor that was just woken runs at place %i', async (size, place) => {
  const { clock, ran, actor, fill } = crowd(size);
  const woken = actor('woken');
  actor('first', () => woken.send(GO)).send(GO);
  fill();
  await clock.advance();
  expect(ran.indexOf('woken')).toBe(place);
});

test('two actors that keep waking each other do not hold up a crowd', async () => {
  const { clock, ran, actor, fill } = crowd(100);
  const ping = actor('ping', () => ran.length < 1000 && pong.send(GO));
  const pong = actor('pong', () => ping.send(GO));
  ping.send(GO);
  fill();
  await clock.advance();
  expect(ran.lastIndexOf('other')).toBeLessThan(110);
  expect(ran.length).toBeGreaterThanOrEqual(1000);
});
