/** Redis and NATS as keepers of sessions, each for the length of one test. */
import { onTestFinished } from 'vitest';
import { folder } from '../support/files.js';
import { freePort, start } from '../support/processes.js';
import { connectStore } from './store-clients.js';
import { startBroker } from './support.js';

export const STORES = ['redis', 'nats'] as const;

async function startRedis(port: number, dir: string) {
  const durable = ['--save', '', '--appendonly', 'yes', '--dir', dir];
  const server = start('redis-server', ['--bind', '127.0.0.1', '--port', port, ...durable]);
  await server.line(/Ready to accept connections/);
  return server;
}

/** `restart` keeps the data. `connect` gives a store on a connection of its own. */
export async function startStore(kind: (typeof STORES)[number]) {
  const port = await freePort();
  const dir = folder()();
  const launch = () => (kind === 'redis' ? startRedis(port, dir) : startBroker(['-js', '-sd', dir], port));
  let server = await launch();
  return {
    port,
    stop: () => server.stop('SIGTERM'),
    async restart() {
      server = await launch();
    },
    async connect(options = {}) {
      const connected = await connectStore(kind, port, options);
      onTestFinished(connected.close);
      return connected;
    },
  };
}
