/** What handlers share with the actors of a service's worker threads. */
import type { Actor } from '../../supervision/index.js';
import type { Action } from '../model/actions.js';
import { type Batch, type Job, unshared } from './worker-protocol.js';

export type Flush = { type: 'worker.flush' };

interface Pending {
  readonly bytes: number;
  resolve(action: Action): void;
  reject(error: Error): void;
}

const FLUSH: Flush = { type: 'worker.flush' };
const MAX_PENDING_BYTES = 64 * 2 ** 20;

/** The jobs of one thread. Handlers add rows, and the thread's actor takes them out. */
export class JobTable {
  private readonly pending = new Map<number, Pending>();
  private pendingBytes = 0;
  private lastId = 0;
  private lastPeer: string | undefined;
  /** The jobs that the thread has not been given yet, and their requests. */
  private jobs: Job[] = [];
  private requests: Buffer[] = [];

  constructor(
    private readonly worker: Pick<Actor<Flush>, 'send'>,
    private readonly maxJobs: number,
  ) {}

  get size(): number {
    return this.pending.size;
  }

  get full(): boolean {
    return this.pending.size >= this.maxJobs || this.pendingBytes >= MAX_PENDING_BYTES;
  }

  add(alias: string, peer: string, bin: Buffer): Promise<Action> {
    return new Promise((resolve, reject) => {
      const id = ++this.lastId;
      this.jobs.push({ id, alias, peer: peer === this.lastPeer ? undefined : peer, length: bin.length });
      this.lastPeer = peer;
      // The flush queues behind the other handlers of this turn, so their jobs go in one batch.
      if (this.requests.push(bin) === 1) this.worker.send(FLUSH);
      this.pending.set(id, { bytes: bin.length, resolve, reject });
      this.pendingBytes += bin.length;
    });
  }

  takeBatch(): Batch {
    const batch: Batch = { jobs: this.jobs, requests: unshared(Buffer.concat(this.requests)) };
    this.jobs = [];
    this.requests = [];
    return batch;
  }

  settle(id: number, action: Action): void {
    const pending = this.pending.get(id);
    if (!pending) return;
    this.pending.delete(id);
    this.pendingBytes -= pending.bytes;
    pending.resolve(action);
  }

  rejectAll(error: Error): void {
    for (const { reject } of this.pending.values()) reject(error);
    this.pending.clear();
  }
}

/** The place of one thread, which outlasts that thread's restarts. */
export interface Slot {
  readonly name: string;
  /** Written by the thread's actor, as it starts and ends. */
  jobs: JobTable | undefined;
}

/** The slots of one pool. */
export class WorkerTable {
  readonly slots: readonly Slot[];
  /** Written by handlers: whose turn it is for a request without a session. */
  private turn = 0;

  constructor(count: number) {
    this.slots = Array.from({ length: count }, (_, index) => ({
      name: `worker ${index + 1}`,
      jobs: undefined,
    }));
  }

  /** A session keeps its slot even while that thread restarts, so two threads never share it. */
  jobsFor(session: number | undefined): JobTable | undefined {
    const { slots } = this;
    for (let left = session === undefined ? slots.length : 1; left > 0; left--) {
      const jobs = slots[(session ?? this.turn++) % slots.length]?.jobs;
      if (jobs && !jobs.full) return jobs;
    }
    return undefined;
  }
}
