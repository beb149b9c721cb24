/** Nodes with Credit-Control services, and the messages that they exchange. */
import { createDiameter, memory } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { VirtualClock } from 'diameter-actors/testing';
import { onTestFinished } from 'vitest';
import { recordingLogger } from './recorders.js';

export const identity = (host: string) => ({
  'Origin-Host': host,
  'Origin-Realm': host.slice(host.indexOf('.') + 1),
});

export const ccr = (more = {}) => ({
  'Session-Id': 'client.example.com;1;1',
  'Destination-Realm': 'example.net',
  'Service-Context-Id': '32251@3gpp.org',
  'CC-Request-Type': 1,
  'CC-Request-Number': 0,
  ...more,
});

export const cca = ({ msg }: any, more = {}) => ({
  'Result-Code': 2001,
  'CC-Request-Type': msg['CC-Request-Type'],
  'CC-Request-Number': msg['CC-Request-Number'],
  ...more,
});

export const never = () => new Promise<never>(() => {});

export const flatten = (actor: any): any[] => [actor, ...actor.children.flatMap(flatten)];

/** A node that is stopped when the test ends. It runs on real time, unless given a `clock`. */
export function testNode(options: any = {}) {
  const { logger, logs } = recordingLogger();
  // This leaves no jitter, so Tw is `watchdogTimer`, up to the last tenth of a second.
  const diameter = createDiameter({ logger, random: () => 0.5, ...options });
  onTestFinished(() => (options.clock ? options.clock.run(diameter.stop()) : diameter.stop()));

  /** A Credit-Control service named after its host's first label. `seen` collects what it emits. */
  async function service(host: string, application = {}, serviceOptions = {}) {
    const name = host.slice(0, host.indexOf('.'));
    const events: any[] = [];
    diameter.subscribe(name, (event) => events.push(event));
    const started: any = await diameter.startService(name, {
      capabilities: identity(host),
      applications: { cc: { dictionary: creditControl, ...application } },
      ...serviceOptions,
    });
    return Object.assign(started, { seen: events });
  }

  /** The actors of one kind, in one service or in all. */
  function actors(kind: string, serviceName?: string) {
    const tree = diameter.debug.tree();
    const root = serviceName ? tree.children.find(({ name }) => name === `service:${serviceName}`) : tree;
    return flatten(root).filter((actor) => actor.kind === kind);
  }

  return { logs, diameter, service, actors };
}

/** A test node on virtual time, whose services are joined by the in-memory transport. */
export function network(options: any = {}) {
  const clock: VirtualClock = options.clock ?? new VirtualClock();
  const node = testNode({ ...options, clock });

  /** A listening service that answers every CCR with 2001, unless `application` says otherwise. */
  async function server(
    host = 'server.example.net',
    application = {},
    serviceOptions = {},
    transportOptions = {},
  ) {
    const started = await node.service(
      host,
      { handleRequest: { CCR: (request) => cca(request) }, ...application },
      serviceOptions,
    );
    const wire = memory();
    const listener = await started.addTransport({ listen: wire, ...transportOptions });
    return Object.assign(started, { wire, listener });
  }

  /** Dials a `server`, and lets capabilities exchange run. */
  async function connect(from: any, to: any, transportOptions = {}) {
    const transport = await from.addTransport({ connect: to.wire, ...transportOptions });
    await clock.advance();
    return transport;
  }

  return { ...node, clock, server, connect };
}

/** A network in which `client` has dialled `server`, whose application this is. */
export async function clientAndServer(application = {}, clientHost = 'client.example.com') {
  const net = network();
  const server = await net.server('server.example.net', application);
  const client = await net.service(clientHost);
  await net.connect(client, server);
  return { ...net, server, client, debug: net.diameter.debug };
}
