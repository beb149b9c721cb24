import { type Actor, isCrash } from '../../supervision/index.js';
import type { Redial, TransportSupervisorMessage } from '../model/messages.js';
import { WatchdogSupervisor } from './watchdog-supervisor.js';

/** Keeps `poolSize` watchdogs, each of which dials the peer. */
export class Dialler extends WatchdogSupervisor {
  /** What each watchdog said as it ended, if anything. */
  private readonly redials = new WeakMap<Actor, Redial>();

  get state(): string {
    return this.stopping ? 'stopping' : 'dialling';
  }

  override start(self: Actor<TransportSupervisorMessage>): void {
    super.start(self);
    for (let count = 0; count < this.transport.settings.poolSize; count++) this.spawnWatchdog(undefined);
    this.transport.ready.resolve();
  }

  receive(message: TransportSupervisorMessage): void {
    if (message.type === 'dialler.redial') this.redials.set(message.watchdog, message.redial);
    if (this.stopping) this.exitIfDone();
    if (this.stopping || message.type !== 'watchdog.exited') return;
    const { watchdog, reason } = message;
    this.countCrash(reason);
    const successor = this.spawnWatchdog(this.redials.get(watchdog));
    const restarts = watchdog.history?.restarts ?? 0;
    successor.history = { restarts: restarts + (isCrash(reason) ? 1 : 0), lastExit: reason };
    if (isCrash(reason)) for (const each of this.self.system.observers ?? []) each.restarted?.(successor);
  }
}
