import type { ChildSpec } from '../../supervision/index.js';
import type { ClusterService } from '../state/cluster-hooks.js';
import type { ServiceRuntime } from '../state/service-runtime.js';

/** A node's part in a cluster. */
export interface ClusterNode {
  /** A child of the root supervisor. */
  readonly child: ChildSpec;
  join(service: ServiceRuntime): ClusterService;
}
