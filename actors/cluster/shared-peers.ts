import { descriptionOf } from '../placement/stand-ins.js';
import type { Connection } from '../state/connection.js';
import type { ClusterState } from './cluster-state.js';
import type { Head } from './messages.js';

const MAX_NODES = 1024;
/** Room in a page for all but its lists. */
const SLACK = 256;

/** The connections of this node that others may use. Each gets a serial number when it becomes OKAY. */
export class SharedPeers {
  // Written by the service actor.
  /** Counts every change. Other nodes see it in our record, and then ask what changed. */
  revision = 0;
  private readonly connections = new Map<number, Connection>();
  private readonly serials = new Map<Connection, number>();

  /** Written by the membership actor: the nodes that `sharePeers` named when they last asked. */
  private readonly granted = new Set<string>();

  constructor(private readonly cluster: Pick<ClusterState, 'allows' | 'service'>) {}

  add(connection: Connection): void {
    this.connections.set(++this.revision, connection);
    this.serials.set(connection, this.revision);
  }

  delete(connection: Connection): boolean {
    const serial = this.serials.get(connection);
    if (serial === undefined) return false;
    this.serials.delete(connection);
    this.connections.delete(serial);
    this.revision++;
    return true;
  }

  /** Returns whether it is shared, and so whether the other nodes should ask again. */
  changed(connection: Connection): boolean {
    if (!this.serials.has(connection)) return false;
    this.revision++;
    return true;
  }

  /** The connection, if it is still there and that node may use it. */
  connectionFor(serial: number, node: string): Connection | undefined {
    const allowed = this.granted.has(node) || this.cluster.allows('sharePeers', node);
    return allowed ? this.connections.get(serial) : undefined;
  }

  /** As many of the peers that a node lacks as fit in one message. */
  page({ node, wanted, cursor }: Head<'sync'>, maxPayload: number, now: number): Head<'peers'> {
    const { revision, granted } = this;
    const page: Head<'peers'> = {
      type: 'peers',
      now,
      revision,
      live: [],
      agents: [],
      added: [],
      cursor: 0,
      more: false,
    };
    granted.delete(node);
    if (!wanted || !this.cluster.allows('sharePeers', node)) return page;
    if (granted.size >= MAX_NODES) granted.clear();
    granted.add(node);
    page.live = [...this.connections.keys()];
    page.agents = page.live.filter((serial) => this.connections.get(serial)?.isAgent);
    page.cursor = cursor;
    const space = maxPayload - SLACK - JSON.stringify([page.live, page.agents]).length;
    let room = space;
    for (const [serial, connection] of this.connections) {
      if (serial <= cursor) continue;
      const entry = { serial, peer: descriptionOf(connection) };
      const size = Buffer.byteLength(JSON.stringify(entry)) + 1;
      if (size > space) {
        const fields = { peer: connection.peer.host, size, maxPayload };
        this.cluster.service.log.warn("A peer's capabilities are too large to share (max_payload)", fields);
      } else if (size > room) return { ...page, more: true };
      else {
        page.added.push(entry);
        room -= size;
      }
      page.cursor = serial;
    }
    return page;
  }
}
