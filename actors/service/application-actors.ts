/** The actors that applications bring with them, through their `actor` option. */
import { setMaxListeners } from 'node:events';
import { type Behaviour, type ChildSpec, type Message, Supervisor } from '../../supervision/index.js';
import type { Application } from '../state/application.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { isRecord, mustBe } from '../util/checks.js';

function behaviourOf(service: ServiceRuntime, { alias, options }: Application): Behaviour<Message> {
  const { name, log, lifetime } = service;
  try {
    const context = { service: name, alias, options: service.options, log, signal: lifetime.signal };
    const behaviour = options.actor?.(context);
    if (isRecord(behaviour) && typeof behaviour.receive === 'function') return behaviour;
    return mustBe(`What options.applications.${alias}.actor returns`, 'a behaviour', behaviour);
  } catch (error) {
    if (service.announced) throw error;
    // A mistake in the options is for `startService` to report. Restarts would only repeat it.
    service.refused = true;
    service.started.reject(error);
    return { kind: 'application', name: alias, receive() {} };
  }
}

/**
 * Their supervisor, if there are any. It comes before `requests` and the transports, so it outlives a drain, and
 * is left alone when those restart.
 */
export function applicationsChild(service: ServiceRuntime): ChildSpec[] {
  const children = [...service.applications.values()]
    .filter(({ options }) => options.actor)
    .map((application) => ({ id: application.alias, start: () => behaviourOf(service, application) }));
  if (children.length === 0) return [];
  // Each of any number of applications may listen.
  setMaxListeners(0, service.lifetime.signal);
  const start = (): Supervisor => new Supervisor({ name: 'applications', ...service.restarts, children });
  return [{ id: 'applications', start, shutdown: Number.POSITIVE_INFINITY }];
}
