// A store as a user sets it up. `options` are the Redis client's, or the NATS bucket's.
import { Kvm } from '@nats-io/kv';
import { connect } from '@nats-io/transport-node';
import { createClient } from '@redis/client';
import { natsStore, redisStore } from 'diameter-actors/sessions';

const RECONNECT_DELAY = 100;

export async function connectStore(kind, port, options = {}) {
  if (kind === 'redis') {
    const socket = { host: '127.0.0.1', port, reconnectStrategy: RECONNECT_DELAY };
    const client = createClient({ socket, ...options }).on('error', () => {});
    await client.connect();
    return { store: redisStore(client), client, close: () => client.destroy() };
  }
  const reconnection = { maxReconnectAttempts: -1, reconnectTimeWait: RECONNECT_DELAY };
  const connection = await connect({ servers: `127.0.0.1:${port}`, ...reconnection });
  const kv = await new Kvm(connection).create('sessions', options);
  return { store: natsStore(kv), kv, connection, close: () => connection.close() };
}
