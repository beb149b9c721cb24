import { actorsOf } from './actors.js';
import { callEverybody, halfCloseOverAnAnswer, partUnderTraffic, stallOverAnAnswer } from './drills.js';
import { chooseHappening } from './faults.js';
import { World } from './world.js';

const STEPS = 70;
/** A stall, and then a call's longest timeout. */
const AFTER_EFFECTS = 12_000;
const HEALING_LIMIT = 60_000;

/** Runs one seed. The same seed always gives the same `history`. Anything in `violations` is a bug. */
export async function simulate(seed) {
  const world = new World(seed);
  const { clock, dice, hosts } = world;
  for (const host of hosts) world.watch(host.bringUp());
  for (let step = 0; step < STEPS; step++) {
    world.watch(chooseHappening(world)(world, dice.pick(hosts)));
    // Without a pause, the next happening finds the last one's messages still in their mailboxes.
    if (dice.oneIn(6)) await null;
    else if (!dice.oneIn(4)) await clock.advance(dice.pick([0, 1, 20, 200, 900]));
  }

  world.trouble.on = false;
  for (const end of world.ends)
    Object.assign(end, { delay: 0, split: false, silent: false, stalledUntil: 0 });
  // A stream that lost bytes cannot resume. RFC 3539 relies on that: only its DWA ever clears a pending DWR.
  for (const end of world.ends) if (end.lostWatchdog) end.reset();
  if (await heal(world)) {
    await callEverybody(world);
    await stallOverAnAnswer(world);
    await world.sessions.drill();
    await world.sessions.checkAllEnd();
    await clock.advance(500);
    for (const host of hosts) checkIdle(world, host);
    await (dice.oneIn(8) ? halfCloseOverAnAnswer : partUnderTraffic)(world);
  }
  for (const call of world.calls) call.checkAtEnd();

  await clock.run(Promise.all(hosts.map((host) => host.stopNode())));
  for (const cancel of world.sleeping) cancel();
  await clock.advance();
  world.sessions.checkAfterStop();
  world.expect(world.operations === 0, `${world.operations} operations never settled`);
  world.expect(clock.pendingTimers === 0, `${clock.pendingTimers} timers were left`);
  world.expect(world.ends.size === 0, `${world.ends.size} connections were left`);
  for (const { name, witness } of hosts) world.expect(!witness.running, `${name} never said stop`);
  return world;
}

/** Waits until the faults' after-effects are over and the network is whole. Returns whether it became so. */
async function heal(world) {
  const { clock, hosts } = world;
  const began = clock.now();
  const broken = () => hosts.filter(({ isWhole }) => !isWhole).map(({ name }) => name);
  while (clock.now() < began + AFTER_EFFECTS || broken().length > 0) {
    if (clock.now() > began + HEALING_LIMIT) {
      world.expect(false, `${broken()} did not heal`);
      return false;
    }
    for (const host of hosts) world.watch(host.bringUp());
    await clock.advance(2000);
  }
  return true;
}

function checkIdle(world, host) {
  const { diameter, name, peerCount, service } = host;
  if (!diameter || !host.isWhole) return world.expect(false, `${name} is not whole at the end`);
  world.expect(service.ready, `${name} is not ready`);
  const actors = actorsOf(diameter);
  const count = (kind) => actors.filter((actor) => actor.kind === kind).length;
  const { pendingCalls, connections } = diameter.serviceInfo(name);
  const entries = connections.reduce(
    (sum, { traffic }) => sum + traffic.pendingRequests + traffic.unansweredRequests,
    0,
  );
  world.expect(
    count('request') + count('handler') + count('session') === 0,
    `${name} has request, handler or session actors left`,
  );
  world.expect(pendingCalls + entries === 0, `${name} has requests left in its tables`);
  world.expect(
    count('peer') === peerCount && count('transport') === peerCount,
    `${name} has stray connections`,
  );
}

export function report(seed, { violations }) {
  return `Seed ${seed} failed; replay it with: npm run simulate -- --seed ${seed}\n${violations.slice(0, 5).join('\n')}`;
}
