/** What several agents have in common: the store of their bindings, and their cluster. */
import { createRequire } from 'node:module';
import type { Cluster } from '../index.js';
import type { SessionStore } from '../sessions.js';
import { readPem } from './certificates.js';
import { type Place, reasonOf } from './file/faults.js';
import type { AgentFile } from './file/schema.js';

type StoreEntry = NonNullable<AgentFile['store']>;
type NatsEntry = Pick<StoreEntry, 'nats' | 'user' | 'pass' | 'token'>;

export interface OpenStore {
  readonly store: SessionStore;
  close(): unknown;
}

export interface Sharing {
  /** Gives nothing for a store in memory. `say` hears when the store is lost, and when it is back. */
  openStore(say: (line: string) => void): Promise<OpenStore | undefined>;
  cluster(): Promise<Cluster | undefined>;
}

const DEFAULT_NAME = 'diameter-agent';
const RECONNECT_DELAY = 500;
const NATS_PACKAGES = ['@nats-io/transport-node', '@nats-io/kv'];

function requireInstalled(packages: readonly string[], place: Place): void {
  try {
    for (const name of packages) createRequire(import.meta.url).resolve(name);
  } catch {
    place.reportKey(`it needs a package that is not installed; run: npm install ${packages.join(' ')}`);
  }
}

const natsOptions = ({ nats = [], user, pass, token }: NatsEntry, ca: string | undefined) => ({
  servers: nats,
  ...(user !== undefined && { user }),
  ...(pass !== undefined && { pass }),
  ...(token !== undefined && { token }),
  ...(ca !== undefined && { tls: { ca } }),
});

async function openRedis(
  url: string,
  name: string,
  ca: string | undefined,
  say: (line: string) => void,
): Promise<OpenStore> {
  const [{ createClient }, { redisStore }] = await Promise.all([
    import('@redis/client'),
    import('../sessions.js'),
  ]);
  let state: 'starting' | 'up' | 'lost' = 'starting';
  // A store that cannot be reached at the start is more likely a slip than an outage.
  const reconnectStrategy = (_: number, cause: Error) => (state === 'starting' ? cause : RECONNECT_DELAY);
  const client = createClient({
    url,
    socket: ca ? { reconnectStrategy, tls: true, ca } : { reconnectStrategy },
  });
  client.on('error', (error) => {
    if (state !== 'up' || client.isReady) return;
    state = 'lost';
    say(`the store is lost: ${reasonOf(error)}`);
  });
  client.on('ready', () => {
    if (state === 'lost') say('the store is back');
    state = 'up';
  });
  await client.connect();
  return { store: redisStore(client, { prefix: `${name}:` }), close: () => client.destroy() };
}

async function openNats(
  entry: StoreEntry,
  ca: string | undefined,
  say: (line: string) => void,
): Promise<OpenStore> {
  const [{ connect }, { Kvm }, { natsStore }] = await Promise.all([
    import('@nats-io/transport-node'),
    import('@nats-io/kv'),
    import('../sessions.js'),
  ]);
  const { name = DEFAULT_NAME, replicas = 1 } = entry;
  const reconnection = { maxReconnectAttempts: -1, reconnectTimeWait: RECONNECT_DELAY };
  const connection = await connect({ ...natsOptions(entry, ca), ...reconnection });
  void (async () => {
    for await (const { type } of connection.status()) {
      if (type === 'disconnect') say('the store is lost');
      if (type === 'reconnect') say('the store is back');
    }
  })();
  try {
    const bucket = await new Kvm(connection).create(name, { replicas, allow_direct: false });
    return { store: natsStore(bucket), close: () => connection.close() };
  } catch (thrown) {
    await connection.close();
    throw thrown;
  }
}

function checkStore(store: StoreEntry, place: Place): void {
  if (!store.redis === !store.nats) {
    place.reportKey('it needs one place to keep bindings; give either redis or nats');
    return;
  }
  requireInstalled(store.redis ? ['@redis/client'] : NATS_PACKAGES, place.at(store.redis ? 'redis' : 'nats'));
  for (const key of ['user', 'pass', 'token', 'replicas'] as const)
    if (store.redis && store[key] !== undefined)
      place.at(key).reportKey("it is for NATS; remove it, and put Redis's user and password in its URL");
  if (store.ca && store.redis?.startsWith('redis:'))
    place.at('ca').reportKey('it needs TLS; begin the URL with rediss://');
}

export function sharingOf({ store, cluster }: AgentFile, folder: string, root: Place): Sharing {
  if (store) checkStore(store, root.at('store'));
  if (cluster) requireInstalled(NATS_PACKAGES, root.at('cluster'));
  const storeCa = store?.ca && readPem(folder, store.ca, root.at('store', 'ca'));
  const clusterCa = cluster?.ca && readPem(folder, cluster.ca, root.at('cluster', 'ca'));
  return {
    async openStore(say) {
      if (store?.redis) return openRedis(store.redis, store.name ?? DEFAULT_NAME, storeCa, say);
      return store && openNats(store, storeCa, say);
    },
    async cluster() {
      if (!cluster) return undefined;
      const { number, name: namespace, replicas } = cluster;
      const { nats } = await import('../nats.js');
      return nats({ ...natsOptions(cluster, clusterCa), node: `agent-${number}`, namespace, replicas });
    },
  };
}
