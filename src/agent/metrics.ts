/** The library's metrics and the agent's own, in Prometheus's format. Loading this needs prom-client. */
import { Counter, Gauge, Registry } from 'prom-client';
import type { Diameter } from '../index.js';
import { registerMetrics } from '../metrics.js';
import type { Routing } from './routing.js';

export interface Measured {
  readonly diameter: Diameter;
  readonly routing: Routing;
  readonly reloads: { readonly done: number; readonly refused: number };
}

type Sample = readonly [labels: Record<string, string>, value: number];

export function registryFor({ diameter, routing, reloads }: Measured): Registry {
  const registry = new Registry();
  registerMetrics(diameter, { registry });
  const counter = (name: string, help: string, labelNames: string[], samples: () => Sample[]) =>
    new Counter({
      name: `diameter_agent_${name}_total`,
      help,
      labelNames,
      registers: [registry],
      collect() {
        this.reset();
        for (const [labels, value] of samples()) this.inc(labels, value);
      },
    });
  const bindings = () => routing.affinity.statistics();
  counter('route_hits', 'Requests that each route took', ['route'], () =>
    routing.routes.all.map(({ name, hits }) => [{ route: name }, hits]),
  );
  counter('unrouted', 'Requests that matched no route', [], () => [[{}, routing.unrouted]]);
  counter('reloads', 'Times that the file was read again', ['outcome'], () =>
    Object.entries(reloads).map(([outcome, count]) => [{ outcome }, count]),
  );
  counter('binding_hits', 'Requests that found a binding', [], () => [[{}, bindings().found]]);
  counter('bindings_evicted', 'Bindings dropped to make room', [], () => [[{}, bindings().evicted]]);
  counter('store_failures', 'Times that the store failed or was too slow', [], () => [
    [{}, bindings().storeFailures],
  ]);
  new Gauge({
    name: 'diameter_agent_bindings',
    help: 'Bindings in the store',
    registers: [registry],
    collect() {
      this.set(bindings().bindings);
    },
  });
  return registry;
}
