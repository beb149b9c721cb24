import { type Actor, type Behaviour, type Message, Supervisor } from '../../supervision/index.js';
import { placementIn } from '../placement/placement.js';
import { Requests } from '../traffic/requests.js';
import { Dialler } from '../watchdog/dialler.js';
import { Listener } from '../watchdog/listener.js';
import { Service } from './service.js';
import type { ServiceRuntime } from './service-runtime.js';
import type { TransportRuntime } from './transport-runtime.js';

/** `service:NAME`. Rest-for-one, because connections mean nothing without the peer table that lists them. */
export class ServiceSupervisor extends Supervisor {
  actor: Actor | undefined;

  constructor(private readonly service: ServiceRuntime) {
    super({
      name: `service:${service.name}`,
      strategy: 'rest-for-one',
      ...service.node.restarts,
      children: [
        { id: 'service', start: () => new Service(service) },
        { id: 'requests', start: () => new Requests(service) },
      ],
    });
  }

  override start(self: Parameters<Supervisor['start']>[0]): void {
    const { service } = this;
    this.actor = self;
    service.supervisor = this;
    super.start(self);
    if (service.cluster) this.startChild(service.cluster.child);
    placementIn(service.options.spawnOpt)?.prepare(service);
    service.announce();
    for (const transport of service.transports.values()) this.addTransport(transport);
  }

  addTransport(transport: TransportRuntime): void {
    if (transport.removed || this.service.phase !== 'running' || this.has(transport.name)) return;
    placementIn(transport.settings.spawnOpt)?.prepare(this.service);
    const start = (): Behaviour<Message> =>
      transport.ref.type === 'listen' ? new Listener(transport) : new Dialler(transport);
    // The disconnect statechart bounds the wait, with times that `disconnectCb` may choose.
    this.startChild({ id: transport.name, start, shutdown: Number.POSITIVE_INFINITY });
  }
}
