/** Readiness and metrics over HTTP, and the inspector. */
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { createRequire } from 'node:module';
import { isIPv6 } from 'node:net';
import type { Registry } from 'prom-client';
import { type Place, reasonOf } from './file/faults.js';
import type { AgentFile } from './file/schema.js';
import type { Measured } from './metrics.js';

const DEFAULT = { host: '127.0.0.1', port: 9868 };
const MOST_CONNECTIONS = 64;
const IDLE_LIMIT = 10_000;
const NO_PROM_CLIENT =
  'metrics need the package prom-client; run "npm install prom-client" and start the agent again';

interface Monitored extends Measured {
  readonly ready: boolean;
}

export const showAddress = ({ address, port }: { address: string; port?: number | undefined }): string =>
  `${isIPv6(address) ? `[${address}]` : address}:${port}`;

function hasPromClient(): boolean {
  try {
    return Boolean(createRequire(import.meta.url).resolve('prom-client'));
  } catch {
    return false;
  }
}

function httpServer(agent: Monitored, hasMetrics: boolean): Server {
  let registry: Promise<Registry> | undefined;
  async function answer(path: string): Promise<[status: number, body: string, type?: string]> {
    if (path === '/ready') return agent.ready ? [200, 'ready\n'] : [503, 'not ready\n'];
    if (path !== '/metrics') return [404, 'There are /ready and /metrics\n'];
    if (!hasMetrics) return [501, `The ${NO_PROM_CLIENT}\n`];
    // Timing each request has a cost, so it begins with the first scrape. The counts are from the start.
    registry ??= import('./metrics.js').then(({ registryFor }) => registryFor(agent));
    const loaded = await registry;
    return [200, await loaded.metrics(), loaded.contentType];
  }
  const server = createServer(async ({ url = '' }, response) => {
    const [status, body, type = 'text/plain; charset=utf-8'] = await answer(url.replace(/\?.*/s, '')).catch(
      (thrown: unknown) => [500, `${reasonOf(thrown)}\n`] as const,
    );
    response.writeHead(status, { 'Content-Type': type }).end(body);
  });
  server.maxConnections = MOST_CONNECTIONS;
  server.timeout = IDLE_LIMIT;
  return server;
}

export class Monitor {
  #server: Server | undefined;

  /** Gives the lines that say where each thing is. A port that cannot be had is reported at its place. */
  async start(
    agent: Monitored,
    { http, inspector = true }: NonNullable<AgentFile['monitor']>,
    place: Place,
  ): Promise<string[]> {
    const lines: string[] = [];
    const refuse = (key: string) => (thrown: unknown) =>
      place.at(key).report(`${reasonOf(thrown)}; give a port that is free, or false`);
    if (http !== false) {
      const hasMetrics = hasPromClient();
      const server = httpServer(agent, hasMetrics);
      const listen = (host: string, port: number) => once(server.listen({ host, port }), 'listening');
      if (http) await listen(http.host, http.port ?? DEFAULT.port).catch(refuse('http'));
      // A second agent on the machine must start without being told another port.
      else await listen(DEFAULT.host, DEFAULT.port).catch(() => listen(DEFAULT.host, 0));
      // A failed accept leaves the server listening.
      this.#server = server.on('error', () => {});
      const bound = server.address();
      if (!bound || typeof bound === 'string') return lines;
      const url = `http://${showAddress(bound)}`;
      lines.push(`readiness at ${url}/ready`, hasMetrics ? `metrics at ${url}/metrics` : NO_PROM_CLIENT);
    }
    if (inspector !== false) {
      const { serveInspector } = await import('../inspector.js');
      const port = inspector === true ? 0 : inspector;
      const served = await serveInspector(agent.diameter, { port }).catch(refuse('inspector'));
      if (served) lines.push(`inspector at ${served.url}`);
    }
    return lines;
  }

  /** The inspector closes with its node. */
  close(): void {
    this.#server?.close();
    this.#server?.closeAllConnections();
  }
}
