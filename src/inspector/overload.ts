import type { ServiceRuntime } from '../../actors/state/service-runtime.js';
import type { Snapshot } from './protocol.js';

/** Over all services. Undefined until there is something to show, so that the page stays plain without overload. */
export function overloadOf(services: Iterable<ServiceRuntime>): Snapshot['overload'] {
  const total = { waitingTime: 0, shed: 0, limited: 0, reports: 0 };
  for (const service of services) {
    const { waitingTime, shed, limited, throttled, reports } = service.overload.info();
    total.waitingTime = Math.max(total.waitingTime, waitingTime);
    total.shed += shed;
    total.limited += limited + throttled;
    total.reports += reports.length;
  }
  return total.shed + total.limited + total.reports > 0 || total.waitingTime > 0 ? total : undefined;
}
