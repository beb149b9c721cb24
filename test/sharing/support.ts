/** Nodes of one in-memory cluster, and outsiders for them to talk to, all on one virtual clock. */
import { memory } from 'diameter-actors';
import { memoryCluster } from 'diameter-actors/testing';
import { network } from '../support/network.js';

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
