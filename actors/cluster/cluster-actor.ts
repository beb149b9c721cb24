import { type Actor, type Behaviour, isCrash, SHUTDOWN } from '../../supervision/index.js';
import { afterTransports } from '../placement/stopping.js';
import { Membership } from './membership.js';
import type { ServiceCluster } from './service-cluster.js';

type ClusterMessage = { type: 'cluster.review' };

const REVIEW: ClusterMessage = { type: 'cluster.review' };
const RESTART_PAUSE = 100;

/** Keeps a {@link Membership} running on whichever connection to the broker is current. */
export class ClusterActor implements Behaviour<ClusterMessage> {
  readonly kind = 'cluster';
  readonly name: string;
  private stopping = false;

  constructor(private readonly cluster: ServiceCluster) {
    this.name = cluster.node;
  }

  get state(): string {
    return this.cluster.membership ? 'connected' : 'alone';
  }

  start(self: Actor<ClusterMessage>): void {
    const { listeners } = this.cluster.parent;
    const review = (): void => self.send(REVIEW);
    listeners.add(review);
    self.onExit(() => listeners.delete(review));
    review();
  }

  receive(_review: ClusterMessage, self: Actor<ClusterMessage>): void {
    const { cluster } = this;
    const { broker } = cluster.parent;
    if (cluster.membership?.broker !== broker) cluster.membership?.self.exit(SHUTDOWN);
    if (!broker) cluster.claims.admitAll();
    else if (!cluster.membership && !this.stopping) {
      self.spawn(new Membership(cluster, broker)).onExit((reason) => {
        if (isCrash(reason)) self.after(RESTART_PAUSE, REVIEW);
      });
    }
  }

  shutdown(self: Actor<ClusterMessage>): void {
    this.stopping = true;
    afterTransports(this.cluster.service, self, [], () => {
      const membership = this.cluster.membership?.self;
      if (!membership) return self.exit(SHUTDOWN);
      membership.onExit(() => self.post(() => self.exit(SHUTDOWN)));
      membership.shutdown(Number.POSITIVE_INFINITY);
    });
  }
}
