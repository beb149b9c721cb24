/** A real DNS server, and real Diameter servers, all on loopback. */
import { routingTable, tcp } from 'diameter-actors';
import { discover } from 'diameter-actors/discovery';
import { expect, onTestFinished } from 'vitest';
import { eventually } from '../support/async.js';
import { cca, ccr, testNode } from '../support/network.js';
import { freePort, start } from '../support/processes.js';
import { recordingLogger } from '../support/recorders.js';

export const REALM = 'example.net';
export const SRV = `_diameter._tcp.${REALM}`;

export const naptr = (name, order, preference, flags, service, replacement) =>
  `--naptr-record=${name},${order},${preference},${flags},${service},,${replacement}`;
export const srv = (name, { host, port }, priority = 0, weight = 1) =>
  `--srv-host=${name},${host},${port},${priority},${weight}`;
export const address = ({ host, ip }) => `--host-record=${host},${ip}`;
/** An SRV record of the realm, and its target's address. */
export const listed = (server, priority?, weight?) => [srv(SRV, server, priority, weight), address(server)];

/** It holds example.net, and has no upstream server, so it refuses every other name. */
export async function dnsmasq(records: string[], ttl = 60) {
  const port = await freePort();
  let program: ReturnType<typeof start>;
  async function launch(given: string[]) {
    program = start('/usr/sbin/dnsmasq', [
      ...['--no-daemon', '--conf-file=/dev/null', '--no-resolv', '--no-hosts', '--log-queries'],
      ...['--bind-interfaces', '--listen-address=127.0.0.1', `--port=${port}`],
      ...[`--local=/${REALM}/`, `--local-ttl=${ttl}`, ...given],
    ]);
    await program.line(/started, version/);
  }
  await launch(records);
  return {
    port,
    server: `127.0.0.1:${port}`,
    /** It reads NAPTR and SRV records only as it starts. */
    async serve(next: string[]) {
      await program.stop();
      await launch(next);
    },
    kill: () => program.stop(),
    freeze: () => void program.stop('SIGSTOP'),
    queries: () =>
      program.lines.flatMap((line) => /query\[(\w+)\] (\S+)/.exec(line)?.slice(1).join(' ') ?? []),
  };
}

/** A client with a routing table, and the means to start servers and to discover them. */
export async function world(serviceOptions = {}) {
  const node = testNode();
  const routes = routingTable([]);
  const client = await node.service('client.example.com', { routers: [routes] }, serviceOptions);
  const { logger, logs } = recordingLogger();
  let servers = 0;

  /** Each has an address of its own. It takes a moment to answer, so that a drain has something to finish. */
  async function server(
    label: string,
    { host = `${label}.${REALM}`, port = 0, tls = undefined as any } = {},
  ) {
    const ip = `127.0.0.${++servers + 1}`;
    const CCR = async (request) => {
      await new Promise((resolve) => setTimeout(resolve, 2));
      return cca(request, { 'Session-Id': label });
    };
    const service = await testNode().service(host, { handleRequest: { CCR } });
    const listener = await service.addTransport({ listen: tcp({ host: ip, port, tls }) });
    return { host, ip, port: listener.address.port, service };
  }

  async function find(dns: { server: string }, options: any = {}) {
    const discovery = await discover(client, {
      ...{ realm: REALM, application: 4, routes, logger },
      ...options,
      dns: { servers: [dns.server], ...options.dns },
    });
    onTestFinished(() => discovery.stop());
    return discovery;
  }

  /** The label of the server that answered, or the error's code. */
  const ask = (): Promise<string> =>
    client.call('cc', 'CCR', ccr()).then(
      ({ msg }) => (msg['Result-Code'] === 2001 ? msg['Session-Id'] : `${msg['Result-Code']}`),
      ({ code }) => code,
    );

  async function tally(calls: number) {
    const counts: Record<string, number> = {};
    for (const outcome of await Promise.all(Array.from({ length: calls }, ask)))
      counts[outcome] = (counts[outcome] ?? 0) + 1;
    return counts;
  }

  /** Calls without a pause. `end` gives every outcome that there was. */
  function traffic() {
    const outcomes: string[] = [];
    let running = true;
    const callers = Array.from({ length: 4 }, async () => {
      while (running) {
        outcomes.push(await ask());
        await new Promise(setImmediate);
      }
    });
    async function end() {
      running = false;
      await Promise.all(callers);
      return [...new Set(outcomes)].sort();
    }
    onTestFinished(async () => void (await end()));
    /** Waits until 40 calls in a row have gone to just these. */
    const settlesOn = (...labels: string[]) => {
      const from = outcomes.length;
      return eventually(() => {
        expect(outcomes.length).toBeGreaterThan(from + 40);
        expect([...new Set(outcomes.slice(-40))].sort()).toEqual(labels);
      });
    };
    return { end, settlesOn };
  }

  const connected = () =>
    client
      .info('connections')
      .map(({ remote }) => remote.address)
      .sort();
  const connectsTo = (...wanted: { ip: string }[]) =>
    eventually(() => {
      expect(connected()).toEqual(wanted.map(({ ip }) => ip).sort());
      expect(client.info('transport')).toHaveLength(wanted.length);
    });

  return {
    ...node,
    client,
    routes,
    warnings: logs,
    server,
    find,
    ask,
    tally,
    traffic,
    connected,
    connectsTo,
  };
}

export const places = (discovery) =>
  discovery.peers().map(({ name, protocol, priority }) => `${priority} ${protocol} ${name}`);
