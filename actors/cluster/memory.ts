import type { Clock } from '../../supervision/index.js';
import { type Checks, integer, shape, text } from '../util/checks.js';
import { Deferred } from '../util/deferred.js';
import { type Broker, type Cluster, DEFAULT_NODE_TIMEOUT, type Delivery, type Stored } from './broker.js';

/** Options of {@link memoryCluster}. */
export interface MemoryClusterOptions {
  /** As for `nats()`. Defaults to 4000. */
  nodeTimeout?: number | undefined;
  /** Bytes in one message. Defaults to NATS's 1 MiB. */
  maxPayload?: number | undefined;
}

/** A broker within the process, for nodes that share one clock, and the faults that a test can give it. */
export interface MemoryCluster {
  /** The `cluster` option for the node of this name. */
  node(name: string): Cluster;
  /** Ends every connection and loses the store, until `start`. */
  stop(): void;
  start(): void;
  /** Ends a node's connection and refuses new ones, until `restore`. To the others, it has crashed. */
  disconnect(name: string): void;
  /** Holds up all that a node sends and is sent, with no sign to anyone, until `restore`. */
  freeze(name: string): void;
  restore(name: string): void;
}

const checkOptions = shape({
  nodeTimeout: integer(500),
  maxPayload: integer(1024),
} satisfies Checks<MemoryClusterOptions>);

/** Makes a cluster that needs no broker, and runs on its nodes' clock. */
export function memoryCluster(options: MemoryClusterOptions = {}): MemoryCluster {
  checkOptions(options, 'options');
  return new Hub(options.nodeTimeout ?? DEFAULT_NODE_TIMEOUT, options.maxPayload ?? 2 ** 20);
}

const prefixOf = (subject: string): string => subject.slice(0, subject.lastIndexOf('.'));

class Hub implements MemoryCluster {
  readonly connections = new Set<MemoryBroker>();
  readonly faults = new Map<string, 'disconnected' | 'frozen'>();
  /** Oldest write first. */
  private readonly store = new Map<string, Stored & { expires: number }>();
  private revision = 0;
  private running = true;

  constructor(
    readonly ttl: number,
    readonly maxPayload: number,
  ) {}

  node(name: string): Cluster {
    text(name, 'name');
    const connect = async (clock: Clock): Promise<Broker> => {
      if (!this.running || this.faults.has(name)) throw new Error('The broker cannot be reached');
      return new MemoryBroker(this, name, clock);
    };
    return { node: name, connect };
  }

  stop(): void {
    this.running = false;
    this.store.clear();
    this.revision = 0;
    for (const connection of this.connections) connection.close();
  }

  start(): void {
    this.running = true;
  }

  disconnect(name: string): void {
    this.faults.set(name, 'disconnected');
    for (const connection of this.connections) if (connection.node === name) connection.close();
  }

  freeze(name: string): void {
    this.faults.set(name, 'frozen');
  }

  restore(name: string): void {
    this.faults.delete(name);
    for (const connection of this.connections) connection.flush();
  }

  route(subject: string, data: Uint8Array, replyTo: string | undefined): void {
    let heard = false;
    for (const connection of this.connections) heard = connection.deliver(subject, data, replyTo) || heard;
    if (!heard && replyTo !== undefined) this.route(replyTo, new Uint8Array(), undefined);
  }

  read(now: number): ReadonlyMap<string, Stored> {
    for (const [key, { expires }] of this.store) {
      if (expires > now) break;
      this.store.delete(key);
    }
    return this.store;
  }

  write(key: string, value: Uint8Array, expected: number | undefined, now: number): number | undefined {
    if (expected !== undefined && expected !== (this.read(now).get(key)?.revision ?? 0)) return undefined;
    this.store.delete(key);
    this.store.set(key, { value, revision: ++this.revision, expires: now + this.ttl });
    return this.revision;
  }
}

class MemoryBroker implements Broker {
  readonly ttl: number;
  readonly maxPayload: number;
  readonly closed: Promise<void>;
  private readonly ended = new Deferred();
  private readonly subscriptions = new Set<{ prefix: string; deliver: Delivery }>();
  private readonly unanswered = new Set<(error: Error) => void>();
  /** What is on the wire, in either direction. */
  private inFlight: (() => void)[] = [];

  constructor(
    private readonly hub: Hub,
    readonly node: string,
    private readonly clock: Clock,
  ) {
    this.ttl = hub.ttl;
    this.maxPayload = hub.maxPayload;
    this.closed = this.ended.promise;
    hub.connections.add(this);
  }

  publish(subject: string, data: Uint8Array, replyTo?: string): void {
    if (data.length > this.maxPayload) throw new RangeError('The message is larger than maxPayload');
    this.carry(() => this.hub.route(subject, data, replyTo));
  }

  subscribe(prefix: string, deliver: Delivery): () => void {
    const subscription = { prefix, deliver };
    this.subscriptions.add(subscription);
    return () => void this.subscriptions.delete(subscription);
  }

  get(key: string): Promise<Stored | undefined> {
    return this.ask(() => this.hub.read(this.clock.now()).get(key));
  }

  put(key: string, value: Uint8Array, expected?: number): Promise<number | undefined> {
    if (value.length > this.maxPayload)
      return Promise.reject(new RangeError('The value is larger than maxPayload'));
    return this.ask(() => this.hub.write(key, value, expected, this.clock.now()));
  }

  async close(): Promise<void> {
    this.hub.connections.delete(this);
    this.inFlight = [];
    for (const reject of this.unanswered) reject(new Error('The connection closed'));
    this.unanswered.clear();
    this.ended.resolve();
  }

  deliver(subject: string, data: Uint8Array, replyTo: string | undefined): boolean {
    const prefix = prefixOf(subject);
    const matching = [...this.subscriptions].filter((each) => each.prefix === prefix);
    for (const each of matching)
      this.carry(() => this.subscriptions.has(each) && each.deliver(subject, data, replyTo));
    return matching.length > 0;
  }

  flush(): void {
    this.clock.defer(() => {
      if (!this.hub.faults.has(this.node)) for (const step of this.inFlight.splice(0)) step();
    });
  }

  private carry(step: () => void): void {
    if (this.hub.connections.has(this) && this.inFlight.push(step) === 1) this.flush();
  }

  private ask<T>(work: () => T): Promise<T> {
    return new Promise((resolve, reject) => {
      if (!this.hub.connections.has(this)) throw new Error('The connection closed');
      this.unanswered.add(reject);
      this.carry(() => {
        const result = work();
        this.carry(() => {
          this.unanswered.delete(reject);
          resolve(result);
        });
      });
    });
  }
}
