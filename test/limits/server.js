/** The server under test. Its argument is JSON options. It tells its parent its port, warnings and peak memory. */
import { setTimeout as sleep } from 'node:timers/promises';
import { getHeapStatistics } from 'node:v8';
import { createDiameter, relay, tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import relayDictionary from 'diameter-actors/dictionaries/relay';

const { maxMailbox, fragmentTimer, ...options } = JSON.parse(process.argv[2]);
const warnings = new Set();
const record = ({ why, err }, text) => warnings.size < 100 && warnings.add(`${text}: ${why ?? err?.message}`);
const logger = { child: () => logger, info() {}, warn: record, error: record };
const SUCCESS = { 'Result-Code': 2001, 'CC-Request-Type': 1, 'CC-Request-Number': 0 };
let slowRequests = 0;

function handle(request) {
  const manner = request.msg['Session-Id'];
  if (manner === 'big-answer') return { ...SUCCESS, 'User-Name': 'x'.repeat(60_000) };
  if (manner !== 'slow') return SUCCESS;
  slowRequests++;
  return sleep(50_000).then(() => SUCCESS);
}

const diameter = createDiameter({ logger, maxMailbox });
const service = await diameter.startService('server', {
  capabilities: { 'Origin-Host': 'server.example.net', 'Origin-Realm': 'example.net' },
  applications: {
    cc: { dictionary: creditControl, requestErrors: 'answer', handleRequest: { CCR: handle } },
    other: { dictionary: relayDictionary, handleRequest: () => relay({ filter: 'host', timeout: 50_000 }) },
  },
  ...options,
});
const { address } = await service.addTransport({
  listen: tcp({ host: '127.0.0.1', port: 0, fragmentTimer }),
});

process.on('disconnect', () => process.exit());
process.on('message', () => {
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
    pendingCalls: diameter.serviceInfo('server').pendingCalls,
  });
});
process.send(address.port);
