import type { ChildSpec } from '../../supervision/index.js';
import type { ClusterInfo } from '../model/cluster-info.js';
import type { Counters } from '../model/counters.js';
import type { Claim } from '../model/messages.js';
import type { Restriction } from '../model/service-options.js';
import type { TransportSettings } from '../model/settings.js';
import type { ClusterService } from '../state/cluster-hooks.js';
import type { Connection } from '../state/connection.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { quote } from '../util/log.js';
import type { BrokerStatus } from './broker-status.js';
import { Challenges } from './challenges.js';
import { Claims } from './claims.js';
import { ClusterActor } from './cluster-actor.js';
import { ClusterState } from './cluster-state.js';
import { claimKey } from './names.js';
import { SharedPeers } from './shared-peers.js';

/** What the rest of the stack asks of a service's cluster. It owns the tables that outlast a connection to the broker. */
export class ServiceCluster implements ClusterService {
  readonly child: ChildSpec;
  readonly counters: Counters;
  readonly state: ClusterState;
  private readonly shared: SharedPeers;
  private readonly claims: Claims;
  private readonly challenges: Challenges;

  constructor(
    readonly node: string,
    private readonly service: ServiceRuntime,
    private readonly status: BrokerStatus,
  ) {
    const cluster = new ClusterState(node, service, status);
    this.state = cluster;
    this.counters = cluster.counters;
    this.shared = new SharedPeers(cluster);
    this.challenges = new Challenges(cluster);
    this.claims = new Claims(cluster, this.challenges);
    const tables = { cluster, shared: this.shared, claims: this.claims, challenges: this.challenges };
    // The supervisor need set no limit, since each step of the actor's shutdown has one.
    this.child = { id: 'cluster', start: () => new ClusterActor(tables), shutdown: Number.POSITIVE_INFINITY };
  }

  info(): ClusterInfo {
    const peers = [...this.service.peers.all()]
      .map(({ peer }) => peer)
      .filter(({ node }) => node !== undefined);
    return {
      node: this.node,
      connected: this.state.membership?.state === 'joined',
      nodes: this.state.nodes(),
      peers,
    };
  }

  describe(): string {
    const { broker, outage = 'it is still connecting' } = this.status;
    if (!broker) return `The cluster's broker is unavailable: ${quote(outage)}.`;
    return `Other nodes that run this service: ${this.state.nodes().length}.`;
  }

  peerUp(connection: Connection): void {
    if (!this.service.options.sharePeers) return;
    this.shared.add(connection);
    this.tellMembership();
  }

  peerDown(connection: Connection): void {
    if (this.shared.delete(connection)) this.tellMembership();
  }

  peerChanged(connection: Connection): void {
    if (this.shared.changed(connection)) this.tellMembership();
  }

  defend({ localHost, remoteHost }: Claim): void {
    this.challenges.defend(claimKey(this.service.name, localHost, remoteHost));
  }

  claim(claim: Claim, settings: TransportSettings, restriction: Restriction, admit: () => void): void {
    this.claims.request(claim, settings, restriction, admit);
  }

  /** Only the first change that it has not noted sends a message, so a burst of peers cannot fill its mailbox. */
  private tellMembership(): void {
    const { membership } = this.state;
    if (membership?.notedRevision === this.shared.revision - 1)
      membership.self.send({ type: 'membership.peersChanged' });
  }
}
