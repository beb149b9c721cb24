/** The metrics themselves, and what feeds each. */

import type { Counter, Gauge, Histogram, Metric } from 'prom-client';
import type { RequestTrace } from '../../actors/model/request-trace.js';
import type { DiameterNode } from '../../actors/node/node.js';
import { PeerActor } from '../../actors/peer/peer.js';
import { placeOf } from '../../actors/state/crashes.js';
import type { WatchdogRow } from '../../actors/state/transport-runtime.js';
import { DiameterError } from '../../dictionaries/error.js';
import { type Actor, type ExitReason, isCrash, type Observer } from '../../supervision/index.js';
import type { Diameter } from '../diameter.js';
import { watchdogsIn } from '../info.js';
import { ExpectedFailures, expectActors } from './expected.js';
import { Labels, UNKNOWN } from './labels.js';
import { MessageCounts } from './message-counts.js';
import { collectReports, collectWaitingTime, refusalCollector } from './overload-counts.js';
import { promClient } from './prom-client.js';
import { collectOpenSessions, SESSION_COUNTERS, SESSION_LABELS, sessionCollector } from './session-counts.js';

const WATCHDOG_STATES = ['initial', 'okay', 'suspect', 'down', 'reopen'];
const COMMAND = ['service', 'peer', 'application', 'command'];

export interface InstrumentSettings {
  prefix: string;
  maxPeers: number;
  buckets: readonly number[];
}

