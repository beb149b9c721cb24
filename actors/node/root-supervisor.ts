import type { Actor, SupervisorMessage } from '../../supervision/index.js';
import { Supervisor } from '../../supervision/index.js';
import { ServiceSupervisor } from '../service/service-supervisor.js';
import type { ServiceRuntime } from '../state/service-runtime.js';

export type RootMessage =
  | SupervisorMessage
  /** Start this service's actors, or stop them if it is stopping. */
  | { type: 'root.match'; service: ServiceRuntime }
  | { type: 'root.stopped'; service: ServiceRuntime };

/** `diameter`: the root of the tree, with a child for each service. */
export class RootSupervisor extends Supervisor {
  override receive(message: RootMessage, self: Actor<RootMessage>): void {
    if (message.type === 'root.match') this.match(message.service, self);
    else if (message.type === 'root.stopped') message.service.finish();
    else super.receive(message, self);
  }

  /** It can be repeated, so a message that a restart loses or doubles does no harm. */
  private match(service: ServiceRuntime, self: Actor<RootMessage>): void {
    const id = `service:${service.name}`;
    if (service.phase === 'stopping') {
      this.stopChild(id);
      if (service.supervisor) self.monitor(service.supervisor, () => ({ type: 'root.stopped', service }));
      else service.finish();
    } else if (service.phase === 'running' && !this.has(id)) {
      const start = (): ServiceSupervisor => new ServiceSupervisor(service);
      // Each step of a service's shutdown has a limit of its own.
      this.startChild({ id, start, shutdown: Number.POSITIVE_INFINITY });
    }
  }
}
