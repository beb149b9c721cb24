import { actorsOf } from './actors.js';
import { chooseHappening } from './faults.js';
import { World } from './world.js';

const STEPS = 70;
const HEALING_LIMIT = 60_000;
/** Each client has two relays; each relay has two clients, two servers and the other relay. */
const PEERS = { client: 2, relay: 5, server: 2 };

/** Runs one seed. The same seed always gives the same `history`. Anything in `violations` is a bug. */
export async function simulate(seed) {
  const world = new World(seed);
  const { clock, dice, hosts } = world;
  let unsettled = 0;
  const watch = (result) => {
    unsettled++;
    Promise.resolve(result)
      .catch((error) => world.expect(false, `an operation failed: ${error.stack}`))
      .then(() => unsettled--);
  };

  for (const host of hosts) watch(host.bringUp());
  for (let step = 0; step < STEPS; step++) {
    watch(chooseHappening(world)(world, dice.pick(hosts)));
    // Without a pause, the next happening finds the last one's messages still in their mailboxes.
    if (dice.oneIn(6)) await null;
    else if (!dice.oneIn(4)) await clock.advance(dice.pick([0, 1, 20, 200, 900]));
  }

  world.trouble.on = false;
  for (const end of world.ends)
    Object.assign(end, { delay: 0, split: false, silent: false, stalledUntil: 0 });
  await heal(world, watch);
  world.checkCalls();
  for (const host of hosts) checkIdle(world, host);

  await clock.run(Promise.all(hosts.map((host) => host.stopNode())));
  for (const cancel of world.sleeping) cancel();
  await clock.advance();
  world.expect(unsettled === 0, `${unsettled} operations never settled`);
  world.expect(clock.pendingTimers === 0, `${clock.pendingTimers} timers were left`);
  world.expect(world.ends.size === 0, `${world.ends.size} connections were left`);
  for (const { name, witness } of hosts) world.expect(!witness.running, `${name} never said stop`);
  return world;
}

const isWhole = ({ role, witness }) =>
  witness.upByCallback.size === PEERS[role] && witness.states.size === PEERS[role];

/** Whole for longer than any fault's after-effects can last, and then every call succeeds. */
async function heal(world, watch) {
  const { clock, hosts } = world;
  const began = clock.now();
  while (clock.now() < began + 8000 || !hosts.every(isWhole)) {
    if (clock.now() > began + HEALING_LIMIT) {
      return world.expect(
        false,
        `${hosts.filter((host) => !isWhole(host)).map(({ name }) => name)} did not heal`,
      );
    }
    for (const host of hosts) watch(host.bringUp());
    await clock.advance(2000);
  }
  const outcomes = await clock.run(
    Promise.all([...world.clients, ...world.clients].map((each) => world.call(each, 1000))),
  );
  world.expect(
    outcomes.every((outcome) => outcome === 2001),
    `calls after healing gave ${outcomes}`,
  );
}

function checkIdle(world, host) {
  const { diameter, name, role } = host;
  if (!diameter || !isWhole(host)) return world.expect(false, `${name} is not whole at the end`);
  const actors = actorsOf(diameter);
  const count = (kind) => actors.filter((actor) => actor.kind === kind).length;
  const { pendingCalls, connections } = diameter.serviceInfo(name);
  const entries = connections.reduce(
    (sum, { traffic }) => sum + traffic.pendingRequests + traffic.unansweredRequests,
    0,
  );
  world.expect(count('request') + count('handler') === 0, `${name} has request or handler actors left`);
  world.expect(pendingCalls + entries === 0, `${name} has requests left in its tables`);
  world.expect(
    count('peer') === PEERS[role] && count('transport') === PEERS[role],
    `${name} has stray connections`,
  );
}

export function report(seed, { violations }) {
  return `Seed ${seed} failed; replay it with: npm run simulate -- --seed ${seed}\n${violations.slice(0, 5).join('\n')}`;
}
