/**
 * The series to export at 0 before they count. Prometheus measures a counter's increase between two samples, so it
 * never sees the count with which a series is born.
 */
import type { Counter } from 'prom-client';
import type { DiameterNode } from '../../actors/node/node.js';
import type { PeerActor } from '../../actors/peer/peer.js';
import type { Application } from '../../actors/state/application.js';
import type { DiameterErrorCode } from '../../dictionaries/error.js';
import { UNKNOWN } from './labels.js';

const SERVICE_KINDS = [
  'supervisor',
  'service',
  'watchdog',
  'peer',
  'transport',
  'request',
  'handler',
  'worker',
  'sessions',
  'session',
];
const NODE_KINDS = ['supervisor', 'config'];
const CLUSTER_KINDS = ['cluster', 'broker', 'membership', 'node', 'remote-peer', 'handler'];

const UNSENT: DiameterErrorCode[] = [
  'no_connection',
  'encode',
  'overload',
  'timeout',
  'cancel',
  'failure',
  'discarded',
];
const SENT: DiameterErrorCode[] = ['timeout', 'failover', 'cancel', 'failure'];
const HANDLED: DiameterErrorCode[] = ['failure', 'encode'];

const REQUEST_FLAG = 0x80;

/** An application's requests. A relay defines none, and counts all that it carries under no code. */
export function requestsOf({ dictionary }: Application): { name: string; code?: number | undefined }[] {
  const requests = dictionary.messages.filter(({ flags }) => flags >= REQUEST_FLAG);
  return requests.length > 0 ? requests : [{ name: UNKNOWN }];
}

export function expectActors(counter: Counter, node: DiameterNode): void {
  for (const kind of [...NODE_KINDS, ...(node.cluster ? CLUSTER_KINDS : [])])
    counter.inc({ service: '', kind }, 0);
  for (const service of node.registry.services.keys())
    for (const kind of SERVICE_KINDS) counter.inc({ service, kind }, 0);
}

/** Visits each service and connection once, since prom-client keeps a series until it is reset. */
export class ExpectedFailures {
  private readonly visited = new WeakSet<object>();

  constructor(
    private readonly node: DiameterNode,
    private readonly peerLabel: (host: string | undefined) => string,
  ) {}

  addTo(counter: Counter, living: PeerActor[]): void {
    const add = (where: object, applications: Iterable<Application>, reasons: DiameterErrorCode[]): void => {
      for (const each of applications) {
        for (const { name: command } of requestsOf(each))
          for (const reason of reasons)
            counter.inc({ ...where, application: each.alias, command, reason }, 0);
      }
    };
    for (const service of this.node.registry.services.values()) {
      if (!this.isNew(service)) continue;
      add(
        { service: service.name, peer: UNKNOWN, direction: 'outgoing' },
        service.applications.values(),
        UNSENT,
      );
    }
    for (const { service, name, opened } of living) {
      if (!opened || !this.isNew(opened)) continue;
      const where = { service: service.name, peer: this.peerLabel(name) };
      add({ ...where, direction: 'outgoing' }, opened.connection.applications, SENT);
      add({ ...where, direction: 'incoming' }, opened.connection.applications, HANDLED);
    }
  }

  private isNew(owner: object): boolean {
    return !this.visited.has(owner) && Boolean(this.visited.add(owner));
  }
}
