import { type Logger, pino } from 'pino';
import type { Cluster } from '../actors/cluster/broker.js';
import { NodeCluster } from '../actors/cluster/node-cluster.js';
import type { StopOptions } from '../actors/model/disconnect-options.js';
import type { ServiceEvent, ServiceListener } from '../actors/model/events.js';
import type { Peer, TransportRef } from '../actors/model/identity.js';
import type { TransportOptions } from '../actors/model/transport-options.js';
import { DiameterNode } from '../actors/node/node.js';
import type { ServiceRuntime } from '../actors/state/service-runtime.js';
import {
  type Check,
  type Checks,
  callable,
  integer,
  isRecord,
  milliseconds,
  satisfying,
  shape,
  text,
} from '../actors/util/checks.js';
import { quote } from '../actors/util/log.js';
import { overlay } from '../actors/util/merge.js';
import { stderr } from '../actors/util/stderr.js';
import { DiameterError } from '../dictionaries/error.js';
import { didYouMean } from '../dictionaries/suggest.js';
import type { Clock } from '../supervision/clock.js';
import type { RestartIntensity } from '../supervision/restart-budget.js';
import type { Dictionaries } from './application-types.js';
import { Debug } from './debug/debug.js';
import { type EventOptions, EventStream } from './event-stream.js';
import type { CallResults, DecodeFormat, InferredOptions, Shaped, StrictArities } from './inference.js';
import {
  type ConnectionInfo,
  connectionsOf,
  type InfoQuery,
  type ServiceInfo,
  serviceInfo,
  type WatchdogInfo,
  watchdogsOf,
} from './info.js';
import { drainIn } from './options/call.js';
import { copyServiceOptions, copyTransportOptions } from './options/copies.js';
import { checkServiceOptions } from './options/service.js';
import { checkTransportOptions } from './options/transport.js';
import { removeTransports, type TransportPredicate } from './remove-transport.js';
import { Service } from './service.js';

/** Options of {@link createDiameter}. */
export interface DiameterOptions {
  /** By default, warnings and errors go to stderr. */
  logger?: Logger | undefined;
  /** The source of all time. `diameter-actors/testing` has a virtual one. */
  clock?: Clock | undefined;
  /** Joins other nodes, through `nats()` from `diameter-actors/nats`. A single process needs none. */
  cluster?: Cluster | undefined;
  /** Gives numbers in [0, 1), for jitter and identifiers. Defaults to `Math.random`. */
  random?: (() => number) | undefined;
  /** How many restarts each supervisor tolerates before it gives up. Defaults to 10 in 5000 ms. */
  restarts?: Partial<RestartIntensity> | undefined;
  /** An actor with more messages than this waiting crashes. Defaults to 1,000,000. */
  maxMailbox?: number | undefined;
}

const having = (what: string, ...methods: string[]): Check =>
  satisfying(
    what,
    (value) => isRecord(value) && methods.every((method) => typeof value[method] === 'function'),
  );

const checkOptions = shape({
  logger: having('a pino logger', 'child', 'info', 'warn', 'error'),
  clock: having('a clock', 'now', 'wallTime', 'setTimer', 'defer'),
  cluster: having("a cluster, such as nats({ servers }) from 'diameter-actors/nats'", 'connect'),
  random: callable,
  restarts: shape({ intensity: integer(0), period: milliseconds }),
  maxMailbox: integer(1),
} satisfies Checks<DiameterOptions>);

/** Starts a node: the root of an actor tree, with no services yet. A process can have many. */
export function createDiameter(options: DiameterOptions = {}): Diameter {
  checkOptions(options, 'options');
  return new Diameter(options);
}

/** A node, as made by {@link createDiameter}. */
export class Diameter implements AsyncDisposable {
  /** The live actor tree. */
  readonly debug: Debug;
  readonly #node: DiameterNode;
  readonly #handles = new WeakMap<ServiceRuntime, Service>();

