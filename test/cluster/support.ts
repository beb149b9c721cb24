/** A real broker, real processes and real time, all on loopback. */
import { fileURLToPath } from 'node:url';
import { clusterNodes, createDiameter, tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { nats } from 'diameter-actors/nats';
import { expect, onTestFinished } from 'vitest';
import { eventually } from '../support/async.js';
import { folder } from '../support/files.js';
import { cca, identity } from '../support/network.js';
import { freePort, start } from '../support/processes.js';
import { recordingLogger } from '../support/recorders.js';

export const file = (name: string, content: string) => folder({ [name]: content })(name);

export async function startBroker(args: string[] = ['-js'], port = -1) {
  const server = start('nats-server', ['-a', '127.0.0.1', '-p', port, '-sd', folder()(), ...args]);
  const chosen = Number((await server.line(/client connections on 127.0.0.1:(\d+)/))[1]);
  await server.line(/Server is ready/);
  return { ...server, servers: `127.0.0.1:${chosen}`, restart: () => startBroker(args, chosen) };
}

/** A NATS cluster of three, named n0 to n2, that has elected its leader. */
export async function startBrokers() {
  const ports = [await freePort(), await freePort(), await freePort()];
  const routes = JSON.stringify(ports.map((port) => `nats://127.0.0.1:${port}`));
  const brokers = await Promise.all(
    ports.map((port, n) => {
      const cluster = `cluster { name: c, listen: "127.0.0.1:${port}", routes: ${routes} }`;
      return startBroker(['-js', '-n', `n${n}`, '-c', file('nats.conf', cluster)]);
    }),
  );
  await Promise.all(brokers.map(({ line }) => line(/metadata leader/)));
  return brokers;
}

export const today = { createDiameter, tcp, clusterNodes, creditControl, nats };

/** A Credit-Control service in this process, on a node of its own, of today's library or another `build`. */
export async function startService(
  host: string,
  { cluster, application, build = today, ...options }: any = {},
) {
  const { createDiameter, tcp, creditControl } = build;
  const { logger, logs } = recordingLogger();
  const diameter = createDiameter({ logger, cluster });
  onTestFinished(() => diameter.stop());
  const service: any = await diameter.startService('front', {
    capabilities: identity(host),
    applications: {
      cc: { dictionary: creditControl, handleRequest: { CCR: (request) => cca(request) }, ...application },
    },
    ...options,
  });
  const listen = async (): Promise<number> =>
    (await service.addTransport({ listen: tcp({ host: '127.0.0.1', port: 0 }) })).address.port;
  const dial = (port: number, more = {}) =>
    service.addTransport({ connect: tcp({ host: '127.0.0.1', port }), ...more });
  const joined = () => eventually(() => expect(service.info('cluster').connected).toBe(true));
  return Object.assign(service, { logs, listen, dial, joined });
}

/** Runs node.js, which makes calls without pause. */
export async function startNode(options: object) {
  const script = fileURLToPath(new URL('node.js', import.meta.url));
  const node = start(process.execPath, [script, JSON.stringify(options)]);
  const port = Number((await node.line(/^listening (\d+)/))[1]);
  /** Its latest report. */
  const report = () => JSON.parse(node.lines.findLast((line) => line.startsWith('report '))!.slice(7));
  return { ...node, port, report };
}
