import { pickActor } from './actors.js';

function onAnEnd(change) {
  return (world) => {
    const end = world.dice.pick([...world.ends]);
    if (end) change(end, world);
  };
}

function kill(world, host) {
  if (!host.diameter) return;
  const victim = pickActor(host.diameter, world.dice);
  world.note(`kill ${host.name} ${victim.kind} ${victim.name}`);
  host.diameter.debug.kill(victim.id);
}

function calls(world) {
  const { dice } = world;
  const client = dice.pick(world.clients);
  const controller = dice.oneIn(6) ? new AbortController() : undefined;
  if (controller) world.sleeping.add(world.clock.setTimer(() => controller.abort(), dice.below(300)));
  for (let count = client.service ? 1 + dice.below(4) : 0; count > 0; count--) {
    world.call(client, dice.pick([100, 3000, 6000]), controller?.signal);
  }
}

/** What can happen, with how often. Each gets the world and a host chosen at random. */
const HAPPENINGS = [
  [24, calls],
  [12, (_world, host) => host.bringUp()],
  [5, kill],
  [2, onAnEnd((end, { dice }) => Object.assign(end, { delay: dice.below(600), split: dice.oneIn(2) }))],
  [
    2,
    onAnEnd((end, { dice, clock }) => Object.assign(end, { stalledUntil: clock.now() + dice.below(7000) })),
  ],
  [1, onAnEnd((end) => Object.assign(end, { silent: true }))],
  [2, onAnEnd((end) => end.reset())],
  [1, ({ dice }, host) => host.diameter?.removeTransport(host.name, () => dice.oneIn(2))],
  [0.5, (_world, host) => host.service?.stop()],
  [0.3, (_world, host) => host.stopNode()],
];

export function chooseHappening({ dice }) {
  let left = dice.random() * HAPPENINGS.reduce((sum, [weight]) => sum + weight, 0);
  for (const [weight, happen] of HAPPENINGS) {
    left -= weight;
    if (left < 0) return happen;
  }
  return calls;
}
