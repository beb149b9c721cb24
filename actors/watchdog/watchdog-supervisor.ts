import {
  type Actor,
  type Behaviour,
  causeOf,
  type ExitReason,
  isCrash,
  RestartBudget,
  SHUTDOWN,
} from '../../supervision/index.js';
import type { Accepted } from '../peer/channel.js';
import type { TransportRuntime } from '../service/transport-runtime.js';
import { type Redial, Watchdog } from './watchdog.js';

export type TransportSupervisorMessage =
  | { type: 'watchdog.exited'; watchdog: Watchdog; reason: ExitReason }
  | { type: 'listener.retry' }
  | { type: 'listener.sweep' }
  | { type: 'listener.closeTimeout' };

/** `transport:ID`: what a listener and a dialler share, as the parents of watchdogs. */
export abstract class WatchdogSupervisor implements Behaviour<TransportSupervisorMessage> {
  readonly kind = 'supervisor';
  readonly name: string;
  abstract readonly state: string;
  protected self!: Actor<TransportSupervisorMessage>;
  protected stopping = false;
  private budget: RestartBudget | undefined;

  constructor(protected readonly transport: TransportRuntime) {
    this.name = transport.name;
  }

  start(self: Actor<TransportSupervisorMessage>): void {
    this.self = self;
    this.transport.actor = self;
  }

  abstract receive(message: TransportSupervisorMessage): void;

  shutdown(self: Actor<TransportSupervisorMessage>): void {
    this.stopping = true;
    for (const watchdog of self.children()) watchdog.shutdown(Number.POSITIVE_INFINITY);
    this.exitIfDone();
  }

  protected spawnWatchdog(beginning: Accepted | Redial | undefined): Actor {
    const watchdog = new Watchdog(this.transport, beginning);
    const actor = this.self.spawn(watchdog);
    actor.onExit((reason) => this.self.send({ type: 'watchdog.exited', watchdog, reason }));
    return actor;
  }

  /** Counts a crashed watchdog toward restart intensity, and throws when there have been too many. */
  protected countCrash(reason: ExitReason): void {
    if (!isCrash(reason)) return;
    this.budget ??= new RestartBudget(this.transport.service.node.restarts);
    const tooMany = this.budget.spend(this.self.system.now, 'watchdog', causeOf(reason));
    if (tooMany) throw tooMany;
  }

  protected isDone(): boolean {
    return this.transport.watchdogs.size === 0;
  }

  protected exitIfDone(): void {
    if (this.stopping && this.isDone()) this.self.exit(SHUTDOWN);
  }
}
