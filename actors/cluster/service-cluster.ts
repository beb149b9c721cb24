import type { ChildSpec } from '../../supervision/index.js';
import type { ClusterInfo } from '../model/cluster-info.js';
import { Counters } from '../model/counters.js';
import type { Claim } from '../model/messages.js';
import type { Restriction } from '../model/service-options.js';
import type { TransportSettings } from '../model/settings.js';
import type { Application } from '../state/application.js';
import type { ClusterService } from '../state/cluster-hooks.js';
import type { Connection } from '../state/connection.js';
import { placerIn } from '../state/placer.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { isText, listWhere } from '../util/guards.js';
import { quote } from '../util/log.js';
import { Challenges } from './challenges.js';
import { Claims } from './claims.js';
import { ClusterActor } from './cluster-actor.js';
import type { Membership } from './membership.js';
import { claimKey, membersOf, newToken } from './names.js';
import type { NodeCluster } from './node-cluster.js';
import { SharedPeers } from './shared-peers.js';

/** What a service keeps of its cluster through outages, and through restarts of its actors. */
export class ServiceCluster implements ClusterService {
  readonly node: string;
  /** Each step of its shutdown has a limit of its own. */
  readonly child: ChildSpec = {
    id: 'cluster',
    start: () => new ClusterActor(this),
    shutdown: Number.POSITIVE_INFINITY,
  };
  readonly counters = new Counters();
  /** Tells this run of the service from any other, even under the same node name. */
  readonly incarnation = newToken();
  readonly memberKeys: string;
  readonly shared: SharedPeers = new SharedPeers(this);
  readonly claims: Claims = new Claims(this);
  readonly challenges: Challenges = new Challenges(this);
  /** Present while the broker is connected. */
  membership: Membership | undefined;

  constructor(
    readonly parent: NodeCluster,
    readonly service: ServiceRuntime,
  ) {
    this.node = parent.config.node;
    this.memberKeys = membersOf(service.name);
  }

  /** The other nodes that run this service. */
  nodes(): string[] {
    return this.membership?.members.ready.map(({ name }) => name) ?? [];
  }

  info(): ClusterInfo {
    const peers = [...this.service.peers.all()]
      .map(({ peer }) => peer)
      .filter(({ node }) => node !== undefined);
    return { node: this.node, connected: this.membership?.state === 'joined', nodes: this.nodes(), peers };
  }

  describe(): string {
    const { broker, outage = 'it is still connecting' } = this.parent;
    if (!broker) return `The cluster's broker is unavailable: ${quote(outage)}.`;
    return `Other nodes that run this service: ${this.nodes().length}.`;
  }

  /** Whether this node takes the application's requests from `clusterNodes`. */
  handles({ options }: Application): boolean {
    return (
      options.handleRequest !== undefined || placerIn(this.service.options.spawnOpt)?.type === 'workerThreads'
    );
  }

  /** Evaluates an option. A function that fails names no node. `asker` may be too new to be listed. */
  evaluate(option: 'sharePeers' | 'useSharedPeers', asker: string): boolean {
    const { options, log } = this.service;
    const given = options[option] ?? false;
    try {
      const nodes = typeof given === 'function' ? given([...new Set([...this.nodes(), asker])]) : given;
      if (typeof nodes === 'boolean') return nodes;
      if (listWhere(isText)(nodes)) return nodes.includes(asker);
      Promise.resolve(nodes).catch(() => {});
      throw new TypeError('It must return true, false or an array of node names, and cannot be async');
    } catch (err) {
      log.error('A callback failed', { callback: option, err });
      return false;
    }
  }

  peerUp(connection: Connection): void {
    if (!this.service.options.sharePeers) return;
    this.shared.add(connection);
    this.membership?.presence.announce();
  }

  peerDown(connection: Connection): void {
    if (this.shared.delete(connection)) this.membership?.presence.announce();
  }

  peerChanged(connection: Connection): void {
    if (this.shared.changed(connection)) this.membership?.presence.announce();
  }

  defend({ localHost, remoteHost }: Claim): void {
    this.challenges.defend(claimKey(this.service.name, localHost, remoteHost));
  }

  claim(claim: Claim, settings: TransportSettings, restriction: Restriction, admit: () => void): void {
    this.claims.request(claim, settings, restriction, admit);
  }
}
