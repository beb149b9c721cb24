import { type Actor, type Behaviour, type Message, Supervisor } from '../../supervision/index.js';
import { placerIn } from '../state/placer.js';
import type { ServiceRuntime, ServiceSupervisorMessage } from '../state/service-runtime.js';
import type { TransportRuntime } from '../state/transport-runtime.js';
import { Requests } from '../traffic/requests.js';
import { Dialler } from '../watchdog/dialler.js';
import { Listener } from '../watchdog/listener.js';
import { applicationsChild } from './application-actors.js';
import { Service } from './service.js';

/** `service:NAME`. Rest-for-one, because connections mean nothing without the peer table that lists them. */
export class ServiceSupervisor extends Supervisor {
  constructor(private readonly service: ServiceRuntime) {
    super({
      name: `service:${service.name}`,
      strategy: 'rest-for-one',
      ...service.restarts,
      children: [
        { id: 'service', start: () => new Service(service) },
        ...applicationsChild(service),
        { id: 'requests', start: () => new Requests(service) },
      ],
    });
  }

  override start(self: Actor<ServiceSupervisorMessage>): void {
    const { service } = this;
    service.supervisor = self;
    service.children = this;
    super.start(self);
    if (service.refused) return;
    if (service.cluster) this.startChild(service.cluster.child);
    placerIn(service.options.spawnOpt)?.prepare(service);
    service.announce();
    for (const transport of service.transports.values()) this.match(transport, self);
  }

  override receive(message: ServiceSupervisorMessage, self: Actor<ServiceSupervisorMessage>): void {
    if (message.type === 'supervisor.match') this.match(message.transport, self);
    else if (message.type === 'supervisor.removed') this.service.finishTransport(message.transport);
    else super.receive(message, self);
  }

  /** It can be repeated, so a message that a restart loses or doubles does no harm. */
  private match(transport: TransportRuntime, self: Actor<ServiceSupervisorMessage>): void {
    if (!transport.removed) return this.addTransport(transport);
    this.stopChild(transport.name);
    if (transport.actor) self.monitor(transport.actor, () => ({ type: 'supervisor.removed', transport }));
    else this.service.finishTransport(transport);
  }

  private addTransport(transport: TransportRuntime): void {
    const { service } = this;
    if (service.phase !== 'running' || this.has(transport.name)) return;
    placerIn(transport.settings.spawnOpt)?.prepare(service);
    const start = (): Behaviour<Message> =>
      transport.ref.type === 'listen' ? new Listener(service, transport) : new Dialler(service, transport);
    // The disconnect statechart bounds the wait, with times that `disconnectCb` may choose.
    this.startChild({ id: transport.name, start, shutdown: Number.POSITIVE_INFINITY });
  }
}
