import { DiameterError } from '../../dictionaries/error.js';
import type {
  Actor,
  ActorSystem,
  RestartIntensity,
  Supervisor,
  SupervisorMessage,
} from '../../supervision/index.js';
import type { Capabilities } from '../model/capabilities.js';
import type { EventBody, ServiceEvent } from '../model/events.js';
import type { TransportRef } from '../model/identity.js';
import type { MatchTransportOf, ServiceMessageOf } from '../model/messages.js';
import type { Restriction, Sequence, UntypedServiceOptions } from '../model/service-options.js';
import {
  DEFAULT_CALLBACK_TIMEOUT,
  DEFAULT_MAX_PENDING_CALLS,
  drainOf,
  sequenceOf,
} from '../model/settings.js';
import { invalid } from '../util/checks.js';
import { Deferred } from '../util/deferred.js';
import { type Log, quote } from '../util/log.js';
import { advertise } from './advertise.js';
import { Application } from './application.js';
import type { ClusterService } from './cluster-hooks.js';
import type { Connection } from './connection.js';
import type { Crashes } from './crashes.js';
import { FaultLog } from './fault-log.js';
import type { IdentifierSource, Identifiers } from './identifiers.js';
import type { NodeResources } from './node-resources.js';
import { Overload } from './overload.js';
import { PeerTable } from './peer-table.js';
import { PeerWaiters } from './peer-waiters.js';
import { checkTolerance } from './tolerance.js';
import type { TransportRuntime } from './transport-runtime.js';
import { WorkInHand } from './work-in-hand.js';

export type ServiceMessage = ServiceMessageOf<Connection>;
export type ServiceSupervisorMessage = SupervisorMessage | MatchTransportOf<TransportRuntime>;

/** What a service asks of the registry that holds it. */
export interface ServiceHost {
  readonly services: ReadonlyMap<string, ServiceRuntime>;
  publish(event: ServiceEvent): void;
  /** Gives undefined if the node has no cluster. */
  joinCluster(service: ServiceRuntime): ClusterService | undefined;
  /** The service has stopped, and its name is free. */
  forget(name: string): void;
}

/** Why and how a service is stopping. */
export interface Stop {
  /** As `disconnectCb` is told: `application` if the whole node is. */
  readonly reason: 'application' | 'service';
  /** The `drain` that `stop` was given. */
  readonly drain: number | undefined;
  /** Why the root supervisor gave up, if it did. */
  readonly failure?: Error | undefined;
}

/** What one service keeps from `startService` to `stopService`, through any restarts of its actors. */
export class ServiceRuntime implements NodeResources {
  readonly owner: object;
  readonly system: ActorSystem;
  readonly log: Log;
  readonly identifiers: Identifiers;
  readonly crashes: Crashes;
  readonly restarts: RestartIntensity;
  readonly applications: ReadonlyMap<string, Application>;
  readonly capabilities: Capabilities;
  readonly sequence: Sequence;
  /** Gives the Hop-by-Hop and End-to-End Identifiers of its `sequence`. */
  readonly identifierSource: IdentifierSource;
  readonly callbackTimeout: number;
  readonly maxPendingCalls: number;
  readonly countsTraffic: boolean;
  readonly cluster: ClusterService | undefined;
  readonly work: WorkInHand;
  readonly faults: FaultLog;
  readonly overload: Overload;
  readonly waiters: PeerWaiters;
  readonly started = new Deferred();
  readonly stopped = new Deferred();
  /** Tells the applications that have an actor that the service has stopped. */
  readonly lifetime = new AbortController();

  // Written by the registry, when the user asks.
  readonly transports = new Map<TransportRef, TransportRuntime>();
  phase: 'running' | 'stopping' | 'stopped' = 'running';
  stop: Stop | undefined = undefined;

  /** Written by the service actor, and by each shared peer for its own row. Requests read it directly, so no call waits in that mailbox. */
  readonly peers = new PeerTable();
  /** Written by handlers: whether the log has been told of a request that was served for another host. */
  servedOtherHost = false;

  // Each of these actors writes its own address here as it starts.
  supervisor: Actor<ServiceSupervisorMessage> | undefined = undefined;
  actor: Actor<ServiceMessage> | undefined = undefined;
  /** The parent of the request actors. */
  requests: Actor | undefined = undefined;
  /** The supervisor's children by id, for the placements, which start theirs on first use. */
  children: Pick<Supervisor, 'has' | 'child' | 'startChild'> | undefined = undefined;

  /** Whether its actors have ever been up. */
  announced = false;
  /** Whether an application's `actor` threw as the service started. It is then only waiting to be stopped. */
  refused = false;
  private finishing = false;

