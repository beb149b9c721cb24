/** Runs the scenarios of faults.test.ts and prints what it saw. It changes routes and /etc/hosts, so it needs `unshare --net --mount`. */
import { execFileSync } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createDiameter } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { sctp } from 'diameter-actors/sctp';
import { pino } from 'pino';

const ip = (command) => execFileSync('ip', command.split(' '), { encoding: 'utf8' });
if (JSON.parse(ip('-json route show table main')).length > 0)
  throw new Error('This network is not a new one');

let warnings;
const diameter = createDiameter({
  logger: pino({ level: 'warn' }, { write: (line) => warnings.push(JSON.parse(line).why) }),
});
const numbers = { 'CC-Request-Type': 1, 'CC-Request-Number': 0 };
const start = (name) =>
  diameter.startService(name, {
    capabilities: { 'Origin-Host': `${name}.example.net`, 'Origin-Realm': 'example.net' },
    applications: {
      cc: { dictionary: creditControl, handleRequest: { CCR: () => ({ 'Result-Code': 2001, ...numbers }) } },
    },
  });
let ocs;
let pgw;

async function call() {
  const request = {
    'Session-Id': pgw.sessionId(),
    'Destination-Realm': 'example.net',
    'Service-Context-Id': 'test',
    ...numbers,
  };
  return (await pgw.call('cc', 'CCR', request, { timeout: 30_000 })).msg['Result-Code'];
}

async function until(condition) {
  while (!condition()) await sleep(10);
}

const up = () => pgw.waitForPeer({ timeout: 30_000 });

/** The result of a call to one listener, from a dialler with each of these options. */
async function reach(listen, diallers) {
  await ocs.addTransport({ listen: sctp({ port: 3870, ...listen }) });
  const reached = [];
  for (const options of diallers) {
    const transport = await pgw.addTransport({ connect: sctp({ port: 3870, ...options }) });
    reached.push(await pgw.waitForPeer({ timeout: 10_000 }).then(call, () => `not reached: ${warnings}`));
    await pgw.removeTransport(transport);
  }
  return reached;
}

const scenarios = {
  async severalAddresses() {
    const hosts = join(mkdtempSync(join(tmpdir(), 'diameter-')), 'hosts');
    // The first is not this machine's.
    writeFileSync(
      hosts,
      ['192.0.2.9', '127.0.2.1', '127.0.2.2', '::1'].map((each) => `${each} multi.test\n`).join(''),
    );
    execFileSync('mount', ['--bind', hosts, '/etc/hosts']);
    const reached = await reach({ host: 'multi.test' }, [
      { host: '127.0.2.1' },
      { host: '127.0.2.2' },
      { host: '::1' },
    ]);
    execFileSync('umount', ['/etc/hosts']);
    rmSync(dirname(hosts), { recursive: true });
    return reached;
  },

  async bindv6only() {
    writeFileSync('/proc/sys/net/ipv6/bindv6only', '1');
    const reached = await reach({}, [
      { host: '127.0.0.1' },
      { host: '::1' },
      { host: '127.0.0.1', localAddress: ['::1', '127.0.0.1'] },
    ]);
    writeFileSync('/proc/sys/net/ipv6/bindv6only', '0');
    return reached;
  },

  async pathLoss() {
    const quick = {
      port: 3868,
      rto: { initial: 200, min: 100, max: 400 },
      heartbeatInterval: 100,
      pathMaxRetransmissions: 2,
    };
    // Two separate paths: what goes to one end of each comes from its other end.
    for (const path of ['127.0.1', '127.0.2']) {
      for (const end of [1, 2]) ip(`address add ${path}.${end}/32 dev lo`);
      for (const end of [1, 2])
        ip(`route replace local ${path}.${end} dev lo src ${path}.${3 - end} table local`);
    }
    let downs = 0;
    diameter.subscribe(pgw.name, ({ type }) => type === 'down' && downs++);
    await ocs.addTransport({ listen: sctp({ host: ['127.0.1.1', '127.0.2.1'], ...quick }) });
    await pgw.addTransport({
      connect: sctp({ host: '127.0.1.1', localAddress: ['127.0.1.2', '127.0.2.2'], ...quick }),
    });
    await up();
    // Heartbeats must confirm the second path before it can be used.
    await sleep(1000);
    const lose = (...addresses) => {
      for (const address of addresses) ip(`route replace blackhole ${address}/32 table local`);
    };
    const results = [];
    while (results.length < 20) results.push(await call());
    lose('127.0.1.1', '127.0.1.2');
    while (results.length < 40) results.push(await call());
    await until(() => warnings.some((why) => why?.includes('127.0.1.1')));
    const downsWithOnePath = downs;
    lose('127.0.2.1', '127.0.2.2');
    await until(() => downs > 0);
    return { results, downsWithOnePath, warnings };
  },

  async silentAddress() {
    // A link that swallows packets, where a missing route would fail the dial at once.
    ip('link add void type dummy');
    ip('address add 192.0.2.1/24 dev void');
    ip('link set void up');
    await ocs.addTransport({ listen: sctp({ host: '127.0.0.1' }) });
    await pgw.addTransport({ connect: sctp({ host: ['192.0.2.2', '127.0.0.1'], attemptTimeout: 200 }) });
    return { address: (await up()).address.address };
  },

  async noDescriptors() {
    await ocs.addTransport({ listen: sctp({ host: '127.0.0.1' }) });
    const held = [];
    try {
      for (;;) held.push(openSync('/dev/null', 'r'));
    } catch {
      // Leaves one for the dialler, and none for the listener.
      closeSync(held.pop());
    }
    await pgw.addTransport({ connect: sctp({ host: '127.0.0.1' }) });
    await until(() => warnings.length > 0);
    for (const fd of held) closeSync(fd);
    await up();
    return { warnings, result: await call() };
  },
};

const seen = {};
for (const [name, scenario] of Object.entries(scenarios)) {
  warnings = [];
  ocs = await start(`ocs-${name}`);
  pgw = await start(`pgw-${name}`);
  seen[name] = await scenario();
  await Promise.all([ocs.stop(), pgw.stop()]);
}
console.log(JSON.stringify(seen));
await diameter.stop();
