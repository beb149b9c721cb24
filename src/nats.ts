/** A cluster on NATS: `createDiameter({ cluster: nats({ servers }) })`. The server needs JetStream. */
import { hostname } from 'node:os';
import type { KV } from '@nats-io/kv';
import type { NatsConnection, NodeConnectionOptions } from '@nats-io/transport-node';
import {
  type Broker,
  type Cluster,
  DEFAULT_NODE_TIMEOUT,
  type Delivery,
  type Stored,
} from '../actors/cluster/broker.js';
import { integer, invalid, isRecord, mustBe, satisfying } from '../actors/util/checks.js';
import { isName } from '../actors/util/guards.js';
import { snapshot } from '../actors/util/snapshot.js';
import { messageOf } from '../dictionaries/error.js';
import { didYouMean } from '../dictionaries/suggest.js';
import { optionalPackages } from './optional-packages.js';

const load = optionalPackages('diameter-actors/nats', '@nats-io/transport-node @nats-io/kv');
const { connect } = load<typeof import('@nats-io/transport-node')>('@nats-io/transport-node');
const { Kvm } = load<typeof import('@nats-io/kv')>('@nats-io/kv');

/** The client's own reconnection would send what it had buffered, so the node does that itself. */
const RECONNECTION = [
  'maxReconnectAttempts',
  'reconnect',
  'reconnectDelayHandler',
  'reconnectJitter',
  'reconnectJitterTLS',
  'reconnectTimeWait',
  'waitOnFirstConnect',
] as const;

/** Options of {@link nats}: these, and the NATS client's, such as `servers`, `authenticator` and `tls`. */
export interface NatsOptions extends Omit<NodeConnectionOptions, (typeof RECONNECTION)[number] | 'noEcho'> {
  /** This node's name, unique in its cluster. Defaults to the host's name and the process id. */
  node?: string | undefined;
  /** Keeps clusters on one broker apart. It names the bucket, and begins every subject. Defaults to `diameter`. */
  namespace?: string | undefined;
  /**
   * Milliseconds until a silent node and its claims are forgotten. Defaults to 4000. It is the bucket's
   * TTL, so the node that creates the bucket decides for all.
   */
  nodeTimeout?: number | undefined;
  /** How many servers keep the bucket, if this node creates it. Defaults to 1; a NATS cluster needs 3. */
  replicas?: number | undefined;
}

/** Ours, then the client's. */
const KNOWN = `node namespace nodeTimeout replicas
  authenticator debug ignoreAuthErrorAbort ignoreClusterUpdates inboxPrefix maxPingOut name noAsyncTraces
  noRandomize pass pedantic pingInterval port resolve servers timeout tls token user verbose`.split(/\s+/);
const CONNECT_TIMEOUT = 5000;
/** JetStream's error codes for a failed compare-and-set. */
const WRONG_REVISION: readonly unknown[] = [10071, 10164];

/**
 * Nobody listens for the bucket: there is no JetStream, or the bucket is gone or has no leader. kv renames the
 * connection's "no responders" only if both use one copy of nats-core, and npm may install two.
 */
const isUnserved = (error: unknown): boolean =>
  isRecord(error) &&
  (error.name === 'JetStreamNotEnabled' ||
    (typeof error.isNoResponders === 'function' && error.isNoResponders() === true));

interface Bucket {
  readonly store: KV;
  readonly ttl: number;
}

function check(options: NatsOptions): void {
  if (!isRecord(options))
    mustBe('options', "an object, such as { servers: 'nats://127.0.0.1:4222' }", options);
  for (const key of RECONNECTION) {
    if (options[key] !== undefined)
      invalid(`options.${key} cannot be set: the node reconnects by itself, for ever`);
  }
  if (options.noEcho) invalid('options.noEcho cannot be set: a node must hear its own heartbeat');
  // The client ignores a mistyped option. One that is like no other may belong to a later release of it.
  for (const key of Object.keys(options)) {
    const hint = [...KNOWN, ...RECONNECTION, 'noEcho'].includes(key) ? '' : didYouMean(key, KNOWN);
    if (hint) invalid(`options has an unknown option ${JSON.stringify(key)}${hint}`);
  }
}

