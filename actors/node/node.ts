import type { Logger } from 'pino';
import { DiameterError } from '../../dictionaries/error.js';
import {
  type Actor,
  ActorSystem,
  type Clock,
  causeOf,
  type ExitReason,
  RestartBudget,
  type RestartIntensity,
} from '../../supervision/index.js';
import { Crashes, placeOf } from '../state/crashes.js';
import { Identifiers } from '../state/identifiers.js';
import { Deferred } from '../util/deferred.js';
import { Log } from '../util/log.js';
import { listOf } from '../util/merge.js';
import type { ClusterNode } from './cluster-node.js';
import { Config, type ConfigMessage } from './config.js';
import { Registry } from './registry.js';
import { RootSupervisor } from './root-supervisor.js';

export interface NodeSetup {
  /** The user's handle on this node. */
  owner: object;
  logger: Logger;
  clock: Clock | undefined;
  random: (() => number) | undefined;
  maxMailbox: number | undefined;
  restarts: RestartIntensity;
  cluster?: ((node: DiameterNode) => ClusterNode) | undefined;
}

/** One `createDiameter()`: the root of the actor tree, and what must outlive every actor in it. */
export class DiameterNode {
  readonly owner: object;
  readonly system: ActorSystem;
  readonly log: Log;
  readonly identifiers: Identifiers;
  readonly crashes = new Crashes();
  readonly cluster: ClusterNode | undefined;
  readonly registry: Registry = new Registry(this);
  /** The intensity of every supervisor in the tree. */
  readonly restarts: RestartIntensity;
  /** Called once everything has stopped. */
  readonly onStopped = new Set<() => void>();
  phase: 'running' | 'stopping' = 'running';
  root!: Actor;
  /** Why the root supervisor gave up, if it did. */
  failure: Error | undefined;
  private config: Actor<ConfigMessage> | undefined;
  private readonly stopped = new Deferred();
  private readonly rebuilds: RestartBudget;

  constructor({ owner, logger, clock, random, maxMailbox, restarts, cluster }: NodeSetup) {
    this.owner = owner;
    const onCrash = (actor: Actor, reason: ExitReason): void => this.reportCrash(actor, reason);
    this.system = new ActorSystem({ clock, random, maxMailbox, onCrash });
    this.log = new Log(logger, this.system.clock);
    this.identifiers = new Identifiers(this.system);
    this.restarts = restarts;
    this.rebuilds = new RestartBudget(restarts);
    this.cluster = cluster?.(this);
    this.build();
  }

  /** If the config actor is down the message is lost, and its successor reads the whole registry. */
  tellConfig(message: ConfigMessage): void {
    this.config?.send(message);
  }

  checkRunning(): void {
    if (this.phase === 'running') return;
    const why = this.failure ? `: ${this.failure.message}` : '';
    throw new DiameterError('stopped', `The node has stopped${why}`, { cause: this.failure });
  }

  stop(drain: number | undefined): Promise<void> {
    if (this.phase === 'running') {
      this.beginStop(drain);
      this.root.shutdown(Number.POSITIVE_INFINITY);
    }
    return this.stopped.promise;
  }

  private build(): void {
    const supervisor = new RootSupervisor({
      name: 'diameter',
      ...this.restarts,
      children: [{ id: 'config', start: () => this.newConfig() }, ...listOf(this.cluster?.child)],
      onGiveUp: (error) => this.giveUp(error),
    });
    this.root = this.system.spawn(supervisor);
    this.root.onExit((reason) => this.rootEnded(reason));
  }

  private newConfig(): Config {
    return new Config(this.registry.services, (config) => {
      this.config = config;
    });
  }

  private rootEnded(reason: ExitReason): void {
    if (this.phase === 'running') {
      const tooMany = this.rebuilds.spend(this.system.now, 'diameter', causeOf(reason));
      if (tooMany) this.giveUp(tooMany);
      else return void this.build();
    }
    const services = [...this.registry.services.values()];
    Promise.all(services.map((service) => service.finish())).then(() => {
      this.registry.clear();
      for (const hook of this.onStopped) hook();
      this.stopped.resolve();
    });
  }

  private giveUp(error: Error): void {
    if (this.phase !== 'running') return;
    this.failure = error;
    this.beginStop(0);
    this.log.error('The root supervisor gave up, and the node is stopping', { err: error });
    for (const service of this.registry.services.values()) service.emit({ type: 'fatal', error });
  }

  private beginStop(drain: number | undefined): void {
    this.phase = 'stopping';
    for (const service of this.registry.services.values())
      service.beginStop({ reason: 'application', drain, failure: this.failure });
  }

  private reportCrash(actor: Actor, reason: ExitReason): void {
    this.crashes.add(actor, reason);
    this.log.error('An actor crashed', {
      ...placeOf(actor),
      actor: actor.id,
      kind: actor.behaviour.kind,
      reason: reason.type,
      lastMessage: actor.lastMessage?.type,
      err: causeOf(reason),
    });
  }
}
