import type { Actor } from '../../supervision/index.js';
import { Counters } from '../model/counters.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { isText, listWhere } from '../util/guards.js';
import type { BrokerStatus } from './broker-status.js';
import type { Exchanges } from './exchanges.js';
import type { Member, MemberTable } from './member-table.js';
import type { Messenger } from './messenger.js';
import { membersOf, newToken } from './names.js';

/** To a membership actor. */
export type MembershipMessage =
  | { type: 'membership.delivery'; subject: string; data: Uint8Array; replyTo: string | undefined }
  | { type: 'membership.record'; key: string; data: Uint8Array }
  | { type: 'membership.peersChanged' }
  | { type: 'membership.memberExited'; member: Member }
  | { type: 'membership.beat' }
  | { type: 'membership.leave' }
  | { type: 'membership.end' };

/** What other actors may read of a membership actor, which alone writes it. */
export interface MembershipView {
  readonly self: Actor<MembershipMessage>;
  readonly state: 'joining' | 'joined' | 'draining' | 'leaving';
  /** The revision of our shared peers when it last took a `membership.peersChanged`. */
  readonly notedRevision: number;
  readonly messenger: Messenger;
  readonly members: MemberTable;
  readonly exchanges: Exchanges;
}

/** Who a service is in its cluster, and whom it can reach. It lasts through outages and restarts of actors. */
export class ClusterState {
  /** Tells this run of the service from any other, even under the same node name. */
  readonly incarnation = newToken();
  readonly memberKeys: string;
  /** Of the traffic with peers that other nodes share. */
  readonly counters = new Counters();
  /** Written by the membership actor, as it starts and ends. There is one while the broker is connected. */
  membership: MembershipView | undefined;

  constructor(
    readonly node: string,
    readonly service: ServiceRuntime,
    readonly status: BrokerStatus,
  ) {
    this.memberKeys = membersOf(service.name);
  }

  /** The other nodes that run this service. */
  nodes(): string[] {
    return this.membership?.members.allUp().map(({ name }) => name) ?? [];
  }

  /**
   * Whether the option names this node. An option's function that fails names none. The function is always
   * given `node`, which may be too new to be among those that are up.
   */
  allows(option: 'sharePeers' | 'useSharedPeers', node: string): boolean {
    const { options, log } = this.service;
    const given = options[option] ?? false;
    try {
      const nodes = typeof given === 'function' ? given([...new Set([...this.nodes(), node])]) : given;
      if (typeof nodes === 'boolean') return nodes;
      if (listWhere(isText)(nodes)) return nodes.includes(node);
      Promise.resolve(nodes).catch(() => {});
      throw new TypeError('It must return true, false or an array of node names, and cannot be async');
    } catch (err) {
      log.error('A callback failed', { callback: option, err });
      return false;
    }
  }
}