/** Describes this node's way into a cluster. It connects once it is given to `createDiameter`. */
export function nats(options: NatsOptions = {}): Cluster {
  check(options);
  const {
    node = `${hostname()}-${process.pid}`,
    namespace = 'diameter',
    nodeTimeout = DEFAULT_NODE_TIMEOUT,
    replicas = 1,
    ...given
  } = options;
  const client = snapshot(given);
  const isWord = (value: unknown): boolean => typeof value === 'string' && /^[\w-]{1,64}$/.test(value);
  satisfying('a name of 1 to 255 characters', isName)(node, 'options.node');
  satisfying('up to 64 letters, digits, _ and -', isWord)(namespace, 'options.namespace');
  integer(500, 3_600_000)(nodeTimeout, 'options.nodeTimeout');
  integer(1, 5)(replicas, 'options.replicas');

  async function open(connection: NatsConnection, ttl: number): Promise<Bucket> {
    // Reads go to the stream's leader: a follower's may be stale.
    const settings = { ttl, replicas, history: 1, storage: 'memory', allow_direct: false } as const;
    const store = await new Kvm(connection).create(namespace, settings);
    const status = await store.status();
    if (!(status.ttl > 0)) throw new Error('It exists without a TTL');
    return { store, ttl: status.ttl };
  }

  return {
    node,
    async connect(): Promise<Broker> {
      const connection = await connect({ name: node, timeout: CONNECT_TIMEOUT, ...client, reconnect: false });
      try {
        const bucket = await open(connection, nodeTimeout);
        return new NatsBroker(connection, `${namespace}.`, bucket, () => open(connection, bucket.ttl));
      } catch (cause) {
        connection.close().catch(() => {});
        const hint = isUnserved(cause) ? ' (it needs nats-server -js)' : '';
        throw new Error(`The key-value bucket ${namespace} cannot be used${hint}: ${messageOf(cause)}`, {
          cause,
        });
      }
    },
  };
}

class NatsBroker implements Broker {
  readonly ttl: number;
  readonly closed: Promise<unknown>;
  private readonly store: KV;
  private restoring = false;
  private fail: (cause: unknown) => void = () => {};

  constructor(
    private readonly connection: NatsConnection,
    private readonly prefix: string,
    { store, ttl }: Bucket,
    private readonly reopen: () => Promise<Bucket>,
  ) {
    this.store = store;
    this.ttl = ttl;
    this.closed = new Promise((resolve) => {
      this.fail = resolve;
      connection.closed().then(resolve, resolve);
    });
    this.heedErrors().catch(this.fail);
  }

  /** The server may announce a new limit at any time, and the client throws at what exceeds it. */
  get maxPayload(): number {
    return this.connection.info?.max_payload ?? 2 ** 20;
  }

  publish(subject: string, data: Uint8Array, replyTo?: string): void {
    const { connection, prefix } = this;
    if (connection.isClosed()) return;
    connection.publish(
      prefix + subject,
      data,
      replyTo === undefined ? undefined : { reply: prefix + replyTo },
    );
  }

  subscribe(subjects: string, deliver: Delivery): () => void {
    const { connection, prefix } = this;
    if (connection.isClosed()) return () => {};
    const subscription = connection.subscribe(`${prefix}${subjects}.*`, {
      callback: (error, message) => {
        if (error) return this.fail(error);
        const { subject, data, reply } = message;
        deliver(
          subject.slice(prefix.length),
          data,
          reply?.startsWith(prefix) ? reply.slice(prefix.length) : undefined,
        );
      },
    });
    return () => subscription.unsubscribe();
  }

  async get(key: string): Promise<Stored | undefined> {
    const entry = await this.store.get(key);
    return entry ? { value: entry.value, revision: entry.revision } : undefined;
  }

  async put(key: string, value: Uint8Array, expected?: number): Promise<number | undefined> {
    try {
      return await this.store.put(key, value, { previousSeq: expected });
    } catch (error) {
      if (isRecord(error) && WRONG_REVISION.includes(error.code)) return undefined;
      if (!isUnserved(error)) throw error;
      this.restore();
      throw new Error('No JetStream server answers for the bucket', { cause: error });
    }
  }

  close(): Promise<void> {
    return this.connection.close().catch(() => {});
  }

  /** Creates the bucket if it has gone. Another node may have done so with another TTL, which needs a new start. */
  private async restore(): Promise<void> {
    if (this.restoring) return;
    this.restoring = true;
    const bucket = await this.reopen().catch(() => undefined);
    this.restoring = false;
    if (bucket && bucket.ttl !== this.ttl) this.fail("The key-value bucket's TTL has changed");
  }

  /** A publish that the server's permissions forbid is reported nowhere else. */
  private async heedErrors(): Promise<void> {
    for await (const status of this.connection.status()) if (status.type === 'error') this.fail(status.error);
  }
}
