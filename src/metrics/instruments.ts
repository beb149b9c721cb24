/** The metrics themselves, and what feeds each. */
import { Counter, Gauge, Histogram, type Metric } from 'prom-client';
import { placeOf } from '../../actors/node/crashes.js';
import type { DiameterNode } from '../../actors/node/node.js';
import { PeerActor } from '../../actors/peer/peer.js';
import type { RequestTrace } from '../../actors/tracing.js';
import type { Watchdog } from '../../actors/watchdog/watchdog.js';
import { DiameterError } from '../../dictionaries/error.js';
import { type Actor, isCrash, type Observer } from '../../supervision/index.js';
import { watchdogsIn } from '../info.js';
import { Labels, UNKNOWN } from './labels.js';
import { MessageCounts } from './message-counts.js';

const WATCHDOG_STATES = ['initial', 'okay', 'suspect', 'down', 'reopen'];
const COMMAND = ['service', 'peer', 'application', 'command'];

export interface InstrumentSettings {
  prefix: string;
  maxPeers: number;
  buckets: readonly number[];
}

const labelsOf = (actor: Actor) => ({ service: placeOf(actor).service ?? '', kind: actor.behaviour.kind });

export class Instruments implements Observer {
  /** By name. None is in a registry yet. */
  readonly all = new Map<string, Metric>();
  private readonly labels: Labels;
  private readonly counts: MessageCounts;
  private readonly durations: Histogram;
  private readonly failures: Counter;
  private readonly restarts: Counter;
  private readonly crashes: Counter;

  constructor(
    private readonly node: DiameterNode,
    { prefix, maxPeers, buckets }: InstrumentSettings,
  ) {
    const add = <M extends Metric>(
      Type: new (configuration: { name: string; help: string }) => M,
      name: string,
      help: string,
      labelNames: string[],
      more: { collect?(this: M): void; buckets?: number[] } = {},
    ): M => {
      const configuration = { name: prefix + name, help, labelNames, registers: [], ...more };
      const metric = new Type(configuration);
      this.all.set(configuration.name, metric);
      return metric;
    };
    const counted = { collect: () => this.collectCounts() };
    this.labels = new Labels(maxPeers);
    this.counts = new MessageCounts(
      this.labels,
      add(
        Counter,
        'messages_total',
        'Diameter messages sent and received.',
        [...COMMAND, 'type', 'direction', 'result'],
        counted,
      ),
      add(
        Counter,
        'message_problems_total',
        'Timeouts, decode errors, discards and retransmissions.',
        [...COMMAND, 'problem'],
        counted,
      ),
    );
    this.durations = add(
      Histogram,
      'request_duration_seconds',
      'Time from a request to its answer or its failure.',
      [...COMMAND, 'direction'],
      { buckets: [...buckets] },
    );
    this.failures = add(Counter, 'request_failures_total', 'Calls and handlers that failed.', [
      ...COMMAND,
      'direction',
      'reason',
    ]);
    this.restarts = add(Counter, 'actor_restarts_total', 'Actors restarted by their supervisors.', [
      'service',
      'kind',
    ]);
    this.crashes = add(Counter, 'actor_crashes_total', 'Actors that threw or were killed.', [
      'service',
      'kind',
    ]);
    const pending: Gauge = add(
      Gauge,
      'pending_requests',
      'Requests that await an answer.',
      ['service', 'peer', 'direction'],
      { collect: () => this.collectPending(pending) },
    );
    const watchdogs: Gauge = add(
      Gauge,
      'watchdogs',
      'Watchdogs in each state of RFC 3539.',
      ['service', 'peer', 'state'],
      { collect: () => this.collectStates(watchdogs) },
    );
  }

  requestEnded({
    service,
    peer,
    application = UNKNOWN,
    request,
    direction,
    duration = 0,
    error,
  }: RequestTrace): void {
    const command = request.name ?? UNKNOWN;
    const labels = { service, peer: this.labels.peer(peer?.host), application, command, direction };
    this.durations.observe(labels, duration / 1000);
    if (error === undefined) return;
    this.failures.inc({ ...labels, reason: error instanceof DiameterError ? error.code : 'failure' });
  }

  exited(actor: Actor): void {
    if (actor.behaviour instanceof PeerActor) this.counts.collect(actor.behaviour);
    if (actor.exitReason && isCrash(actor.exitReason)) this.crashes.inc(labelsOf(actor));
  }

  restarted(actor: Actor): void {
    this.restarts.inc(labelsOf(actor));
  }

  private get watchdogs(): Watchdog[] {
    return [...this.node.registry.services.values()].flatMap(watchdogsIn);
  }

  private whose({ transport, name }: Watchdog): Record<'service' | 'peer', string> {
    return { service: transport.service.name, peer: this.labels.peer(name ?? transport.settings.peerHost) };
  }

  /** A connection that is still in capabilities exchange has no name yet, and waits for a later scrape. */
  private collectCounts(): void {
    for (const { connection } of this.watchdogs) if (connection) this.counts.collect(connection.owner);
  }

  private collectPending(gauge: Gauge): void {
    gauge.reset();
    for (const watchdog of this.watchdogs) {
      if (!watchdog.connection) continue;
      const { pendingRequests, inflow } = watchdog.connection;
      const whose = this.whose(watchdog);
      gauge.inc({ ...whose, direction: 'outgoing' }, pendingRequests);
      gauge.inc({ ...whose, direction: 'incoming' }, inflow.unanswered + inflow.waitingRequests);
    }
  }

  private collectStates(gauge: Gauge): void {
    gauge.reset();
    for (const watchdog of this.watchdogs) {
      const whose = this.whose(watchdog);
      for (const state of WATCHDOG_STATES) gauge.inc({ ...whose, state }, Number(state === watchdog.state));
    }
  }
}