  constructor(
    node: NodeResources,
    private readonly host: ServiceHost,
    readonly name: string,
    readonly options: UntypedServiceOptions,
  ) {
    this.owner = node.owner;
    this.system = node.system;
    this.log = node.log.child({ service: name });
    this.identifiers = node.identifiers;
    this.crashes = node.crashes;
    this.restarts = node.restarts;
    this.work = new WorkInHand(node.system);
    this.faults = new FaultLog(this.log, node.system.clock);
    this.overload = new Overload(node.system, this.log);
    this.waiters = new PeerWaiters(node.system.clock);
    this.sequence = sequenceOf(options);
    this.identifierSource = node.identifiers.sourceFor(options.capabilities['Origin-Host'], this.sequence);
    this.callbackTimeout = options.callbackTimeout ?? DEFAULT_CALLBACK_TIMEOUT;
    this.maxPendingCalls = options.limits?.maxPendingCalls ?? DEFAULT_MAX_PENDING_CALLS;
    this.countsTraffic = options.trafficCounters ?? true;
    this.applications = new Map(
      Object.entries(options.applications).map(([alias, each]) => [
        alias,
        new Application(this, alias, each),
      ]),
    );
    this.capabilities = advertise(options.capabilities, [...this.applications.values()]);
    checkTolerance(options);
    this.cluster = host.joinCluster(this);
    for (const option of ['sharePeers', 'useSharedPeers'] as const) {
      if (options[option] && !this.cluster)
        invalid(`options.${option} needs a cluster: createDiameter({ cluster: nats({ servers }) })`);
    }
  }

  /** Every service of its node, itself included. */
  get siblings(): Iterable<ServiceRuntime> {
    return this.host.services.values();
  }

  /** Has the service actor note why a transport failed to connect, or lost a connection. */
  reportError({ ref }: TransportRuntime, why: string): void {
    this.actor?.send({ type: 'service.transportError', transport: ref, why });
  }

  /** Says `start`, the first time that the service's actors are up. */
  announce(): void {
    if (this.announced) return;
    this.announced = true;
    this.emit({ type: 'start' });
    this.started.resolve();
  }

  emit(body: EventBody): void {
    if (this.announced && this.phase !== 'stopped') this.host.publish({ ...body, service: this.name });
  }

  nextIdentifier(): number {
    return this.identifierSource.next();
  }

  /** Whether a second connection from one peer to this node is refused. Without a cluster this node has no name, so any list of names counts. */
  restrictsConnections(restriction = this.restriction()): boolean {
    if (typeof restriction !== 'object') return restriction !== false;
    return this.cluster ? restriction.includes(this.cluster.node) : restriction.length > 0;
  }

  /** `restrictConnections`. A function is asked anew each time. */
  restriction(): Restriction {
    const { restrictConnections = 'nodes' } = this.options;
    try {
      const restriction =
        typeof restrictConnections === 'function' ? restrictConnections() : restrictConnections;
      if (Array.isArray(restriction) || [false, 'node', 'nodes'].some((each) => each === restriction))
        return restriction;
      throw new TypeError("It must return false, 'node', 'nodes' or an array of node names");
    } catch (err) {
      this.log.error('A callback failed', { callback: 'restrictConnections', err });
      return 'nodes';
    }
  }

  stoppedError(code: 'stopped' | 'cancel'): DiameterError {
    const cause = this.stop?.failure;
    const why = cause ? `: ${cause.message}` : '';
    return new DiameterError(code, `Service ${quote(this.name)} has stopped${why}`, { cause });
  }

  beginStop(stop: Stop): void {
    const { drain } = stop;
    if (this.phase !== 'running') return;
    this.phase = 'stopping';
    this.stop = stop;
    const drains = [...this.transports.values()].map(({ settings }) => settings.drain);
    this.work.beginDrain(
      drain ?? drains.reduce((a, b) => Math.max(a, b), drains[0] ?? drainOf(this.options)),
    );
    for (const transport of this.transports.values()) if (transport.removed) transport.limitDrain(drain);
    this.waiters.cancelAll(() => this.stoppedError('cancel'));
  }

  /** Completes a removal or a stop, once the transport's actors have ended. */
  finishTransport(transport: TransportRuntime): void {
    this.transports.delete(transport.ref);
    transport.finish();
  }

  /** Completes a stop, once the service's actors have ended. */
  async finish(): Promise<void> {
    if (this.finishing) return this.stopped.promise;
    this.finishing = true;
    for (const transport of this.transports.values()) this.finishTransport(transport);
    await Promise.all([...this.applications.values()].map(({ state }) => state.drain()));
    this.started.reject(this.stoppedError('stopped'));
    this.phase = 'stopped';
    this.host.forget(this.name);
    this.lifetime.abort(this.stoppedError('stopped'));
    if (this.announced) this.host.publish({ type: 'stop', service: this.name });
    this.stopped.resolve();
  }
}