  /** @internal */
  constructor({ logger, clock, cluster, random, maxMailbox, restarts }: DiameterOptions) {
    this.#node = new DiameterNode({
      owner: this,
      logger: logger ?? pino({ name: 'diameter', level: 'warn' }, stderr),
      clock,
      cluster: cluster && ((node) => new NodeCluster(node, cluster)),
      random,
      maxMailbox,
      restarts: overlay({ intensity: 10, period: 5000 }, restarts),
    });
    this.debug = new Debug(this.#node);
  }

  /** Resolves once the service runs, and any listeners added beforehand are listening. */
  startService<
    Dicts extends Dictionaries,
    States,
    Given,
    Format extends DecodeFormat = 'object',
    Strings extends boolean = true,
    Arities extends StrictArities = true,
  >(
    name: string,
    options: InferredOptions<Dicts, States, Given, Format, Strings, Arities>,
  ): Promise<Service<Shaped<Dicts, Format, Strings, Arities>, CallResults<Given>>>;
  async startService(name: string, options: unknown): Promise<unknown> {
    text(name, 'name');
    checkServiceOptions(options);
    const { registry } = this.#node;
    const handle = (): Service | undefined => {
      const runtime = registry.services.get(name);
      return runtime && this.#handleOf(runtime);
    };
    return this.#handleOf(await registry.startService(name, copyServiceOptions(options, handle)));
  }

  /** As `service.stop`. */
  async stopService(name: string, options?: StopOptions): Promise<void> {
    const { registry } = this.#node;
    const service = registry.services.get(name);
    if (service) return registry.stopService(service, drainIn(options));
    throw new DiameterError(
      'stopped',
      `No service ${quote(String(name))} is running${didYouMean(String(name), this.services())}`,
    );
  }

  /** The names of the running services. */
  services(): string[] {
    return this.#running(undefined).map(({ name }) => name);
  }

  /** A running service, without the types that `startService` gave it. */
  service(name: string): Service | undefined {
    return this.#running(name).map((service) => this.#handleOf(service))[0];
  }

  /** As `service.addTransport`. If the service is not running, the transport starts when it does. */
  async addTransport(name: string, options: TransportOptions): Promise<TransportRef> {
    text(name, 'name');
    checkTransportOptions(options);
    return this.#node.registry.addTransport(name, options, copyTransportOptions(options));
  }

  /** As `service.removeTransport`, whether or not the service is running. */
  removeTransport(
    name: string,
    predicate: TransportPredicate,
    options?: StopOptions,
  ): Promise<TransportRef[]> {
    return removeTransports(this.#node.registry, name, predicate, options);
  }

  /** As `service.subscribe`. The service need not be running, so this can see `start`. */
  subscribe(name: string, listener: ServiceListener): () => void {
    text(name, 'name');
    callable(listener, 'listener');
    this.#node.registry.subscribe(name, listener);
    return () => this.unsubscribe(name, listener);
  }

  unsubscribe(name: string, listener: ServiceListener): void {
    this.#node.registry.unsubscribe(name, listener);
  }

  /** As `service.events`. The service need not be running. */
  events(name: string, options: EventOptions = {}): AsyncIterableIterator<ServiceEvent> {
    text(name, 'name');
    const over = this.#node.phase !== 'running' && !this.#node.registry.services.has(name);
    return new EventStream(this.#node, name, options, over);
  }

  /** As `service.info`. Undefined if the service is not running. */
  serviceInfo(name: string): ServiceInfo | undefined;
  serviceInfo<Item extends keyof ServiceInfo>(name: string, item: Item): ServiceInfo[Item] | undefined;
  serviceInfo<Item extends keyof ServiceInfo>(
    name: string,
    items: readonly Item[],
  ): Pick<ServiceInfo, Item> | undefined;
  serviceInfo(name: string, peer: Peer): ConnectionInfo | undefined;
  serviceInfo(name: string, query?: InfoQuery): unknown {
    const service = this.#node.registry.services.get(name);
    return service && serviceInfo(service, query);
  }

  /** The connections of one service, or of all. */
  whichConnections(name?: string): ConnectionInfo[] {
    return this.#running(name).flatMap(connectionsOf);
  }

  /** The transports configured for one service, or for all, running or not. */
  whichTransports(name?: string): TransportRef[] {
    const { registry } = this.#node;
    return name === undefined ? [...registry.transports.keys()] : registry.transportsOf(name);
  }

  /** The watchdogs of one service, or of all. */
  whichWatchdogs(name?: string): WatchdogInfo[] {
    return this.#running(name).flatMap(watchdogsOf);
  }

  /** A new Session-Id that begins with this Origin-Host (RFC 6733 8.8). */
  sessionId(originHost: string): string {
    text(originHost, 'originHost');
    return this.#node.identifiers.sessionId(originHost);
  }

  /** A value for Origin-State-Id: when this node started, in seconds since 1968-01-20T03:14:08Z. */
  originStateId(): number {
    return this.#node.identifiers.originStateId;
  }

  /** Stops every service, as `service.stop` does. Afterwards nothing keeps the process alive. */
  async stop(options?: StopOptions): Promise<void> {
    return this.#node.stop(drainIn(options));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  #running(name: string | undefined): ServiceRuntime[] {
    return [...this.#node.registry.services.values()].filter(
      (each) => each.phase === 'running' && each.name === (name ?? each.name),
    );
  }

  #handleOf(runtime: ServiceRuntime): Service {
    const handle = this.#handles.get(runtime) ?? new Service(runtime, this.#node);
    this.#handles.set(runtime, handle);
    return handle;
  }
}
