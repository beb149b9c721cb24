import {
  type Actor,
  type Behaviour,
  type ExitReason,
  type RestartHistory,
  SHUTDOWN,
} from '../../supervision/index.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { afterTransports } from './stopping.js';
import { WorkerActor } from './worker-actor.js';
import type { WorkerSetup } from './worker-protocol.js';
import type { Slot } from './worker-table.js';

type PoolMessage =
  | { type: 'pool.start'; child: Child }
  | { type: 'pool.workerExited'; child: Child; reason: ExitReason; startedAt: number };

interface Child extends RestartHistory {
  readonly slot: Slot;
  /** Before its next restart. */
  pause: number;
}

const SHORTEST_PAUSE = 100;
const LONGEST_PAUSE = 5000;
/** A thread that lasts this long is restarted at once. */
const STEADY = 10_000;
const STOP_LIMIT = 2000;

/**
 * Supervises a service's worker threads. What ends a thread is the user's code, so this never gives up:
 * it pauses for longer when one keeps failing.
 */
export class WorkerPool implements Behaviour<PoolMessage> {
  readonly kind = 'supervisor';
  readonly name = 'workers';
  state: 'running' | 'stopping' = 'running';
  private readonly children: readonly Child[];
  /** Whether the threads have been told to stop. That waits until no request can come for them. */
  private endingThreads = false;

  constructor(
    private readonly service: ServiceRuntime,
    private readonly entry: URL,
    private readonly setup: WorkerSetup,
    slots: readonly Slot[],
  ) {
    this.children = slots.map((slot) => ({ slot, pause: 0, restarts: 0, lastExit: undefined }));
  }

  start(self: Actor<PoolMessage>): void {
    for (const child of this.children) this.launch(child, self);
  }

  receive(message: PoolMessage, self: Actor<PoolMessage>): void {
    const { child } = message;
    if (message.type === 'pool.workerExited') child.lastExit = message.reason;
    if (this.state === 'stopping') return this.exitIfDone(self);
    if (message.type === 'pool.start') return this.restart(child, self);
    if (self.system.now - message.startedAt >= STEADY) child.pause = 0;
    if (child.pause === 0) this.restart(child, self);
    else self.after(child.pause, { type: 'pool.start', child });
    child.pause = Math.min(Math.max(2 * child.pause, SHORTEST_PAUSE), LONGEST_PAUSE);
  }

  shutdown(self: Actor<PoolMessage>): void {
    this.state = 'stopping';
    afterTransports(this.service, self, ['cluster'], () => {
      this.endingThreads = true;
      for (const worker of self.children()) worker.shutdown(STOP_LIMIT);
      this.exitIfDone(self);
    });
  }

  private exitIfDone(self: Actor<PoolMessage>): void {
    if (this.endingThreads && self.children().length === 0) self.exit(SHUTDOWN);
  }

  private restart(child: Child, self: Actor<PoolMessage>): void {
    child.restarts++;
    const actor = this.launch(child, self);
    for (const observer of self.system.observers ?? []) observer.restarted?.(actor);
  }

  private launch(child: Child, self: Actor<PoolMessage>): Actor {
    const actor = self.spawn(new WorkerActor(child.slot, this.service, this.entry, this.setup));
    const { startedAt } = actor;
    actor.history = child;
    self.monitor(actor, (reason) => ({ type: 'pool.workerExited', child, reason, startedAt }));
    return actor;
  }
}
