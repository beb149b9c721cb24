/** Services keep their own figures of overload, which a scrape reads. */
import type { Counter, Gauge } from 'prom-client';
import type { DiameterNode } from '../../actors/node/node.js';
import type { ServiceRuntime } from '../../actors/state/service-runtime.js';

const CAUSES = ['shed', 'limited', 'throttled'] as const;

export function collectWaitingTime({ registry }: DiameterNode, gauge: Gauge): void {
  gauge.reset();
  for (const { name, overload } of registry.services.values())
    gauge.set({ service: name }, overload.info().waitingTime / 1000);
}

/** Hosts and realms are not labels, since a peer could name any number of them. */
export function collectReports({ registry }: DiameterNode, gauge: Gauge): void {
  gauge.reset();
  for (const { name, overload } of registry.services.values()) {
    const { reports } = overload.info();
    for (const direction of ['sent', 'received'])
      gauge.set({ service: name, direction }, reports.filter((each) => each.direction === direction).length);
  }
}

/** Gives a function that adds what is new since its last call. It reads a service once more after that has stopped. */
export function refusalCollector({ registry }: DiameterNode): (counter: Counter) => void {
  let exported = new Map<ServiceRuntime, Record<(typeof CAUSES)[number], number>>();
  return (counter) => {
    const earlier = exported;
    exported = new Map();
    for (const service of new Set([...earlier.keys(), ...registry.services.values()])) {
      const totals = service.overload.info();
      for (const cause of CAUSES)
        counter.inc({ service: service.name, cause }, totals[cause] - (earlier.get(service)?.[cause] ?? 0));
      if (service.phase !== 'stopped') exported.set(service, totals);
    }
  };
}