interface Definition {
  help: string;
  labelNames: string[];
  buckets?: number[];
  collect?(): void;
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
    diameter: Diameter,
    private readonly node: DiameterNode,
    private readonly settings: InstrumentSettings,
  ) {
    this.labels = new Labels(settings.maxPeers);
    this.counts = new MessageCounts(this.labels);
    const messages: Counter = this.define(promClient.Counter, 'messages_total', {
      help: 'Diameter messages sent and received.',
      labelNames: [...COMMAND, 'type', 'direction', 'result'],
      collect: () => this.counts.collectMessages(messages, this.openConnections()),
    });
    const experimental: Counter = this.define(promClient.Counter, 'experimental_results_total', {
      help: 'Answers whose result was an Experimental-Result-Code.',
      labelNames: [...COMMAND, 'direction', 'result'],
      collect: () => this.counts.collectExperimentalResults(experimental, this.openConnections()),
    });
    const problems: Counter = this.define(promClient.Counter, 'message_problems_total', {
      help: 'Timeouts, decode errors, tolerated faults, discards and retransmissions.',
      labelNames: [...COMMAND, 'problem'],
      collect: () => this.counts.collectProblems(problems, this.openConnections()),
    });
    this.durations = this.define(promClient.Histogram, 'request_duration_seconds', {
      help: 'Time from a request to its answer or its failure.',
      labelNames: [...COMMAND, 'direction'],
      buckets: [...settings.buckets],
    });
    const expected = new ExpectedFailures(node, (host) => this.labels.peer(host));
    this.failures = this.define(promClient.Counter, 'request_failures_total', {
      help: 'Calls and handlers that failed.',
      labelNames: [...COMMAND, 'direction', 'reason'],
      collect: () => expected.addTo(this.failures, this.openConnections()),
    });
    const pending: Gauge = this.define(promClient.Gauge, 'pending_requests', {
      help: 'Requests that await an answer.',
      labelNames: ['service', 'peer', 'direction'],
      collect: () => this.collectPending(pending),
    });
    const watchdogs: Gauge = this.define(promClient.Gauge, 'watchdogs', {
      help: 'Watchdogs in each state of RFC 3539.',
      labelNames: ['service', 'peer', 'state'],
      collect: () => this.collectStates(watchdogs),
    });
    this.defineSessions(diameter);
    this.defineOverload();
    this.restarts = this.define(promClient.Counter, 'actor_restarts_total', {
      help: 'Actors restarted by their supervisors.',
      labelNames: ['service', 'kind'],
      collect: () => expectActors(this.restarts, node),
    });
    this.crashes = this.define(promClient.Counter, 'actor_crashes_total', {
      help: 'Actors that threw or were killed.',
      labelNames: ['service', 'kind'],
      collect: () => expectActors(this.crashes, node),
    });
  }

  requestEnded(trace: RequestTrace): void {
    const { service, peer, application = UNKNOWN, request, direction, duration = 0, error } = trace;
    const command = request.name ?? UNKNOWN;
    const labels = { service, peer: this.labels.peer(peer?.host), application, command, direction };
    this.durations.observe(labels, duration / 1000);
    if (error === undefined) return;
    this.failures.inc({ ...labels, reason: error instanceof DiameterError ? error.code : 'failure' });
  }

  exited(actor: Actor, reason: ExitReason): void {
    if (actor.behaviour instanceof PeerActor) this.counts.connectionEnded(actor.behaviour);
    if (isCrash(reason)) this.crashes.inc(labelsOf(actor));
  }

  restarted(actor: Actor): void {
    this.restarts.inc(labelsOf(actor));
  }

  private defineSessions(diameter: Diameter): void {
    const open: Gauge = this.define(promClient.Gauge, 'sessions', {
      help: 'Sessions in progress. A server counts those of every node on its store.',
      labelNames: SESSION_LABELS,
      collect: () => collectOpenSessions(diameter, open),
    });
    for (const [name, definition] of Object.entries(SESSION_COUNTERS)) {
      const collect = sessionCollector(diameter, definition);
      const counter: Counter = this.define(promClient.Counter, name, {
        help: definition.help,
        labelNames: SESSION_LABELS.concat(definition.by ?? []),
        collect: () => collect(counter),
      });
    }
  }

  private defineOverload(): void {
    const { node } = this;
    const waiting: Gauge = this.define(promClient.Gauge, 'overload_waiting_seconds', {
      help: "How long the oldest request has waited in the queue of overload: 'shed'.",
      labelNames: ['service'],
      collect: () => collectWaitingTime(node, waiting),
    });
    const collectRefusals = refusalCollector(node);
    const refusals: Counter = this.define(promClient.Counter, 'overload_refusals_total', {
      help: 'Requests that were shed, refused for a limit, or not sent because of a limit or a report.',
      labelNames: ['service', 'cause'],
      collect: () => collectRefusals(refusals),
    });
    const reports: Gauge = this.define(promClient.Gauge, 'overload_reports', {
      help: 'DOIC reports in force.',
      labelNames: ['service', 'direction'],
      collect: () => collectReports(node, reports),
    });
  }

  private define<M extends Metric>(
    Type: new (configuration: { name: string; help: string }) => M,
    name: string,
    definition: Definition,
  ): M {
    const configuration = { ...definition, name: this.settings.prefix + name, registers: [] };
    const metric = new Type(configuration);
    this.all.set(configuration.name, metric);
    return metric;
  }

  /** One that is still in capabilities exchange has no name yet, and waits for a later scrape. */
  private openConnections(): PeerActor[] {
    return [...this.node.registry.services.values()]
      .flatMap(watchdogsIn)
      .flatMap(({ connection }) => (connection?.alive ? connection.peerActor.behaviour : []))
      .filter((behaviour) => behaviour instanceof PeerActor);
  }

  /** The watchdogs that share each pair of labels. */
  private *groups(): Iterable<[Record<'service' | 'peer', string>, WatchdogRow[]]> {
    for (const service of this.node.registry.services.values()) {
      const byPeer = new Map<string, WatchdogRow[]>();
      for (const watchdog of watchdogsIn(service)) {
        const peer = this.labels.peer(watchdog.name ?? watchdog.transport.settings.peerHost);
        const group = byPeer.get(peer);
        if (group) group.push(watchdog);
        else byPeer.set(peer, [watchdog]);
      }
      for (const [peer, group] of byPeer) yield [{ service: service.name, peer }, group];
    }
  }

  private collectPending(gauge: Gauge): void {
    gauge.reset();
    for (const [whose, group] of this.groups()) {
      let [outgoing, incoming] = [0, 0];
      for (const { connection } of group) {
        if (!connection) continue;
        outgoing += connection.pending.size;
        incoming += connection.unansweredRequests;
      }
      gauge.set({ ...whose, direction: 'outgoing' }, outgoing);
      gauge.set({ ...whose, direction: 'incoming' }, incoming);
    }
  }

  private collectStates(gauge: Gauge): void {
    gauge.reset();
    for (const [whose, group] of this.groups()) {
      const states: string[] = group.map(({ state }) => state);
      for (const state of WATCHDOG_STATES) {
        gauge.set({ ...whose, state }, states.filter((each) => each === state).length);
      }
    }
  }
}
