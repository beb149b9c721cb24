/** The script of each thread of `workerThreads`: a service without transports, made from the user's module. */
import { parentPort, workerData } from 'node:worker_threads';
import { pino } from 'pino';
import { Discard, Relay } from '../actors/model/actions.js';
import type { RequestHandler } from '../actors/model/callbacks.js';
import type { PeerContext } from '../actors/model/identity.js';
import type { UntypedApplication } from '../actors/model/service-options.js';
import { DiameterNode } from '../actors/node/node.js';
import { Guest } from '../actors/placement/guest.js';
import { type StandIn, StandIns } from '../actors/placement/stand-ins.js';
import {
  type Batch,
  type Job,
  type Report,
  unshared,
  type WorkerSetup,
} from '../actors/placement/worker-protocol.js';
import { Handler } from '../actors/traffic/handler.js';
import { isThenable } from '../actors/util/awaitable.js';
import { isRecord } from '../actors/util/checks.js';
import { checkServiceOptions } from './options/service.js';

const setup: WorkerSetup = workerData;
const report = (message: Report): void => parentPort?.postMessage(message);
const jobs = new WeakMap<PeerContext, number>();

/** The thread has no peers, so a relay is left to the service. */
function handingBackRelays(handle: RequestHandler): RequestHandler {
  return (request, context) => {
    const inspect = (result: unknown): unknown => {
      if (!(result instanceof Relay)) return result;
      try {
        report({ type: 'relay', id: jobs.get(context) ?? 0, options: result.options });
      } catch (cause) {
        throw new TypeError('On a worker thread, the options of relay() and proxy() cannot hold functions', {
          cause,
        });
      }
      return new Discard({});
    };
    const result = handle(request, context);
    return isThenable(result) ? result.then(inspect) : inspect(result);
  };
}

function mapValues<T, U>(record: Readonly<Record<string, T>>, change: (value: T) => U): Record<string, U> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)]));
}

function adapt(application: UntypedApplication): UntypedApplication {
  const { handleRequest: given = {} } = application;
  const handleRequest =
    typeof given === 'function'
      ? handingBackRelays(given)
      : mapValues(given, (handle) => handle && handingBackRelays(handle));
  return { ...application, handleRequest };
}

const { default: applications, avpDictionaries } = await import(setup.module);
if (!isRecord(applications)) {
  throw new TypeError(
    `${setup.module} must export its applications by default: { alias: { dictionary, handleRequest } }`,
  );
}
const options: unknown = { ...setup.options, applications, avpDictionaries };
checkServiceOptions(options);

const node = new DiameterNode({
  owner: {},
  logger: pino(
    { level: 'warn', base: null, timestamp: false },
    { write: (line) => report({ type: 'log', line }) },
  ),
  clock: undefined,
  random: undefined,
  maxMailbox: undefined,
  restarts: { intensity: 10, period: 5000 },
});
const service = await node.registry.startService(setup.service, {
  ...options,
  applications: mapValues(options.applications, adapt),
});
const standIns = new StandIns(service);
let standIn: StandIn | undefined;

function serve({ id, alias, peer }: Job, bin: Buffer): void {
  if (peer !== undefined) standIn = standIns.recall(peer);
  if (!standIn) throw new Error('A peer was described wrongly');
  const application = service.applications.get(alias);
  if (!application) service.log.warn("The worker's module lacks an application", { application: alias });
  const guest = new Guest(service, standIn, application, node.root, (answer) =>
    report(answer ? { type: 'answer', id, answer: unshared(answer) } : { type: 'discarded', id }),
  );
  jobs.set(guest.context, id);
  node.root.spawn(new Handler(guest, bin, undefined, undefined));
}

parentPort?.on('message', (batch: Batch) => {
  let at = 0;
  for (const job of batch.jobs) {
    // Copied, so that a packet that the handler keeps does not pin the whole batch.
    serve(job, Buffer.from(batch.requests.subarray(at, at + job.length)));
    at += job.length;
  }
});
report({ type: 'ready' });
