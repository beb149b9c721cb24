/** `npm run soak -- [SECONDS]`: clients, relays and servers over loopback TCP, at full load, with churn and kills. */
import { setTimeout as sleep } from 'node:timers/promises';
import { DiameterError } from 'diameter-actors';
import { pickActor } from '../simulation/actors.js';
import { chance } from '../simulation/chance.js';
import { grantFor, Member } from './member.js';

const CALLERS = 256;
const CALL_TIMEOUT = 3000;
/** Generous, because the machine may be busy. */
const SETTLE_LIMIT = CALL_TIMEOUT + 15_000;
const HEAP_SAMPLES = 20;
const ALLOWED_GROWTH = 4 * 2 ** 20;
/** No route, too busy, and a handler that was killed. */
const REFUSALS = [3002, 3004, 5012];
const REJECTIONS = ['no_connection', 'timeout', 'failover', 'cancel', 'failure', 'stopped'];

const seconds = Number(process.argv[2] ?? 600);
if (!(seconds > 0) || !globalThis.gc) fail('usage: npm run soak -- [SECONDS]');

function fail(why) {
  console.error(`The soak failed: ${why}`);
  process.exit(1);
}
process.on('unhandledRejection', (error) => fail(`unhandled rejection: ${error?.stack}`));

const dice = chance(1);
const two = (role, upstream) => [1, 2].map((number) => new Member(role, number, upstream, fail));
const servers = two('server', []);
const relays = two('relay', servers);
const clients = two('client', relays);
const members = [...servers, ...relays, ...clients];
const outcomes = {};
const faults = {};
const tally = (counts, key) => {
  counts[key] = (counts[key] ?? 0) + 1;
};
let lastNumber = 0;

/** Gives what `promise` gives, and fails the soak if that takes too long. */
async function settled(promise, what) {
  const timer = setTimeout(fail, SETTLE_LIMIT, `${what} never settled`);
  try {
    return await promise;
  } finally {
    clearTimeout(timer);
  }
}

async function call({ service }) {
  const number = ++lastNumber;
  const request = {
    'Session-Id': `soak;${number}`,
    'Destination-Realm': 'servers.example',
    'Service-Context-Id': 'soak@example.net',
    'CC-Request-Type': 1,
    'CC-Request-Number': number,
  };
  try {
    const { msg } = await settled(service.call('cc', 'CCR', request, { timeout: CALL_TIMEOUT }), 'a call');
    const code = msg['Result-Code'];
    const isRight =
      code === 2001 ? msg['Granted-Service-Unit']['CC-Time'] === grantFor(number) : REFUSALS.includes(code);
    if (!isRight || msg['Session-Id'] !== request['Session-Id'])
      fail(`call ${number} got ${JSON.stringify(msg)}`);
    return code;
  } catch (error) {
    if (error instanceof DiameterError && REJECTIONS.includes(error.code)) return error.code;
    fail(`call ${number} threw ${error.stack}`);
  }
}

async function keepCalling(client) {
  while (performance.now() < end) {
    const outcome = await call(client);
    tally(outcomes, outcome);
    if (outcome !== 2001) await sleep(50);
  }
}

function kill({ diameter }) {
  const { id, kind } = pickActor(diameter, dice);
  diameter.debug.kill(id);
  tally(faults, `killed ${kind}`);
}

/** A peer that was never seen before comes, calls and goes, so that anything kept per host would add up. */
async function visit() {
  const visitor = new Member('client', `-${lastNumber}`, relays, fail);
  await visitor.bringUp();
  await sleep(30);
  await Promise.all([call(visitor), visitor.stop()]);
  tally(faults, 'visitors');
}

async function bringAllUp() {
  for (const member of members) {
    await settled(member.bringUp(), 'a start').catch((error) => {
      // A kill may overtake a start, and a port may not be free yet. The next round tries again.
      if (!['stopped', 'listen'].includes(error.code)) throw error;
    });
  }
}

async function keepDisturbing() {
  while (performance.now() < end) {
    const member = dice.pick(members);
    if (dice.oneIn(3)) await settled(visit(), 'a visit');
    else if (dice.oneIn(4)) {
      await settled(
        member.diameter.removeTransport(member.role, () => dice.oneIn(2)),
        'removeTransport',
      );
      tally(faults, 'transports removed');
    } else kill(member);
    await sleep(150);
    await bringAllUp();
  }
}

async function sampleHeap() {
  const samples = [];
  while (samples.length < HEAP_SAMPLES) {
    await sleep((1000 * seconds) / HEAP_SAMPLES);
    globalThis.gc();
    const { heapUsed, external } = process.memoryUsage();
    samples.push(heapUsed + external);
  }
  return samples;
}

async function heal() {
  const limit = performance.now() + SETTLE_LIMIT;
  while ((await Promise.all(clients.map(call))).some((outcome) => outcome !== 2001)) {
    if (performance.now() > limit) fail('the network did not heal');
    await sleep(200);
    await bringAllUp();
  }
}

await bringAllUp();
await heal();
const end = performance.now() + 1000 * seconds;
const callers = Array.from({ length: CALLERS }, (_, index) => keepCalling(clients[index % clients.length]));
const [heap] = await Promise.all([sampleHeap(), keepDisturbing(), ...callers]);
await heal();
await settled(Promise.all(members.map((member) => member.stop())), 'stop');

const megabytes = (bytes) => (bytes / 2 ** 20).toFixed(1);
console.log(
  'Calls:',
  outcomes,
  '\nFaults:',
  faults,
  '\nHeap and Buffers, MB:',
  heap.map(megabytes).join(' '),
);
// The first quarter is warm-up. The lowest sample of a quarter has the least traffic in it.
const quarter = HEAP_SAMPLES / 4;
const growth = Math.min(...heap.slice(-quarter)) - Math.min(...heap.slice(quarter, 2 * quarter));
if (growth > ALLOWED_GROWTH) fail(`the heap grew by ${megabytes(growth)} MB`);
if (!(outcomes[2001] > lastNumber / 2)) fail('most calls did not succeed');
setTimeout(() => fail(`${process.getActiveResourcesInfo()} outlived the nodes`), SETTLE_LIMIT).unref();
