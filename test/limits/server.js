/**
 * The server under test. Its argument is JSON options. It tells its parent its port, and then answers each
 * order with its warnings and memory.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { getHeapStatistics } from 'node:v8';
import { createDiameter, defineTransport, relay, tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import relayDictionary from 'diameter-actors/dictionaries/relay';

const { seesErrors, fragmentTimer, ...options } = JSON.parse(process.argv[2]);
const warnings = new Set();
const record = ({ why, err }, text) => warnings.size < 100 && warnings.add(`${text}: ${why ?? err?.message}`);
const logger = { child: () => logger, info() {}, warn: record, error: record };
const SUCCESS = { 'Result-Code': 2001, 'CC-Request-Type': 1, 'CC-Request-Number': 0 };
const BIG = { ...SUCCESS, 'User-Name': 'x'.repeat(60_000) };
let slowRequests = 0;
let mostErrors = 0;
const failedCalls = {};

function handle(request) {
  mostErrors = Math.max(mostErrors, request.errors.length);
  const manner = request.msg['Session-Id'];
  if (manner === 'big-answer') return BIG;
  if (manner !== 'slow') return SUCCESS;
  slowRequests++;
  return sleep(50_000).then(() => SUCCESS);
}

const diameter = createDiameter({ logger });
const service = await diameter.startService('server', {
  capabilities: { 'Origin-Host': 'server.example.net', 'Origin-Realm': 'example.net' },
  applications: {
    cc: { dictionary: creditControl, handleRequest: seesErrors ? handle : { CCR: handle } },
    other: { dictionary: relayDictionary, handleRequest: () => relay({ filter: 'host', timeout: 50_000 }) },
  },
  ...options,
});
const { address } = await service.addTransport({
  listen: tcp({ host: '127.0.0.1', port: 0, fragmentTimer }),
});

const orders = {
  /** Makes `count` calls in one go, each with `padding` further bytes. */
  call({ host, count, padding = 0 }) {
    const AVP = padding > 0 ? [{ code: 999_999, data: Buffer.alloc(padding) }] : [];
    const usual = { 'Destination-Realm': 'example.com', 'Service-Context-Id': 'test@example.com', AVP };
    const failed = ({ code }) => {
      failedCalls[code] = (failedCalls[code] ?? 0) + 1;
    };
    for (let number = 0; number < count; number++) {
      const own = { 'Session-Id': service.sessionId(), 'CC-Request-Type': 1, 'CC-Request-Number': number };
      service.call('cc', 'CCR', { ...usual, ...own }, { filter: { host }, timeout: 120_000 }).catch(failed);
    }
  },
  /** Adds a transport that ignores back-pressure, and passes on `count` small messages in one go. */
  gush: ({ count }) =>
    service.addTransport({
      connect: defineTransport({
        name: 'gushing',
        connect: (self) => {
          self.parent.send({ type: 'diameter.connected' });
          let left = count;
          return () => {
            for (; left > 0; left--)
              self.parent.send({ type: 'diameter.recv', message: Buffer.allocUnsafe(20).fill(0) });
          };
        },
      }),
    }),
};

process.on('disconnect', () => process.exit());
process.on('message', async ({ order, ...details }) => {
  await orders[order]?.(details);
  await sleep(0);
  globalThis.gc();
  globalThis.gc();
  // Not process.memoryUsage(), which needs a file descriptor.
  const { used_heap_size: heapUsed, external_memory: external } = getHeapStatistics();
  process.send({
    heap: heapUsed / 2 ** 20,
    buffers: external / 2 ** 20,
    peakRss: process.resourceUsage().maxRSS / 1024,
    warnings: [...warnings].join('\n'),
    slowRequests,
    mostErrors,
    failedCalls,
    pendingCalls: diameter.serviceInfo('server').pendingCalls,
  });
});
process.send(address.port);
