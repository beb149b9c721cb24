// Usage: node --expose-gc sessions.js plain | sessions | idle
// An OCS with and without sessions, which gives the same answers either way.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { createDiameter, memory, tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { creditControlServer } from 'diameter-actors/sessions';
import { systemClock } from '../../dist/supervision/index.js';
import { ccr } from './codec-messages.js';
import { liveBytes, serveOrders } from './orders.js';

const IN_FLIGHT = 256;
const GRANTED = 5_000_000;
const VALIDITY_SECONDS = 600;
/** What load.c reports in each of a session's three requests. */
const OCTETS_PER_REQUEST = 3_000_000;

const grant = ({ msg }) => ({
  'Result-Code': 2001,
  'CC-Request-Type': msg['CC-Request-Type'],
  'CC-Request-Number': msg['CC-Request-Number'],
  'Multiple-Services-Credit-Control': [
    {
      'Granted-Service-Unit': { 'CC-Total-Octets': GRANTED },
      'Rating-Group': msg['Multiple-Services-Credit-Control'][0]['Rating-Group'],
      'Validity-Time': VALIDITY_SECONDS,
      'Result-Code': 2001,
    },
  ],
});

function charge(request, { state }) {
  const [{ 'Used-Service-Unit': used }] = request.msg['Multiple-Services-Credit-Control'];
  state.used += Number(used[0]['CC-Total-Octets']);
  state.reserved = GRANTED;
  return grant(request);
}

const charging = (ended) =>
  creditControlServer({
    dictionary: creditControl,
    state: { reserved: 0, used: 0 },
    initial: charge,
    update: charge,
    termination: charge,
    ended,
  });

const startService = (diameter, host, cc) =>
  diameter.startService(host, {
    capabilities: { 'Origin-Host': host, 'Origin-Realm': host.slice(host.indexOf('.') + 1) },
    applications: { cc },
  });

async function listen(application, orders) {
  const service = await startService(createDiameter(), 'ocs.example.net', application);
  const { address } = await service.addTransport({ listen: tcp({ host: '127.0.0.1', port: 0 }) });
  await serveOrders({ port: address.port }, orders);
}

async function openSessions(client, count) {
  const { 'Origin-Host': _host, 'Origin-Realm': _realm, ...fields } = ccr;
  const initial = { ...fields, 'CC-Request-Type': 1, 'CC-Request-Number': 0 };
  let left = count;
  const caller = async () => {
    while (left-- > 0) {
      const { msg } = await client.call('cc', 'CCR', { ...initial, 'Session-Id': client.sessionId() });
      if (msg['Result-Code'] !== 2001) throw new Error(`A session was refused with ${msg['Result-Code']}`);
    }
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, caller));
}

/** Opens sessions and weighs them. Then the date jumps past all their deadlines, while timers keep real time. */
async function fillAndExpire(count) {
  let [jump, expired] = [0, 0];
  const diameter = createDiameter({ clock: { ...systemClock, wallTime: () => Date.now() + jump } });
  const application = charging((_session, reason) => {
    if (reason === 'expired') expired++;
  });
  const wire = memory();
  await (await startService(diameter, 'ocs.example.net', application)).addTransport({ listen: wire });
  const client = await startService(diameter, 'pgw.example.com', { dictionary: creditControl });
  await client.addTransport({ connect: wire });
  await client.waitForPeer();

  const empty = liveBytes();
  await openSessions(client, count);
  const bytes = (liveBytes() - empty) / count;

  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  await sleep(10);
  const began = performance.now();
  jump = 3 * VALIDITY_SECONDS * 1000;
  while (expired < count && performance.now() < began + 120_000) await sleep(20);
  const seconds = (performance.now() - began) / 1000;
  await sleep(10);
  if (expired !== count) throw new Error(`${expired} of ${count} sessions expired`);
  return { bytes, 'longest pause, ms': delay.max / 1e6, 'seconds to expire': seconds };
}

const roles = {
  plain: () => listen({ dictionary: creditControl, handleRequest: { CCR: grant } }, {}),
  sessions() {
    const endings = { right: 0, wrong: 0 };
    const application = charging(({ state }, reason) => {
      endings[reason === 'terminated' && state.used === 3 * OCTETS_PER_REQUEST ? 'right' : 'wrong']++;
    });
    return listen(application, { endings: async () => ({ ...endings, open: await application.count() }) });
  },
  idle: () => serveOrders({}, { fillAndExpire }),
};
await roles[process.argv[2]]();
