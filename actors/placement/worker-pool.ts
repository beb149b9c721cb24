import { type Actor, type Behaviour, type RestartHistory, SHUTDOWN } from '../../supervision/index.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { afterTransports } from './stopping.js';
import { WorkerActor } from './worker-actor.js';
import type { WorkerSetup } from './worker-protocol.js';

type PoolMessage = { type: 'pool.start'; slot: Slot };

interface Slot extends RestartHistory {
  readonly name: string;
  worker: WorkerActor | undefined;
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
  private readonly slots: readonly Slot[];
  private turn = 0;

  constructor(
    private readonly service: ServiceRuntime,
    private readonly entry: URL,
    private readonly setup: WorkerSetup,
    count: number,
  ) {
    this.slots = Array.from({ length: count }, (_, index) => ({
      name: `worker ${index + 1}`,
      worker: undefined,
      pause: 0,
      restarts: 0,
      lastExit: undefined,
    }));
  }

  start(self: Actor<PoolMessage>): void {
    for (const slot of this.slots) this.launch(slot, self);
  }

  receive({ slot }: PoolMessage, self: Actor<PoolMessage>): void {
    if (this.state === 'stopping') return;
    slot.restarts++;
    const actor = this.launch(slot, self);
    for (const observer of self.system.observers ?? []) observer.restarted?.(actor);
  }

  shutdown(self: Actor<PoolMessage>): void {
    this.state = 'stopping';
    afterTransports(this.service, self, ['cluster'], () => {
      const ends = self.children().map((child) => {
        child.shutdown(STOP_LIMIT);
        return new Promise((resolve) => child.onExit(resolve));
      });
      self.when(Promise.all(ends), () => self.exit(SHUTDOWN));
    });
  }

  /** A session keeps its slot even while that thread restarts, so two threads never share it. */
  workerFor(session: number | undefined): WorkerActor | undefined {
    const { slots } = this;
    for (let left = session === undefined ? slots.length : 1; left > 0; left--) {
      const worker = slots[(session ?? this.turn++) % slots.length]?.worker;
      if (worker && !worker.full) return worker;
    }
    return undefined;
  }

  private launch(slot: Slot, self: Actor<PoolMessage>): Actor {
    slot.worker = new WorkerActor(slot.name, this.service, this.entry, this.setup);
    const actor = self.spawn(slot.worker);
    actor.history = slot;
    actor.onExit((reason) => {
      slot.worker = undefined;
      slot.lastExit = reason;
      if (self.system.now - actor.startedAt >= STEADY) slot.pause = 0;
      if (slot.pause === 0) self.send({ type: 'pool.start', slot });
      else self.after(slot.pause, { type: 'pool.start', slot });
      slot.pause = Math.min(Math.max(2 * slot.pause, SHORTEST_PAUSE), LONGEST_PAUSE);
    });
    return actor;
  }
}
