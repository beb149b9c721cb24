// A call over another node's connection against a local one, and a 1 ms handler on two threads against one.
import { fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { createDiameter, memory, tcp, workerThreads } from '../../dist/src/index.js';
import { nats } from '../../dist/src/nats.js';
import applications, { work } from './cluster-handler.js';

const SCRIPT = fileURLToPath(import.meta.url);
const HANDLER = new URL('./cluster-handler.js', import.meta.url);
const ROUNDS = 3;
const IN_FLIGHT = 256;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const loopback = (port) => tcp({ host: '127.0.0.1', port });

function startService(diameter, name, options) {
  const capabilities = { 'Origin-Host': `${name}.example.net`, 'Origin-Realm': 'example.net' };
  return diameter.startService(name, { capabilities, applications, restrictConnections: false, ...options });
}

/** Microseconds that all the threads of a process have run. */
function cpuOf(pid) {
  const nanoseconds = (task) =>
    Number.parseInt(readFileSync(`/proc/${pid}/task/${task}/schedstat`, 'utf8'), 10);
  return readdirSync(`/proc/${pid}/task`).reduce((sum, task) => sum + nanoseconds(task), 0) / 1000;
}

/** Keeps `inFlight` calls going, and checks every answer. */
async function load(service, { inFlight, milliseconds, rounds = 0, pids = {} }) {
  const expected = work(rounds);
  const before = Object.values(pids).map(cpuOf);
  const began = performance.now();
  let calls = 0;
  const caller = async () => {
    while (performance.now() - began < milliseconds) {
      const request = {
        'Session-Id': service.sessionId(),
        'Destination-Realm': 'example.net',
        'Service-Context-Id': '32251@3gpp.org',
        'CC-Request-Type': 4,
        'CC-Request-Number': rounds,
      };
      const { msg } = await service.call('cc', 'CCR', request, { timeout: 30_000 });
      if (msg['CC-Request-Number'] !== expected)
        throw new Error(`A wrong answer, with ${msg['Result-Code']}`);
      calls++;
    }
  };
  await Promise.all(Array.from({ length: inFlight }, caller));
  const perSecond = (1000 * calls) / (performance.now() - began);
  const cpu = Object.entries(pids).map(([name, pid], index) => [name, (cpuOf(pid) - before[index]) / calls]);
  return { perSecond, cpuMicroseconds: Object.fromEntries(cpu) };
}

/** The median round of each case. They take turns, after a round to warm up. */
async function compare(cases) {
  const rounds = cases.map(() => []);
  for (let round = 0; round <= ROUNDS; round++)
    for (const [index, run] of cases.entries()) rounds[index].push(await run());
  return rounds.map((each) => each.slice(1).sort((a, b) => a.perSecond - b.perSecond)[ROUNDS >> 1]);
}

/** The server, or with `servers` the node that shares its connection to the server. */
async function child({ servers, port }) {
  const diameter = createDiameter({ cluster: servers && nats({ servers, node: 'owner' }) });
  const service = await startService(
    diameter,
    servers ? 'client' : 'server',
    servers && { sharePeers: true, sequence: [0, 31] },
  );
  const { address } = await service.addTransport(
    servers ? { connect: loopback(port) } : { listen: loopback(0) },
  );
  process.once('disconnect', () => process.exit());
  process.send({ port: address?.port });
}

async function addressOf(broker) {
  await once(broker, 'spawn');
  for await (const line of createInterface(broker.stderr)) {
    const address = /client connections on (\S+)/.exec(line)?.[1];
    if (address) return address;
  }
  throw new Error('nats-server did not start');
}

async function measureHop(milliseconds) {
  const store = mkdtempSync(join(tmpdir(), 'diameter-bench-'));
  const broker = spawn('nats-server', ['-js', '-a', '127.0.0.1', '-p', '-1', '-sd', store]);
  const [children, nodes] = [[broker], []];
  const startChild = async (options) => {
    const started = fork(SCRIPT, ['--child', JSON.stringify(options)]);
    children.push(started);
    const [message] = await once(started, 'message', { signal: AbortSignal.timeout(60_000) });
    return { pid: started.pid, ...message };
  };
  try {
    const servers = await addressOf(broker);
    const server = await startChild({});
    const owner = await startChild({ servers, port: server.port });
    nodes.push(createDiameter(), createDiameter({ cluster: nats({ servers, node: 'caller' }) }));
    const near = await startService(nodes[0], 'client');
    const far = await startService(nodes[1], 'client', { useSharedPeers: true, sequence: [1, 31] });
    await near.addTransport({ connect: loopback(server.port) });
    await Promise.all([near, far].map((service) => service.waitForPeer({ timeout: 60_000 })));
    const pids = { caller: process.pid, server: server.pid, owner: owner.pid, broker: broker.pid };
    const at = (inFlight) =>
      compare([near, far].map((service) => () => load(service, { inFlight, milliseconds, pids })));
    const [busy, lone] = [await at(IN_FLIGHT), await at(1)];
    const row = ({ perSecond, cpuMicroseconds }, index) => ({
      perSecond,
      roundTrip: 1e6 / lone[index].perSecond,
      ...Object.fromEntries(Object.entries(cpuMicroseconds).map(([who, time]) => [`${who} cpu`, time])),
    });
    const [local, shared] = busy.map(row);
    return { 'local call': local, 'shared call': shared };
  } finally {
    await Promise.all(nodes.map((node) => node.stop()));
    for (const each of children) each.kill('SIGKILL');
    rmSync(store, { recursive: true, force: true });
  }
}

function roundsPerMillisecond() {
  const ROUNDS_TIMED = 5_000_000;
  const timed = () => {
    const before = process.cpuUsage();
    work(ROUNDS_TIMED);
    const { user, system } = process.cpuUsage(before);
    return (1000 * ROUNDS_TIMED) / (user + system);
  };
  return Math.round(median(Array.from({ length: 9 }, timed)));
}

async function measureWorkers(milliseconds) {
  // Before any thread starts, since their time counts as this process's.
  const rounds = roundsPerMillisecond();
  const diameter = createDiameter();
  const clientOf = async (count) => {
    const server = await startService(diameter, `server${count}`, {
      spawnOpt: workerThreads({ module: HANDLER, count }),
    });
    const client = await startService(diameter, `client${count}`);
    const wire = memory();
    await server.addTransport({ listen: wire });
    await client.addTransport({ connect: wire });
    await client.waitForPeer({ timeout: 60_000 });
    return client;
  };
  try {
    const clients = [await clientOf(1), await clientOf(2)];
    const [one, two, empty] = await compare([
      ...clients.map((client) => () => load(client, { inFlight: 64, milliseconds, rounds })),
      () => load(clients[0], { inFlight: IN_FLIGHT, milliseconds }),
    ]);
    return {
      '1 ms handler, 1 thread': { perSecond: one.perSecond },
      '1 ms handler, 2 threads': { perSecond: two.perSecond },
      'empty handler, 1 thread': { perSecond: empty.perSecond },
    };
  } finally {
    await diameter.stop();
  }
}

export async function benchmarkCluster(milliseconds = 1000) {
  const [hop, workers] = [await measureHop(milliseconds), await measureWorkers(milliseconds)];
  const [one, two] = Object.values(workers);
  return { figures: { ...hop, ...workers }, speedUp: two.perSecond / one.perSecond };
}

if (process.argv[2] === '--child') await child(JSON.parse(process.argv[3]));
