import type { DiameterNode } from '../../actors/node/node.js';
import type { Query, Snapshot } from './protocol.js';
import { Viewer } from './viewer.js';

const MOST_VIEWERS = 8;
/** A page that has not asked for this long has gone, and the node stops being watched for it. */
const LEASE = 5000;

/** The open pages. */
export class Viewers {
  /** The one that asked longest ago comes first. */
  private readonly leases = new Map<string, { viewer: Viewer; cancel(): void }>();

  constructor(
    private readonly node: DiameterNode,
    private readonly showSecrets: boolean,
  ) {}

  snapshot(query: Query): Snapshot {
    const { leases, node } = this;
    const id = query.viewer;
    const viewer = leases.get(id)?.viewer ?? new Viewer(node, this.showSecrets);
    leases.get(id)?.cancel();
    leases.delete(id);
    for (const oldest of leases.keys()) if (leases.size >= MOST_VIEWERS) this.drop(oldest);
    leases.set(id, { viewer, cancel: node.system.clock.setTimer(() => this.drop(id), LEASE) });
    return viewer.snapshot(query);
  }

  close(): void {
    for (const id of this.leases.keys()) this.drop(id);
  }

  private drop(id: string): void {
    const lease = this.leases.get(id);
    this.leases.delete(id);
    lease?.cancel();
    lease?.viewer.close();
  }
}
