import type { Packet } from '../../dictionaries/packet.js';
import { type Action, Discard, ErrorReply, Reply } from '../model/actions.js';
import { Result } from '../model/wire.js';
import { favourite, sessionHashOf } from '../placement/affinity.js';
import { descriptionOf } from '../placement/stand-ins.js';
import type { Application } from '../state/application.js';
import { Placer } from '../state/placer.js';
import type { RequestSource } from '../state/request-source.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { Awaitable } from '../util/awaitable.js';
import { invalid } from '../util/checks.js';
import { quote } from '../util/log.js';
import type { ClusterState } from './cluster-state.js';
import type { Exchanges } from './exchanges.js';
import { Member } from './member-table.js';
import { pack, tooLarge } from './messages.js';
import { ServiceCluster } from './service-cluster.js';

function clusterOf({ cluster }: ServiceRuntime): ServiceCluster {
  if (cluster instanceof ServiceCluster) return cluster;
  return invalid('clusterNodes() needs a cluster: createDiameter({ cluster: nats({ servers }) })');
}

/** Spreads requests over the nodes that have a handler for their application. */
export class ClusterNodes extends Placer {
  readonly type = 'clusterNodes';
  private turn = 0;

  constructor(private readonly names: readonly string[] | undefined) {
    super();
  }

  override check(service: ServiceRuntime): void {
    clusterOf(service);
  }

  run(request: Packet, application: Application, source: RequestSource): Awaitable<Action> | undefined {
    // A peer that names a node means that the request was placed here, and it makes one hop at most.
    if (source.peer.node !== undefined) return undefined;
    const cluster = clusterOf(source.service);
    const chosen = this.choose(cluster.state, request, application);
    if (!chosen) {
      const fields = { application: application.alias, why: cluster.describe() };
      source.service.log.warn('No node can handle a request', fields);
      return new ErrorReply(Result.UNABLE_TO_DELIVER, { errorMessage: 'No node can handle the request' });
    }
    const { node, membership } = cluster.state;
    if (!(chosen instanceof Member) || !membership) return undefined;
    if (chosen.congested) return new ErrorReply(Result.TOO_BUSY, {});
    return send(membership.exchanges, node, chosen, request, application, source);
  }

  private choose(
    { node, membership }: ClusterState,
    { bin }: Packet,
    application: Application,
  ): { name: string } | undefined {
    const others = membership?.members.allUp() ?? [];
    const able = [
      ...(application.options.handleRequest ? [{ name: node }] : []),
      ...others.filter(({ record }) => record.handles.includes(application.alias)),
    ].filter(({ name }) => this.names?.includes(name) ?? true);
    const session = sessionHashOf(bin);
    return session === undefined ? able[this.turn++ % able.length] : favourite(session, able);
  }
}

/** A rejection gives the peer 5012, which unlike a 3xxx code does not invite it to try again. */
function send(
  exchanges: Exchanges,
  node: string,
  member: Member,
  { bin }: Packet,
  { alias }: Application,
  source: RequestSource,
): Promise<Action> {
  const { system, callbackTimeout } = source.service;
  const deadline = system.now + callbackTimeout;
  const peer = descriptionOf(source);
  const data = pack({ type: 'handle', node, alias, peer, deadline: member.theirTime(deadline) }, bin);
  if (data.length > exchanges.maxPayload)
    throw new RangeError(tooLarge('The request', data.length, exchanges.maxPayload));
  return new Promise((resolve, reject) => {
    const fail = (what: string): void => reject(new Error(`Node ${quote(member.name)} ${what}`));
    exchanges.open(data, {
      member,
      deadline,
      replied({ head, body }) {
        if (head.type === 'answer') resolve(new Reply(body, {}));
        else if (head.type === 'discarded') resolve(new Discard({}));
        else
          fail(head.type === 'failed' ? `failed: ${quote(head.why)}` : 'gave a reply that is not an answer');
      },
      lost(how) {
        if (how === 'undelivered')
          resolve(new ErrorReply(Result.UNABLE_TO_DELIVER, { errorMessage: "The request's node has gone" }));
        else fail(how === 'gone' ? 'was lost, and may have handled the request' : 'did not answer in time');
      },
    });
  });
}
