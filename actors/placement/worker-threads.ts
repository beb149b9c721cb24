import { randomUUID } from 'node:crypto';
import type { Packet } from '../../dictionaries/packet.js';
import { type Action, ErrorReply } from '../model/actions.js';
import { Result } from '../model/wire.js';
import type { Application } from '../state/application.js';
import { Placer } from '../state/placer.js';
import type { RequestSource } from '../state/request-source.js';
import type { ServiceRuntime } from '../state/service-runtime.js';
import type { Awaitable } from '../util/awaitable.js';
import { sessionHashOf } from './affinity.js';
import { descriptionOf } from './stand-ins.js';
import { WorkerPool } from './worker-pool.js';
import type { WorkerSetup } from './worker-protocol.js';
import { WorkerTable } from './worker-table.js';

const MAX_POOLS = 16;

/** Runs handlers on threads. Each service that uses it has its own, from first use until it stops. */
export class WorkerThreads extends Placer {
  readonly type = 'workerThreads';
  private readonly childId = `workers:${randomUUID()}`;
  private readonly tables = new WeakMap<ServiceRuntime, WorkerTable>();

  /** @param entry The script of each thread, which loads `module`. */
  constructor(
    private readonly entry: URL,
    private readonly module: URL,
    private readonly count: number,
  ) {
    super();
  }

  override prepare(service: ServiceRuntime): void {
    const { children: supervisor, options } = service;
    if (!supervisor || supervisor.has(this.childId) || poolsOf(service) >= MAX_POOLS) return;
    const { callbackTimeout, decodeFormat, limits, strictArities, stringDecode } = options;
    const { 'Origin-Host': host, 'Origin-Realm': realm } = options.capabilities;
    const capabilities = { 'Origin-Host': host, 'Origin-Realm': realm };
    const setup: WorkerSetup = {
      module: this.module.href,
      service: service.name,
      options: { capabilities, callbackTimeout, decodeFormat, limits, strictArities, stringDecode },
    };
    const table = new WorkerTable(this.count);
    this.tables.set(service, table);
    const start = (): WorkerPool => new WorkerPool(service, this.entry, setup, table.slots);
    // The supervisor need set no limit, since each step of the pool's shutdown has one.
    supervisor.startChild({ id: this.childId, start, shutdown: Number.POSITIVE_INFINITY });
  }

  run({ bin }: Packet, { alias }: Application, source: RequestSource): Awaitable<Action> {
    const { service } = source;
    this.prepare(service);
    if (!service.children?.has(this.childId))
      throw new RangeError(
        `A service can use ${MAX_POOLS} workerThreads(); make each once, outside spawnOpt`,
      );
    const jobs = this.tables.get(service)?.jobsFor(sessionHashOf(bin));
    if (jobs) return jobs.add(alias, descriptionOf(source), bin);
    return new ErrorReply(Result.TOO_BUSY, { errorMessage: "The request's worker is restarting or full" });
  }
}

const poolsOf = ({ supervisor }: ServiceRuntime): number =>
  supervisor?.children().filter(({ behaviour }) => behaviour instanceof WorkerPool).length ?? 0;
