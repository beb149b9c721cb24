import { Worker } from 'node:worker_threads';
import { type Actor, type Behaviour, SHUTDOWN } from '../../supervision/index.js';
import { type Action, Discard, Relay, Reply } from '../model/actions.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import { alone, type Batch, type Job, type Report, type WorkerSetup } from './worker-protocol.js';

type WorkerMessage =
  { type: 'worker.report'; report: Report } | { type: 'worker.check' } | { type: 'worker.flush' };

interface Pending {
  readonly bytes: number;
  resolve(action: Action): void;
  reject(error: Error): void;
}

const CHECK: WorkerMessage = { type: 'worker.check' };
const FLUSH: WorkerMessage = { type: 'worker.flush' };
const MAX_PENDING_BYTES = 64 * 2 ** 20;
/** A thread answers every request within `callbackTimeout`, unless it is stuck. */
const GRACE = 1000;

/** One thread. Each ends with the other. */
export class WorkerActor implements Behaviour<WorkerMessage> {
  readonly kind = 'worker';
  state: 'starting' | 'running' = 'starting';
  self!: Actor<WorkerMessage>;
  private thread: Worker | undefined;
  private readonly pending = new Map<number, Pending>();
  private pendingBytes = 0;
  private lastId = 0;
  private lastPeer: string | undefined;
  private jobs: Job[] = [];
  private requests: Buffer[] = [];
  /** Whether it owed us an answer at the last check, and has said nothing since. */
  private overdue = false;

  constructor(
    readonly name: string,
    private readonly service: ServiceRuntime,
    private readonly entry: URL,
    private readonly setup: WorkerSetup,
  ) {}

  get full(): boolean {
    return this.pending.size >= this.service.maxPendingCalls || this.pendingBytes >= MAX_PENDING_BYTES;
  }

  start(self: Actor<WorkerMessage>): void {
    this.self = self;
    let failure: unknown;
    this.thread = new Worker(this.entry, { workerData: this.setup })
      .on('message', (report: Report) => self.send({ type: 'worker.report', report }))
      .on('messageerror', (error) => self.post(() => self.crash(error)))
      // This can overtake answers that the thread sent first. Only `exit` comes after them all.
      .on('error', (error) => {
        failure = error;
      })
      .on('exit', (code) =>
        self.post(() => self.crash(failure ?? new Error(`The thread exited with code ${code}`))),
      );
    self.send(CHECK);
  }

  receive(message: WorkerMessage, self: Actor<WorkerMessage>): void {
    if (message.type === 'worker.report') return this.reported(message.report);
    if (message.type === 'worker.flush') return this.flush();
    if (this.overdue) throw new Error('The thread has not responded within callbackTimeout');
    this.overdue = this.pending.size > 0 && this.state === 'running';
    self.after(this.service.callbackTimeout + GRACE, CHECK);
  }

  shutdown(self: Actor<WorkerMessage>): void {
    const ended = this.thread?.removeAllListeners('exit').terminate() ?? Promise.resolve(0);
    self.when(ended, () => self.exit(SHUTDOWN));
  }

  /** The peers get 5012. No request is given to another thread, because it may have been handled. */
  stop(): void {
    this.thread?.terminate();
    const error = new Error(`${this.name} ended, and may have handled the request`);
    for (const { reject } of this.pending.values()) reject(error);
    this.pending.clear();
  }

  run(alias: string, peer: string, bin: Buffer): Promise<Action> {
    return new Promise((resolve, reject) => {
      const id = ++this.lastId;
      this.jobs.push({ id, alias, peer: peer === this.lastPeer ? undefined : peer, length: bin.length });
      this.lastPeer = peer;
      // The flush queues behind the other requests of this turn.
      if (this.requests.push(bin) === 1) this.self.send(FLUSH);
      this.pending.set(id, { bytes: bin.length, resolve, reject });
      this.pendingBytes += bin.length;
    });
  }

  private flush(): void {
    const batch: Batch = { jobs: this.jobs, requests: alone(Buffer.concat(this.requests)) };
    this.jobs = [];
    this.requests = [];
    this.thread?.postMessage(batch);
  }

  private reported(report: Report): void {
    this.overdue = false;
    if (report.type === 'ready') this.state = 'running';
    else if (report.type === 'log') this.log(report.line);
    else if (report.type === 'answer') this.settle(report.id, new Reply(report.answer, {}));
    else if (report.type === 'relay') this.settle(report.id, new Relay(report.options));
    else if (report.type === 'discarded') this.settle(report.id, new Discard({}));
  }

  private settle(id: number, action: Action): void {
    const pending = this.pending.get(id);
    if (!pending) return;
    this.pending.delete(id);
    this.pendingBytes -= pending.bytes;
    pending.resolve(action);
  }

  private log(line: string): void {
    const { level, msg, service: _service, actor: _actor, err, ...rest } = JSON.parse(line);
    const error = err?.stack ? Object.assign(new Error(err.message), { stack: err.stack }) : err;
    const fields = { ...rest, actor: this.self.id, worker: this.name, err: error };
    this.service.log[level >= 50 ? 'error' : 'warn'](msg, fields);
  }
}
