/** Nodes of one in-memory cluster, and outsiders for them to talk to, all on one virtual clock. */
import { memory } from 'diameter-actors';
import { memoryCluster } from 'diameter-actors/testing';
import { cca, network } from '../support/network.js';

export const NODE_TIMEOUT = 4000;

/** Gives something that `connect` can dial. */
export async function listen(service: any, options = {}) {
  const wire = memory();
  await service.addTransport({ listen: wire, ...options });
  return { wire };
}

export function clustered(options = {}) {
  const outside = network();
  const { clock } = outside;
  const broker = memoryCluster(options);
  let count = 0;

  /** A node with the service `front`. Each gets a sequence of its own. */
  async function node(name: string, serviceOptions = {}, application = {}) {
    const { diameter, logs, service, actors } = network({ clock, cluster: broker.node(name) });
    const front = await service('front.example.com', application, {
      sequence: [++count, 24],
      ...serviceOptions,
    });
    await clock.advance();
    const shared = () => front.info('cluster').peers.map((peer) => `${peer.host} on ${peer.node}`);
    return Object.assign(front, { diameter, logs, actors, shared });
  }

  const outcome = (call: Promise<any>) => clock.run(call.catch((error) => error));
  return { ...outside, broker, node, outcome };
}

export const both = { sharePeers: true, useSharedPeers: true };

/** Nodes a and b share peers. Node a has the only connection to a server, which keeps the requests it has `got`. */
export async function pair(handle: any = cca, options = {}) {
  const net = clustered(options);
  const got: any[] = [];
  const CCR = (request) => got.push(request) && handle(request);
  const ocs = await net.server('ocs.example.net', { handleRequest: { CCR } });
  const a = await net.node('a', both);
  await net.connect(a, ocs);
  const b = await net.node('b', both);
  return { ...net, got, a, b };
}
