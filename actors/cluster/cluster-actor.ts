import { type Actor, type Behaviour, type ExitReason, isCrash, SHUTDOWN } from '../../supervision/index.js';
import { afterTransports } from '../placement/stopping.js';
import type { BrokerChanged } from './broker-status.js';
import { Membership, type ServiceTables } from './membership.js';

type ClusterMessage = BrokerChanged | { type: 'cluster.membershipExited'; reason: ExitReason };

const REVIEW: ClusterMessage = { type: 'cluster.review' };
const RESTART_PAUSE = 100;

/** Keeps a {@link Membership} running on whichever connection to the broker is current. */
export class ClusterActor implements Behaviour<ClusterMessage> {
  readonly kind = 'cluster';
  readonly name: string;
  /** Connections need the cluster until they end, so a stop waits for them before it leaves. */
  private phase: 'running' | 'awaitingTransports' | 'leaving' = 'running';

  constructor(private readonly tables: ServiceTables) {
    this.name = tables.cluster.node;
  }

  get state(): string {
    return this.tables.cluster.membership ? 'connected' : 'alone';
  }

  start(self: Actor<ClusterMessage>): void {
    const { subscribers } = this.tables.cluster.status;
    subscribers.add(self);
    self.onExit(() => subscribers.delete(self));
    self.send(REVIEW);
  }

  receive(message: ClusterMessage, self: Actor<ClusterMessage>): void {
    if (this.phase === 'leaving' && !this.tables.cluster.membership) self.exit(SHUTDOWN);
    else if (message.type === 'cluster.membershipExited' && isCrash(message.reason))
      self.after(RESTART_PAUSE, REVIEW);
    else this.review(self);
  }

  shutdown(self: Actor<ClusterMessage>): void {
    const { cluster } = this.tables;
    this.phase = 'awaitingTransports';
    afterTransports(cluster.service, self, [], () => {
      this.phase = 'leaving';
      if (cluster.membership) cluster.membership.self.shutdown(Number.POSITIVE_INFINITY);
      else self.exit(SHUTDOWN);
    });
  }

  private review(self: Actor<ClusterMessage>): void {
    const { cluster, claims } = this.tables;
    const { membership, status } = cluster;
    const { broker } = status;
    // Its end brings another review, which starts the next.
    if (membership && membership.messenger.broker !== broker)
      membership.self.send({ type: 'membership.end' });
    if (!broker) claims.admitAll();
    else if (!membership && this.phase === 'running') {
      const child = self.spawn(new Membership(this.tables, broker));
      self.monitor(child, (reason) => ({ type: 'cluster.membershipExited', reason }));
    }
  }
}
