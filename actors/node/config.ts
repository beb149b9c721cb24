import type { Actor, Behaviour } from '../../supervision/index.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { TransportRuntime } from '../state/transport-runtime.js';
import type { RootMessage } from './root-supervisor.js';

export type ConfigMessage =
  | { type: 'config.all' }
  | { type: 'config.service'; service: ServiceRuntime }
  | { type: 'config.transport'; service: ServiceRuntime; transport: TransportRuntime };

/** Tells the supervisors what the registry holds. Every step can be repeated, so a restart just repeats them all. */
export class Config implements Behaviour<ConfigMessage> {
  readonly kind = 'config';
  readonly name = 'config';
  readonly state = 'running';

  /** @param started Gets its address, which changes with each restart. */
  constructor(
    private readonly services: ReadonlyMap<string, ServiceRuntime>,
    private readonly started: (self: Actor<ConfigMessage>) => void,
  ) {}

  start(self: Actor<ConfigMessage>): void {
    this.started(self);
    self.send({ type: 'config.all' });
  }

  receive(message: ConfigMessage, self: Actor<ConfigMessage>): void {
    const tellRoot = (order: RootMessage): void => self.parent?.send(order);
    if (message.type === 'config.service') tellRoot({ type: 'root.match', service: message.service });
    else if (message.type === 'config.transport') matchTransport(message.service, message.transport);
    else {
      for (const service of this.services.values()) {
        tellRoot({ type: 'root.match', service });
        for (const transport of service.transports.values()) matchTransport(service, transport);
      }
    }
  }
}

/** A supervisor that is not running matches every transport when it starts. */
const matchTransport = ({ supervisor }: ServiceRuntime, transport: TransportRuntime): void =>
  supervisor?.send({ type: 'supervisor.match', transport });
