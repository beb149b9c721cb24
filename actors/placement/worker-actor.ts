import { Worker } from 'node:worker_threads';
import { type Actor, type Behaviour, SHUTDOWN } from '../../supervision/index.js';
import { Discard, Relay, Reply } from '../model/actions.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { Report, WorkerSetup } from './worker-protocol.js';
import { type Flush, JobTable, type Slot } from './worker-table.js';

type WorkerMessage = { type: 'worker.report'; report: Report } | { type: 'worker.check' } | Flush;

const CHECK: WorkerMessage = { type: 'worker.check' };
/** A thread answers every request within `callbackTimeout`, unless it is stuck. */
const GRACE = 1000;

/** Stands for one thread: when either of them ends, so does the other. */
export class WorkerActor implements Behaviour<WorkerMessage> {
  readonly kind = 'worker';
  state: 'starting' | 'running' = 'starting';
  readonly name: string;
  private self!: Actor<WorkerMessage>;
  private jobs!: JobTable;
  private thread: Worker | undefined;
  /** Whether it owed us an answer at the last check, and has said nothing since. */
  private overdue = false;

  constructor(
    private readonly slot: Slot,
    private readonly service: ServiceRuntime,
    private readonly entry: URL,
    private readonly setup: WorkerSetup,
  ) {
    this.name = slot.name;
  }

  start(self: Actor<WorkerMessage>): void {
    this.self = self;
    this.jobs = new JobTable(self, this.service.maxPendingCalls);
    this.slot.jobs = this.jobs;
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
    if (message.type === 'worker.flush') return this.thread?.postMessage(this.jobs.takeBatch());
    if (this.overdue) throw new Error('The thread has not responded within callbackTimeout');
    this.overdue = this.jobs.size > 0 && this.state === 'running';
    self.after(this.service.callbackTimeout + GRACE, CHECK);
  }

  shutdown(self: Actor<WorkerMessage>): void {
    const ended = this.thread?.removeAllListeners('exit').terminate() ?? Promise.resolve(0);
    self.when(ended, () => self.exit(SHUTDOWN));
  }

  /** The peers get 5012. No request is given to another thread, because it may have been handled. */
  stop(): void {
    this.thread?.terminate();
    this.slot.jobs = undefined;
    this.jobs.rejectAll(new Error(`${this.name} ended, and may have handled the request`));
  }

  private reported(report: Report): void {
    this.overdue = false;
    if (report.type === 'ready') this.state = 'running';
    else if (report.type === 'log') this.log(report.line);
    else if (report.type === 'answer') this.jobs.settle(report.id, new Reply(report.answer, {}));
    else if (report.type === 'relay') this.jobs.settle(report.id, new Relay(report.options));
    else if (report.type === 'discarded') this.jobs.settle(report.id, new Discard({}));
  }

  private log(line: string): void {
    const { level, msg, service: _service, actor: _actor, err, ...rest } = JSON.parse(line);
    const error = err?.stack ? Object.assign(new Error(err.message), { stack: err.stack }) : err;
    const fields = { ...rest, actor: this.self.id, worker: this.name, err: error };
    this.service.log[level >= 50 ? 'error' : 'warn'](msg, fields);
  }
}
