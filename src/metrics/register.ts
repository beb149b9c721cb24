import type { Registry, RegistryContentType } from 'prom-client';
import { onRequestEnd } from '../../actors/traffic/tracing.js';
import { type Checks, integer, invalid, isRecord, satisfying, shape } from '../../actors/util/checks.js';
import { overlay } from '../../actors/util/merge.js';
import { Debug } from '../debug/debug.js';
import type { Diameter } from '../diameter.js';
import { type InstrumentSettings, Instruments } from './instruments.js';
import { promClient } from './prom-client.js';

/** Options of {@link registerMetrics}. */
export interface MetricsOptions {
  /** Defaults to prom-client's global registry. */
  registry?: Registry<RegistryContentType> | undefined;
  /** Begins each metric's name. Defaults to `diameter_`. */
  prefix?: string | undefined;
  /** How many peers get a label of their own. Later ones share `other`. Defaults to 100. */
  maxPeers?: number | undefined;
  /** The latency histogram's upper bounds, in seconds. By default they run from 0.0005 to 10. */
  buckets?: readonly number[] | undefined;
}

/** A node's metrics, which stay registered until the node stops. */
export interface Metrics {
  /** Its `metrics()` gives the text to serve to Prometheus. */
  readonly registry: Registry<RegistryContentType>;
  /** Stops measuring, and takes the metrics out of the registry. */
  close(): void;
}

const DEFAULTS: InstrumentSettings = {
  prefix: 'diameter_',
  maxPeers: 100,
  buckets: [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10],
};

const isAscending = (value: unknown): boolean =>
  Array.isArray(value) &&
  value.length > 0 &&
  value.every((bound, index) => Number.isFinite(bound) && bound > (value[index - 1] ?? 0));

const checkOptions = shape({
  registry: satisfying('a prom-client Registry', (value) => isRecord(value) && 'registerMetric' in value),
  prefix: satisfying(
    'the start of a metric name: letters, digits and underscores',
    (value) => typeof value === 'string' && /^(?!\d)\w*$/.test(value),
  ),
  maxPeers: integer(0),
  buckets: satisfying('an array of seconds in ascending order', isAscending),
} satisfies Checks<MetricsOptions>);

/** Starts measuring a node's messages, latency, pending requests, watchdogs, sessions and restarts. */
export function registerMetrics(diameter: Diameter, options: MetricsOptions = {}): Metrics {
  const node = Debug.nodeOf(diameter);
  checkOptions(options, 'options');
  node.checkRunning();
  const { registry = promClient.register, ...settings } = options;
  const instruments = new Instruments(diameter, node, overlay(DEFAULTS, settings));
  for (const name of instruments.all.keys()) {
    if (registry.getSingleMetric(name))
      invalid(`The registry already has ${name}. Give each node its own options.registry or options.prefix`);
  }
  for (const metric of instruments.all.values()) registry.registerMetric(metric);
  const unobserve = node.system.observe(instruments);
  const unsubscribe = onRequestEnd(diameter, (trace) => instruments.requestEnded(trace));
  const close = (): void => {
    if (!node.onStopped.delete(close)) return;
    unobserve();
    unsubscribe();
    for (const name of instruments.all.keys()) registry.removeSingleMetric(name);
  };
  node.onStopped.add(close);
  return { registry, close };
}
