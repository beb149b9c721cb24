import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { relay } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import { creditControlClient } from 'diameter-actors/sessions';
import { expect, onTestFinished, test, vi } from 'vitest';
import { chance } from '../simulation/chance.js';
import { ccr } from '../support/network.js';
import { start } from '../support/processes.js';
import { STORES, startStore } from './store-servers.js';
import { startService } from './support.js';

const GATEWAYS = 12;
const HOSTS = ['ocs1.example.net', 'ocs2.example.net'];
const [INITIAL, UPDATE, TERMINATION] = [1, 2, 3];
/** ocs.js lets a session expire two seconds after a request with this. */
const GOING_SILENT = { 'Service-Context-Id': 'going silent' };

/** What a gateway knows of a session. It was told of `confirmed` octets, and may have been charged `reported`. */
interface Usage {
  reported: bigint;
  confirmed: bigint;
  reason?: string;
}

/** Passes connections on to a port, until `cut` resets those that there are. */
async function cuttable(port: number) {
  const sockets = new Set<net.Socket>();
  const server = net.createServer({ noDelay: true }, (near) => {
    const far = net.connect({ host: '127.0.0.1', port, noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ] as const) {
      sockets.add(from);
      from.on('error', () => {}).on('close', () => sockets.delete(from) && to.destroy());
      from.pipe(to);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = () => {
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => void server.close().unref());
  return { port: (server.address() as net.AddressInfo).port, cut };
}

/** Runs sessions without pause until `stop`, which finishes those in progress. */
async function traffic(relayPort: number, dice) {
  const sessions = new Map<string, Usage>();
  const counts = { answered: 0, resent: 0 };
  const client = creditControlClient({
    dictionary: creditControl,
    failover: true,
    failureHandling: 'retry-and-terminate',
  });
  const plain = await startService('pgw1.example.com');
  const managed = await startService('pgw2.example.com', { applications: { client } });
  for (const gateway of [plain, managed]) {
    await gateway.dial(relayPort);
    await gateway.waitForPeer({ timeout: 60_000 });
  }
  let running = true;

  function report(usage: Usage) {
    const octets = BigInt(1 + dice.below(1_000_000));
    usage.reported += octets;
    return { 'Used-Service-Unit': [{ 'CC-Total-Octets': octets }] };
  }

  /** Sends a request until a server has decided on it. */
  async function insist(request: object): Promise<number> {
    for (; ; counts.resent++, await sleep(50)) {
      const answer = await plain.call('cc', 'CCR', request, { timeout: 3000 }).catch((error) => {
        if (error.code !== 'timeout') throw error;
      });
      if (answer && !answer.header.isError) return answer.msg['Result-Code'];
    }
  }

  /** The relay gives each of its requests to either server. One session in six is left to expire. */
  async function insistentSession() {
    const id = plain.sessionId();
    const usage: Usage = { reported: 0n, confirmed: 0n, reason: dice.oneIn(6) ? 'expired' : 'terminated' };
    sessions.set(id, usage);
    const last = 1 + dice.below(6);
    for (let number = 0; number <= last; number++) {
      const goesSilent = number === last && usage.reason === 'expired';
      const type = number === 0 ? INITIAL : number < last || goesSilent ? UPDATE : TERMINATION;
      const head = { 'Session-Id': id, 'CC-Request-Type': type, 'CC-Request-Number': number };
      const code = await insist(ccr({ ...head, ...report(usage), ...(goesSilent && GOING_SILENT) }));
      // A copy of that last request may come after the session has expired.
      expect(goesSilent ? [2001, 5002] : [2001], `${id}, request ${number}`).toContain(code);
      usage.confirmed = usage.reported;
      counts.answered++;
      await sleep(dice.below(40));
    }
  }

  /** It stays with its server while it can, and gives up after one try at the other, as RFC 8506 has it. */
  async function clientSession() {
    const id = managed.sessionId();
    const usage: Usage = { reported: 0n, confirmed: 0n };
    sessions.set(id, usage);
    const confirms = (answer) => {
      if (answer?.msg['Result-Code'] === 2001) usage.confirmed = usage.reported;
      return usage.confirmed === usage.reported;
    };
    const first = { 'Session-Id': id, 'Destination-Realm': 'example.net', ...GOING_SILENT, ...report(usage) };
    const session = await client.open(first);
    let going = confirms(session.answer);
    for (let left = dice.below(6); going && left > 0; left--) {
      await sleep(dice.below(40));
      going = confirms(await session.update(report(usage)));
    }
    if (going && confirms(await session.terminate(report(usage)))) usage.reason = 'terminated';
    else await sleep(50);
  }

  const gateways = Promise.all(
    Array.from({ length: GATEWAYS }, async (_, number) => {
      while (running) await (number % 3 ? insistentSession() : clientSession());
    }),
  );
  /** Resolves once this many more requests have been answered. */
  function progress(more: number) {
    const wanted = counts.answered + more;
    const check = () => expect(counts.answered).toBeGreaterThan(wanted);
    return Promise.race([gateways, vi.waitFor(check, { timeout: 60_000 })]);
  }
  function stop() {
    running = false;
    return gateways;
  }
  return { sessions, counts, progress, stop };
}

test.each(STORES)('two OCS processes on %s end each session once, with the usage reported', async (kind) => {
  const seed = Number(process.env.SEED ?? Date.now() % 1e6);
  const dice = chance(seed);
  const storeServer = await startStore(kind);
  const link = await cuttable(storeServer.port);
  const pickPeer = (peers, { destination }) =>
    peers.find(({ host }) => host === destination.host) ?? dice.pick(peers);
  const all = { dictionary: relayDictionary, pickPeer, handleRequest: () => relay({ filter: 'realm' }) };
  const relayPort = await (await startService('dra.example.org', { applications: { all } })).listen();

  const script = fileURLToPath(new URL('ocs.js', import.meta.url));
  const output: string[][] = [];
  async function startOcs(host: string) {
    const ocs = start(process.execPath, [
      script,
      JSON.stringify({ host, kind, storePort: link.port, relayPort }),
    ]);
    output.push(ocs.lines);
    await ocs.line(/^serving/);
    return ocs;
  }
  const servers = await Promise.all(HOSTS.map(startOcs));
  const { sessions, counts, progress, stop } = await traffic(relayPort, dice);

  async function killEither() {
    const which = dice.below(2);
    await servers[which]!.stop();
    servers[which] = await startOcs(HOSTS[which]!);
  }
  async function restartStore() {
    await storeServer.stop();
    await storeServer.restart();
  }
  const faults = [killEither, link.cut, killEither, restartStore];
  for (const fault of [...faults, stop]) {
    await progress(100 + dice.below(100));
    await fault();
  }

  const { store } = await storeServer.connect();
  const endings = () =>
    output.flat().flatMap((line) => (line.startsWith('ended ') ? JSON.parse(line.slice(6)) : []));
  await vi.waitFor(
    async () => {
      const ended = new Set(endings().map(({ id }) => id));
      expect([...sessions].filter(([id, { confirmed }]) => confirmed > 0 && !ended.has(id))).toEqual([]);
      expect((await store.count('credit-control-4')).open).toBe(0);
    },
    { timeout: 30_000, interval: 200 },
  );
  // Nothing of the store's may keep a stopped server's process alive.
  for (const { stop } of servers) expect((await stop('SIGTERM')).status).toBe(0);

  const byId = new Map<string, any>();
  for (const ending of endings()) {
    const { id, used, reason } = ending;
    const usage = sessions.get(id)!;
    const which = `${id}, with SEED=${seed}`;
    expect(byId.get(id) ?? ending, `${which} ended in two ways`).toEqual(ending);
    byId.set(id, ending);
    expect([usage.confirmed, usage.reported], which).toContain(BigInt(used));
    if (usage.reason)
      expect({ used, reason }, which).toEqual({ used: `${usage.reported}`, reason: usage.reason });
  }
  // `ended` is run again, under the same key, only where a fault came between it and the save that notes it.
  expect(endings().length - byId.size).toBeLessThanOrEqual(faults.length * GATEWAYS);
  expect(counts.resent).toBeGreaterThan(0);
  const kinds = endings().map(({ id, reason, hosts }) => `${id.slice(0, 4)} ${reason} after ${hosts.length}`);
  expect(kinds).toEqual(
    expect.arrayContaining(['pgw1 terminated after 2', 'pgw1 expired after 2', 'pgw2 terminated after 1']),
  );
});
