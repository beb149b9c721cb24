/** Nodes on virtual time, joined by the in-memory transport. */
import { createDiameter, memory } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { VirtualClock } from 'diameter-actors/testing';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';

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

/** A node that is stopped when the test ends. Jitter is zero, so Tw is `watchdogTimer`, up to the last tenth of a second. */
export function network(options: any = {}) {
  const clock: VirtualClock = options.clock ?? new VirtualClock();
  const logs: any[] = [];
  const logger = pino({ level: 'warn' }, { write: (line) => void logs.push(JSON.parse(line)) });
  const diameter = createDiameter({ clock, logger, random: () => 0.5, ...options });
  onTestFinished(() => clock.run(diameter.stop()));

  /** A Credit-Control service named after its host's first label. `events` collects what it emits. */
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

  /** A listening service that answers every CCR with 2001, unless `application` says otherwise. */
  async function server(
    host = 'server.example.net',
    application = {},
    serviceOptions = {},
    transportOptions = {},
  ) {
    const started = await service(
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

  /** The actors of one kind, in one service or in all. */
  function actors(kind: string, serviceName?: string) {
    const tree = diameter.debug.tree();
    const root = serviceName ? tree.children.find(({ name }) => name === `service:${serviceName}`) : tree;
    return flatten(root).filter((actor) => actor.kind === kind);
  }

  return { clock, logs, diameter, service, server, connect, actors };
}
