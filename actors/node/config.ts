import type { Actor, Behaviour, Supervisor } from '../../supervision/index.js';
import type { ServiceRuntime } from '../service/service-runtime.js';
import { ServiceSupervisor } from '../service/service-supervisor.js';
import type { TransportRuntime } from '../service/transport-runtime.js';
import type { Registry } from './registry.js';

export type ConfigMessage =
  | { type: 'config.all' }
  | { type: 'config.service'; service: ServiceRuntime }
  | { type: 'config.transport'; transport: TransportRuntime };

/** Makes the actor tree match the registry. Every step can be repeated, so a restart just repeats them all. */
export class Config implements Behaviour<ConfigMessage> {
  readonly kind = 'config';
  readonly name = 'config';
  readonly state = 'running';
  self: Actor<ConfigMessage> | undefined;

  constructor(
    private readonly registry: Registry,
    private readonly root: Supervisor,
  ) {}

  start(self: Actor<ConfigMessage>): void {
    this.self = self;
    self.send({ type: 'config.all' });
  }

  receive(message: ConfigMessage): void {
    if (message.type === 'config.service') this.matchService(message.service);
    else if (message.type === 'config.transport') this.matchTransport(message.transport);
    else {
      for (const service of this.registry.services.values()) {
        this.matchService(service);
        for (const transport of service.transports.values()) this.matchTransport(transport);
      }
    }
  }

  private matchService(service: ServiceRuntime): void {
    const id = `service:${service.name}`;
    if (service.phase === 'stopping') {
      this.root.stopChild(id);
      afterExit(service.supervisor?.actor, () => service.finish());
    } else if (service.phase === 'running' && !this.root.has(id)) {
      const start = (): ServiceSupervisor => new ServiceSupervisor(service);
      // Each step of a service's shutdown has a limit of its own.
      this.root.startChild({ id, start, shutdown: Number.POSITIVE_INFINITY });
    }
  }

  private matchTransport(transport: TransportRuntime): void {
    const { supervisor } = transport.service;
    if (!transport.removed) return supervisor?.addTransport(transport);
    supervisor?.stopChild(transport.name);
    afterExit(transport.actor, () => transport.finish());
  }
}

function afterExit(actor: Actor | undefined, then: () => void): void {
  if (actor) actor.onExit(then);
  else then();
}
