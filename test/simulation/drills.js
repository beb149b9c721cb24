/** What a whole network must get through with no harm, once the faults have stopped. */
import { PARTINGS } from './faults.js';

const TIMEOUT = 5000;
/** What a call may end with if nobody served it: it was turned away, and can safely be made again. */
const TURNED_AWAY = [3002, 3004, 3005, 'stopped', 'no_connection', 'failover'];

/** Every host reaches every other, and the request is served once, by the host that it names. */
export async function callEverybody(world) {
  const { clock, clients, servers } = world;
  const calls = [
    ...clients.flatMap((from) =>
      [undefined, ...servers].map((to) => world.call(from, { to, timeout: 1000 })),
    ),
    ...servers.flatMap((from) => clients.map((to) => world.call(from, { to, timeout: 1000 }))),
  ];
  await clock.run(Promise.all(calls.map(({ settled }) => settled)));
  for (const call of calls) {
    const { outcome, servedBy, to } = call;
    call.expect(outcome === 2001 && servedBy.length === 1, `gave ${outcome} after healing`);
    call.expect(!to || servedBy[0] === to, `was served by ${servedBy[0]?.name} after healing`);
  }
}

/** An answer that reached a stalled host in time is not a timeout. */
export async function stallOverAnAnswer(world) {
  const { clock, dice } = world;
  const from = dice.pick([...world.clients, ...world.servers]);
  const call = world.call(from, { timeout: 300, work: 50 });
  await clock.advance(10);
  from.stall(400);
  await clock.run(call.settled);
  call.expect(call.outcome === 2001, `gave ${call.outcome}, though its answer came during the stall`);
}

/** A peer that has closed its sending side still gets the answer that is in hand. */
export async function halfCloseOverAnAnswer(world) {
  const { clock, dice } = world;
  const from = dice.pick([...world.clients, ...world.servers]);
  const call = world.call(from, { timeout: 300, work: 50 });
  await clock.advance(10);
  for (const end of world.ends) if (end.host === from) end.halfClose();
  await clock.run(call.settled);
  call.expect(call.outcome === 2001, `gave ${call.outcome} after a half-close`);
}

/** One host drains and parts in the midst of traffic. Whatever is served is answered, and is served once. */
export async function partUnderTraffic(world) {
  const { clock, dice, hosts } = world;
  for (const end of world.ends) end.delay = dice.pick([0, 0, 3, 20]);
  const leaver = dice.pick(hosts);
  const callers = [...world.clients, ...world.clients, ...world.servers];
  const calls = [];
  let parted;
  for (let step = 0; step < 16; step++) {
    // Without a `drain` it has `dpaTimeout`, which is also longer than the work in hand.
    if (step === 6) parted = world.watch(dice.pick(PARTINGS)(world, leaver, dice.pick([undefined, 3000])));
    calls.push(world.call(dice.pick(callers), { timeout: TIMEOUT, work: dice.pick([0, 10, 60, 120]) }));
    if (dice.oneIn(4)) await null;
    else await clock.advance(dice.pick([0, 1, 10, 40]));
  }
  await clock.run(Promise.all([parted, ...calls.map(({ settled }) => settled)]));
  await clock.advance(200);
  const everybodyRetries = [...world.clients, ...world.relays].every(({ settings }) => settings.routers);
  const unhurried = hosts.every(({ settings }) => settings.maxUnanswered > calls.length);
  for (const call of calls) {
    const { outcome, servedBy, from, to } = call;
    const mustSucceed = everybodyRetries && unhurried && !to && from !== leaver;
    const expected = servedBy.length > 0 || mustSucceed ? [2001] : TURNED_AWAY;
    call.expect(servedBy.length <= 1, `was doubled when ${leaver.name} drained`);
    call.expect(expected.includes(outcome), `was lost with ${outcome} when ${leaver.name} drained`);
  }
}
