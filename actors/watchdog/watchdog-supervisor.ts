import {
  type Actor,
  type Behaviour,
  causeOf,
  type ExitReason,
  isCrash,
  RestartBudget,
  SHUTDOWN,
} from '../../supervision/index.js';
import type { Accepted, Redial, TransportSupervisorMessage } from '../model/messages.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { TransportRuntime } from '../state/transport-runtime.js';
import { Watchdog } from './watchdog.js';

/** `transport:ID`: what a listener and a dialler share, as the parents of watchdogs. */
export abstract class WatchdogSupervisor implements Behaviour<TransportSupervisorMessage> {
  readonly kind = 'supervisor';
  readonly name: string;
  abstract readonly state: string;
  protected self!: Actor<TransportSupervisorMessage>;
  protected stopping = false;
  private budget: RestartBudget | undefined = undefined;

  constructor(
    protected readonly service: ServiceRuntime,
    protected readonly transport: TransportRuntime,
  ) {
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
    const { self } = this;
    const watchdog = self.spawn(new Watchdog(this.service, this.transport, self, beginning));
    self.monitor(watchdog, (reason) => ({ type: 'watchdog.exited', watchdog, reason }));
    return watchdog;
  }

  /** Counts a crashed watchdog toward restart intensity, and throws when there have been too many. */
  protected countCrash(reason: ExitReason): void {
    if (!isCrash(reason)) return;
    this.budget ??= new RestartBudget(this.service.restarts);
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
