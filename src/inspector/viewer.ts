import type { Peer } from '../../actors/model/identity.js';
import type { DiameterNode } from '../../actors/node/node.js';
import type { WatchdogRow } from '../../actors/state/transport-runtime.js';
import { onRequestEnd } from '../../actors/traffic/tracing.js';
import { watchActors } from '../debug/events.js';
import { Feed } from '../debug/feed.js';
import { detailOf, findActor, treeOf } from '../debug/tree.js';
import type { ActorEvent } from '../debug/types.js';
import { watchdogsIn } from '../info.js';
import { wordsOf } from './message-filter.js';
import { Meter } from './meter.js';
import { overloadOf } from './overload.js';
import { choose, connectionView, peerRow, pendingOn } from './peers.js';
import type { PeerRow, Query, Snapshot } from './protocol.js';
import { Traces } from './traces.js';

const MOST_ACTORS = 1000;
const EVENTS_PER_SNAPSHOT = 200;
const NO_TRAFFIC = { incoming: 0, outgoing: 0 };

const sum = (numbers: number[]): number => numbers.reduce((total, each) => total + each, 0);

/** One open page: what is gathered for it between two snapshots. Every part has a fixed size. */
export class Viewer {
  private readonly events = new Feed<ActorEvent>(EVENTS_PER_SNAPSHOT);
  private readonly total = new Meter();
  /** For the peers that the page lists. */
  private meters = new Map<Peer | undefined, Meter>();
  private readonly traces: Traces;
  private readAt: number;
  private readonly unsubscribe: () => void;

  constructor(
    private readonly node: DiameterNode,
    showSecrets: boolean,
  ) {
    this.traces = new Traces(node.system, showSecrets);
    this.readAt = node.system.clock.now();
    watchActors(node.system, this.events, false);
    this.unsubscribe = onRequestEnd(node.owner, (request) => {
      this.total.add(request);
      this.meters.get(request.peer)?.add(request);
    });
  }

  snapshot(query: Query): Snapshot {
    const { root, system, crashes, registry } = this.node;
    const elapsed = system.clock.now() - this.readAt;
    this.readAt += elapsed;
    const watchdogs = [...registry.services.values()].flatMap(watchdogsIn);
    const { shown, omitted } = choose(watchdogs, wordsOf(query.filter));
    const watchdog = watchdogs.find(({ self }) => self.id === query.watchdog);
    const actor = query.actor === undefined ? undefined : findActor(root, query.actor);
    return {
      uptime: system.now,
      heapBytes: process.memoryUsage().heapUsed,
      totals: {
        ...this.total.read(elapsed),
        peers: watchdogs.length,
        okay: watchdogs.filter(({ state }) => state === 'okay').length,
        pending: sum(watchdogs.map(pendingOn)),
        crashes: sum(crashes.latest.map(({ count }) => count)),
      },
      overload: overloadOf(registry.services.values()),
      tree: treeOf(root, MOST_ACTORS),
      peers: this.peerRows(shown, elapsed),
      peersOmitted: omitted,
      actor: actor && detailOf(actor),
      connection: watchdog && connectionView(watchdog),
      events: this.events.drain(),
      trace: this.traces.messages(query, actor),
      ladder: this.traces.ladder(query),
      crashes: query.crashes ? crashes.latest.toReversed() : undefined,
    };
  }

  close(): void {
    this.unsubscribe();
    this.events.end();
    this.traces.close();
  }

  private peerRows(shown: WatchdogRow[], elapsed: number): PeerRow[] {
    const earlier = this.meters;
    this.meters = new Map();
    return shown.map((watchdog) => {
      const peer = watchdog.connection?.peer;
      if (!peer) return peerRow(watchdog, NO_TRAFFIC);
      const meter = earlier.get(peer) ?? new Meter();
      this.meters.set(peer, meter);
      return peerRow(watchdog, meter.read(elapsed));
    });
  }
}
