import { relay } from 'diameter-actors';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import { avp } from '../codec/wire.js';
import { cca, ccr, network } from '../support/network.js';
import { awaitedBy, dialledBy } from '../support/raw-peer.js';

/** A message with these AVPs after its own. */
export function extended(message: Buffer, ...avps: Buffer[]): Buffer {
  const bin = Buffer.concat([message, ...avps]);
  bin.writeUIntBE(bin.length, 1, 3);
  return bin;
}

/** A message with some of its bytes overwritten. */
export function patched(message: Buffer, at: number, ...bytes: number[]): Buffer {
  const bin = Buffer.from(message);
  bin.set(bytes, at);
  return bin;
}

export const withoutHopByHop = (message: Buffer): string => patched(message, 12, 0, 0, 0, 0).toString('hex');

export const proxyInfo = (host: string, state = 'state') => ({
  'Proxy-Host': host,
  'Proxy-State': Buffer.from(state),
});

export const names = (packet: any): string[] => packet.avps.map(({ name, code }) => name ?? code);

export const valueNamed = (packet: any, name: string) =>
  packet.avps.find((each) => each.name === name)?.value;

export const TWO = ['one.example.net', 'two.example.net'];

/** What the agent appends to its client's requests. */
export const routeRecord = avp(282, 'client.example.com');

/** An agent, with a scripted client that has dialled it and scripted servers that it has dialled. */
export async function agentBetween(application = {}, hosts = ['one.example.net'], serviceOptions = {}) {
  const net = network();
  const agent = await net.service(
    'agent.example.org',
    { dictionary: relayDictionary, handleRequest: () => relay({ filter: 'realm' }), ...application },
    serviceOptions,
  );
  const client = await awaitedBy(agent, net.clock, {}, 'client.example.com');
  await client.dial();
  const servers: any[] = [];
  for (const host of hosts) servers.push(await dialledBy(agent, net.clock, {}, host));
  return { ...net, agent, client, one: servers[0], two: servers[1] };
}

/**
 * A client connected to a server for each host. A server answers what `answers[host]` returns, or 2001.
 * `ask` makes a call, and gives the hosts that it reached, in order, and then its Result-Code or error code.
 */
export async function clientOf(hosts: string[], application = {}) {
  const net = network();
  const answers: Record<string, (request: any) => unknown> = {};
  const reached: string[] = [];
  const client = await net.service('client.example.com', application);
  const transports = {};
  const servers = {};
  for (const host of hosts) {
    const CCR = (request) => {
      reached.push(host.slice(0, host.indexOf('.')));
      return answers[host]?.(request) ?? cca(request);
    };
    servers[host] = await net.server(host, { handleRequest: { CCR } });
    transports[host] = await net.connect(client, servers[host]);
  }

  async function ask(more = {}, options = {}): Promise<string> {
    const call = client.call('cc', 'CCR', ccr(more), options);
    const outcome = await net.clock.run(
      call.then(
        ({ msg }) => msg['Result-Code'],
        ({ code }) => code,
      ),
    );
    return [...reached.splice(0), outcome].join(' ');
  }

  /** How often each outcome came up in so many calls. */
  async function tally(calls: number) {
    const counts: Record<string, number> = {};
    for (let call = 0; call < calls; call++) {
      const outcome = await ask();
      counts[outcome] = (counts[outcome] ?? 0) + 1;
    }
    return counts;
  }

  const drop = (host: string) => net.clock.run(client.removeTransport(transports[host]));
  async function restore(host: string) {
    transports[host] = await net.connect(client, servers[host]);
  }
  return { ...net, client, answers, ask, tally, drop, restore };
}
