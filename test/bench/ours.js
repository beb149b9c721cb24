// Usage: node --expose-gc ours.js server | async | seasoned | captured | tls CERT KEY | sctp | relay UPSTREAM_PORT | client UPSTREAM_PORT [PEERS]
// This stack on 127.0.0.1, through its public API and with default options.
import { readFileSync } from 'node:fs';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { createDiameter, encode, relay, tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import { ccr } from './codec-messages.js';
import { cpuMicroseconds, liveBytes, serveOrders } from './orders.js';

const BATCH = 250;
const [role, upstream, peers = 1] = process.argv.slice(2);
const diameter = createDiameter();
const loopback = (port) => tcp({ host: '127.0.0.1', port: Number(port) });

const startService = (realm, applications) =>
  diameter.startService(role, {
    capabilities: { 'Origin-Host': `${role}.${realm}`, 'Origin-Realm': realm },
    applications,
  });

const grant = ({ msg }) => ({
  'Result-Code': 2001,
  'CC-Request-Type': msg['CC-Request-Type'],
  'CC-Request-Number': msg['CC-Request-Number'],
  'Multiple-Services-Credit-Control': [
    {
      'Granted-Service-Unit': { 'CC-Total-Octets': 5_000_000 },
      'Rating-Group': msg['Multiple-Services-Credit-Control'][0]['Rating-Group'],
      'Validity-Time': 600,
      'Result-Code': 2001,
    },
  ],
});

const startServer = (CCR, others) =>
  startService('example.net', { cc: { dictionary: creditControl, handleRequest: { CCR } }, ...others });

async function listen(service, transport = loopback(0)) {
  const { address } = await service.addTransport({ listen: transport });
  const usage = () => ({ cpu: cpuMicroseconds() });
  await serveOrders({ port: address.port }, { usage, memory: () => ({ bytes: liveBytes() }) });
}

async function connect(service) {
  let up = 0;
  service.subscribe((event) => {
    if (event.type === 'up') up++;
  });
  for (let count = 0; count < peers; count++) await service.addTransport({ connect: loopback(upstream) });
  while (up < peers) await sleep(10);
  return service;
}

function clientOrders(service) {
  const { 'Origin-Host': _host, 'Origin-Realm': _realm, ...fields } = ccr;
  const request = (number) => ({ ...fields, 'Session-Id': service.sessionId(), 'CC-Request-Number': number });
  const check = (sent, { msg }) => {
    const right =
      msg['Result-Code'] === 2001 &&
      msg['Session-Id'] === sent['Session-Id'] &&
      msg['CC-Request-Number'] === sent['CC-Request-Number'] &&
      msg['Multiple-Services-Credit-Control'].length === 1;
    if (!right) throw new Error(`A wrong answer, with Result-Code ${msg['Result-Code']}`);
  };
  const requests = (count) => Array.from({ length: count }, (_, number) => request(number));
  const send = async (all) => {
    const answers = [];
    for (const each of all) {
      if (answers.push(service.call('cc', 'CCR', each, { timeout: 60_000 })) % BATCH === 0) await nextTurn();
    }
    return answers;
  };
  const checkAll = async (all, answers) => {
    for (const [index, each] of all.entries()) {
      check(each, await answers[index]);
      answers[index] = undefined;
    }
  };
  let pending;
  return {
    async call(inFlight, milliseconds) {
      const [began, cpu] = [performance.now(), cpuMicroseconds()];
      let [calls, running] = [0, true];
      const caller = async () => {
        while (running) {
          const sent = request(calls++);
          check(sent, await service.call('cc', 'CCR', sent));
        }
      };
      const timer = sleep(milliseconds).then(() => {
        running = false;
      });
      await Promise.all([timer, ...Array.from({ length: inFlight }, caller)]);
      return {
        perSecond: (1000 * calls) / (performance.now() - began),
        cpu: (cpuMicroseconds() - cpu) / calls,
      };
    },
    /** Makes `total` calls, `size` at a time, each with a request of its own. The server answers when it has them all. */
    async waves(size, total) {
      const waves = Array.from({ length: total / size }, () => requests(size));
      const cpu = cpuMicroseconds();
      for (const wave of waves) await checkAll(wave, await send(wave));
      return { cpu: (cpuMicroseconds() - cpu) / total };
    },
    /** Leaves calls pending, and weighs them without the AVPs given and the bytes sent. */
    async leavePending(count) {
      const all = requests(count);
      const { bin } = encode(creditControl, { name: 'CCR', msg: { ...ccr, ...all[0] } });
      const before = liveBytes();
      pending = [all, await send(all)];
      await sleep(200);
      return { bytes: (liveBytes() - before) / count - bin.length };
    },
    async finishPending() {
      await checkAll(...pending);
      pending = undefined;
    },
  };
}

const roles = {
  server: async () => listen(await startServer(grant)),
  async: async () => listen(await startServer(async (request) => grant(request))),
  async seasoned() {
    const { otherApplications } = await import('./seasoning.js');
    await listen(await startServer(grant, otherApplications));
  },
  async captured() {
    const { capturedApplications } = await import('./captured.js');
    await listen(await startService('example.net', capturedApplications()));
  },
  async tls() {
    const [cert, key] = process.argv.slice(3).map((file) => readFileSync(file));
    const tls = { cert, key, requestCert: false };
    await listen(await startServer(grant), tcp({ host: '127.0.0.1', port: 0, tls }));
  },
  async sctp() {
    const { sctp } = await import('diameter-actors/sctp');
    await listen(await startServer(grant), sctp({ host: '127.0.0.1', port: 0 }));
  },
  async relay() {
    const all = { dictionary: relayDictionary, handleRequest: () => relay() };
    await listen(await connect(await startService('example.org', { all })));
  },
  async client() {
    const service = await startService('example.com', { cc: { dictionary: creditControl } });
    await serveOrders({}, clientOrders(await connect(service)));
  },
};
await roles[role]();
