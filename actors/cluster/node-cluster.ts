import type { ChildSpec } from '../../supervision/index.js';
import type { ClusterNode } from '../node/cluster-node.js';
import type { NodeResources } from '../state/node-resources.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { Cluster } from './broker.js';
import { BrokerActor } from './broker-actor.js';
import { BrokerStatus } from './broker-status.js';
import { ServiceCluster } from './service-cluster.js';

/** A node's part in a cluster: one connection to the broker, which all its services use. */
export class NodeCluster implements ClusterNode {
  readonly child: ChildSpec;
  private readonly status = new BrokerStatus();

  constructor(
    node: Pick<NodeResources, 'log'>,
    private readonly config: Cluster,
  ) {
    this.child = {
      id: 'broker',
      start: () => new BrokerActor(config, this.status, node.log),
      shutdown: 1000,
    };
  }

  join(service: ServiceRuntime): ServiceCluster {
    return new ServiceCluster(this.config.node, service, this.status);
  }
}
