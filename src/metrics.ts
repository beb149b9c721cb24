/** Prometheus metrics for a node: {@link registerMetrics}. Needs the `prom-client` package. */
export { type Metrics, type MetricsOptions, registerMetrics } from './metrics/register.js';
