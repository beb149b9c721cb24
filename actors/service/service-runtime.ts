import { DiameterError } from '../../dictionaries/error.js';
import type { Actor } from '../../supervision/index.js';
import { invalid } from '../checks.js';
import type { ClusterService } from '../cluster/hooks.js';
import { Deferred } from '../deferred.js';
import type { EventBody } from '../events.js';
import { FaultLog } from '../fault-log.js';
import type { IdentifierSource } from '../identifiers.js';
import type { Capabilities, TransportRef } from '../identity.js';
import { type Log, quote } from '../log.js';
import type { DiameterNode } from '../node/node.js';
import type { Restriction, Sequence, UntypedServiceOptions } from '../options.js';
import { advertise } from '../peer/capabilities.js';
import { placementIn } from '../placement/placement.js';
import { DEFAULT_CALLBACK_TIMEOUT, DEFAULT_MAX_PENDING_CALLS, drainOf, sequenceOf } from '../settings.js';
import { Application } from './application.js';
import { PeerTable } from './peer-table.js';
import { PeerWaiters } from './peer-waiters.js';
import type { ServiceMessage } from './service.js';
import type { ServiceSupervisor } from './service-supervisor.js';
import { checkTolerance } from './tolerance.js';
import type { TransportRuntime } from './transport-runtime.js';
import { WorkInHand } from './work-in-hand.js';

/** What one service keeps from `startService` to `stopService`, through any restarts of its actors. */
export class ServiceRuntime {
  readonly log: Log;
  readonly applications: ReadonlyMap<string, Application>;
  readonly capabilities: Capabilities;
  readonly sequence: Sequence;
  readonly callbackTimeout: number;
  readonly maxPendingCalls: number;
  readonly countsTraffic: boolean;
  readonly cluster: ClusterService | undefined;
  readonly transports = new Map<TransportRef, TransportRuntime>();
  /** Written only by the service actor. Requests read it directly, so no call waits in that mailbox. */
  readonly peers = new PeerTable();
  readonly waiters: PeerWaiters = new PeerWaiters(this);
  readonly started = new Deferred();
  readonly stopped = new Deferred();
  phase: 'running' | 'stopping' | 'stopped' = 'running';
  readonly work: WorkInHand;
  readonly faults: FaultLog;
  /** The `drain` that `stop` was given. */
  stopDrain: number | undefined;
  /** Whether the log has been told of a request that was served for another host. */
  servedOtherHost = false;
  supervisor: ServiceSupervisor | undefined;
  actor: Actor<ServiceMessage> | undefined;
  /** The parent of the request actors. */
  requests: Actor | undefined;
  readonly identifiers: IdentifierSource;
  private announced = false;
  private finishing = false;

  constructor(
    readonly node: DiameterNode,
    readonly name: string,
    readonly options: UntypedServiceOptions,
  ) {
    this.log = node.log.child({ service: name });
    this.work = new WorkInHand(node.system);
    this.faults = new FaultLog(this.log, node.system.clock);
    this.sequence = sequenceOf(options);
    this.identifiers = node.identifiers.sourceFor(options.capabilities['Origin-Host'], this.sequence);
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
    this.cluster = node.cluster?.join(this);
    for (const option of ['sharePeers', 'useSharedPeers'] as const) {
      if (options[option] && !this.cluster)
        invalid(`options.${option} needs a cluster: createDiameter({ cluster: nats({ servers }) })`);
    }
    placementIn(options.spawnOpt)?.check(this);
  }

  /** Says `start`, the first time that the service's actors are up. */
  announce(): void {
    if (this.announced) return;
    this.announced = true;
    this.emit({ type: 'start' });
    this.started.resolve();
  }

  emit(body: EventBody): void {
    if (this.announced && this.phase !== 'stopped')
      this.node.registry.publish({ ...body, service: this.name });
  }

  nextIdentifier(): number {
    return this.identifiers.next();
  }

  /** Whether a second connection from one peer to this node is refused. Alone, it answers to any name. */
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
    const cause = this.node.failure;
    const why = cause ? `: ${cause.message}` : '';
    return new DiameterError(code, `Service ${quote(this.name)} has stopped${why}`, { cause });
  }

  beginStop(drain: number | undefined): void {
    if (this.phase !== 'running') return;
    this.phase = 'stopping';
    this.stopDrain = drain;
    const drains = [...this.transports.values()].map(({ settings }) => settings.drain);
    this.work.beginDrain(
      drain ?? drains.reduce((a, b) => Math.max(a, b), drains[0] ?? drainOf(this.options)),
    );
    for (const transport of this.transports.values()) if (transport.removed) transport.limitDrain(drain);
    this.waiters.cancelAll();
  }

  /** Completes a stop, once the service's actors have ended. */
  async finish(): Promise<void> {
    if (this.finishing) return this.stopped.promise;
    this.finishing = true;
    for (const transport of this.transports.values()) transport.finish();
    await Promise.all([...this.applications.values()].map(({ state }) => state.drain()));
    this.started.reject(this.stoppedError('stopped'));
    this.phase = 'stopped';
    this.node.registry.services.delete(this.name);
    if (this.announced) this.node.registry.publish({ type: 'stop', service: this.name });
    this.stopped.resolve();
  }
}
