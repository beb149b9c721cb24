import { pickActor } from './actors.js';

function onAnEnd(what, change) {
  return (world) => {
    const end = world.dice.pick([...world.ends]);
    if (!end) return;
    world.note(`${what} ${end.host.name} > ${end.other?.host.name}`);
    change(end, world);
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
  const from = dice.pick(dice.oneIn(4) ? world.servers : world.clients);
  if (!from.service || from.clock.stalled) return;
  const controller = dice.oneIn(6) ? new AbortController() : undefined;
  if (controller) world.sleep(dice.below(300)).then(() => controller.abort());
  for (let count = 1 + dice.below(4); count > 0; count--) {
    const work = dice.pick([0, 0, 0, 150]);
    world.call(from, { timeout: dice.pick([100, 3000, 6000]), signal: controller?.signal, work });
  }
}

function session({ dice, clients, servers, sessions }) {
  const host = dice.pick(dice.oneIn(4) ? servers : clients);
  if (!host.gx || host.clock.stalled) return;
  return host.role === 'client' ? sessions.run(host) : sessions.push(host);
}

function removeTransports(world, host, drain) {
  world.note(`${host.name} removes transports, drain ${drain}`);
  return host.diameter?.removeTransport(host.name, () => world.dice.oneIn(2), { drain });
}

function disconnect(world, host, drain) {
  const peer = world.dice.pick([...host.witness.upByEvent]);
  if (!peer) return;
  const cause = world.dice.pick([undefined, 'rebooting', 'busy', 'goaway']);
  world.note(`${host.name} disconnects ${peer.host}, drain ${drain}, cause ${cause}`);
  return host.service?.disconnect(peer, { drain, cause });
}

function stopService(world, { name, service }, drain) {
  world.note(`${name} stops its service, drain ${drain}`);
  const stopped = service?.stop({ drain });
  world.expect(!service?.ready, `${name} is ready while it stops`);
  return stopped;
}

function stopNode(world, host, drain) {
  world.note(`${host.name} stops its node, drain ${drain}`);
  return host.stopNode({ drain });
}

/** The orderly ways for a host to leave its peers. */
export const PARTINGS = [removeTransports, disconnect, stopService, stopNode];

const withAnyDrain = (part) => (world, host) => part(world, host, world.dice.pick([undefined, 0, 100, 2000]));

/** What can happen, with how often. Each gets the world and a host chosen at random. */
const HAPPENINGS = [
  [26, calls],
  [7, session],
  [12, (_world, host) => host.bringUp()],
  [4, kill],
  [
    2,
    onAnEnd('delay', (end, { dice }) => Object.assign(end, { delay: dice.below(600), split: dice.oneIn(2) })),
  ],
  [
    2,
    onAnEnd('hold', (end, { dice, clock }) =>
      Object.assign(end, { stalledUntil: clock.now() + dice.below(7000) }),
    ),
  ],
  [1, onAnEnd('silence', (end) => Object.assign(end, { silent: true }))],
  [2, onAnEnd('reset', (end) => end.reset())],
  [1, onAnEnd('half-close', (end) => end.halfClose())],
  [0.7, ({ dice }, host) => host.stall(dice.pick([150, 1000, 4500]))],
  [1, withAnyDrain(removeTransports)],
  [1, withAnyDrain(disconnect)],
  [0.5, withAnyDrain(stopService)],
  [0.3, withAnyDrain(stopNode)],
];

export function chooseHappening({ dice }) {
  let left = dice.random() * HAPPENINGS.reduce((sum, [weight]) => sum + weight, 0);
  for (const [weight, happen] of HAPPENINGS) {
    left -= weight;
    if (left < 0) return happen;
  }
  return calls;
}
