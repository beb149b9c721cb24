/** A thread cannot load TypeScript, so these tests run the build. */
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import creditControl from '../../dist/dictionaries/generated/credit-control.js';
import { clusterNodes, createDiameter, memory, workerThreads } from '../../dist/src/index.js';
import { memoryCluster, VirtualClock } from '../../dist/src/testing.js';
import { eventually } from '../support/async.js';
import { cca, ccr, flatten, identity } from '../support/network.js';
import { recordingLogger } from '../support/recorders.js';

const handlers = new URL('./modules/handlers.js', import.meta.url);

/** Virtual time stands still while the threads work, so a slow machine times nothing out. */
async function setUp(spawnOpt: any, cluster?: any) {
  const clock = new VirtualClock();
  const { logger, logs } = recordingLogger();
  const start = (options = {}) => {
    const diameter = createDiameter({ clock, logger, ...options });
    onTestFinished(() => clock.run(diameter.stop()));
    const service = (host: string, more = {}, application = {}): Promise<any> =>
      diameter.startService(host, {
        capabilities: identity(host),
        applications: { cc: { dictionary: creditControl, ...application } },
        ...more,
      });
    return { diameter, service };
  };
  const { diameter, service } = start({ cluster });
  const link = async (from, to) => {
    const wire = memory();
    await to.addTransport({ listen: wire });
    await from.addTransport({ connect: wire });
    await clock.advance();
  };
  const [server, client] = [
    await service('server.example.com', { spawnOpt }),
    await service('client.example.org'),
  ];
  await link(client, server);
  const call = (more = {}) => client.call('cc', 'CCR', ccr(more), { timeout: Infinity });
  const ask = async (more = {}) => (await call(more)).msg;
  const workers = () => flatten(diameter.debug.tree()).filter(({ kind }) => kind === 'worker');
  return { clock, logs, diameter, start, service, link, server, call, ask, workers };
}

test('sessions are spread over the threads and stay there, and the threads are in the debug tree', async () => {
  const { ask, workers } = await setUp(workerThreads({ module: handlers, count: 2 }));
  const homes = async () =>
    (await Promise.all(Array.from({ length: 30 }, (_, n) => ask({ 'Session-Id': `s;${n}` })))).map(
      (msg) => msg['User-Name'],
    );
  const first = await homes();
  expect([...new Set(first)]).toEqual(Array(2).fill(expect.stringMatching(/^[1-9]\d* client.example.org$/)));
  expect(await homes()).toEqual(first);
  expect(workers()).toMatchObject([1, 2].map((n) => ({ name: `worker ${n}`, state: 'running' })));
});

test('a handler on a thread can answer, refuse, relay, discard or throw', async () => {
  const { ask, call, link, service, server, logs } = await setUp(
    workerThreads({ module: handlers, count: 1 }),
  );
  await link(
    server,
    await service('home.example.net', {}, { handleRequest: { CCR: (request) => cca(request) } }),
  );
  call({ 'User-Name': 'discard' }).catch(() => {});
  expect(await ask()).toMatchObject({ 'Result-Code': 2001, 'Origin-Host': 'server.example.com' });
  expect(server.info('statistics')).toContainEqual(
    expect.objectContaining({ commandCode: 272, discarded: 1 }),
  );
  expect((await ask({ 'User-Name': 'busy' }))['Result-Code']).toBe(3004);
  expect((await ask({ 'User-Name': 'relay' }))['Origin-Host']).toBe('home.example.net');
  for (const order of ['throw', 'predicate'])
    expect((await ask({ 'User-Name': order }))['Result-Code']).toBe(5012);
  expect(logs).toMatchObject([
    { worker: 'worker 1', err: { message: 'The handler threw' } },
    { err: { message: expect.stringContaining('cannot hold functions') } },
  ]);
});

test('when a thread ends, its requests get 5012 and are not run again, and it is restarted', async () => {
  const { ask, workers, diameter, clock } = await setUp(workerThreads({ module: handlers, count: 1 }));
  const lost = await Promise.all([ask({ 'User-Name': 'wait' }), ask({ 'User-Name': 'exit' }), ask()]);
  expect(lost.map((msg) => msg['Result-Code'])).toEqual([5012, 5012, 5012]);
  expect(await ask()).toMatchObject({ 'Result-Code': 2001, 'CC-Request-Number': 1 });
  diameter.debug.kill(workers()[0].id);
  expect((await ask())['Result-Code']).toBe(3004);
  await clock.advance(100);
  expect(await ask()).toMatchObject({ 'Result-Code': 2001, 'CC-Request-Number': 1 });
  expect(workers()).toMatchObject([{ restarts: 2 }]);
});

test('an answer that a thread gave before an uncaught error is delivered', async () => {
  const started = once(process, 'worker');
  const { ask, logs } = await setUp(workerThreads({ module: handlers, count: 1 }));
  const [{ stdout }] = await started;
  // Output and errors share a port, and answers have another. Dawdling on the first lets the error overtake.
  const dawdle = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
  stdout.unpipe().once('data', dawdle).resume();
  expect((await ask({ 'User-Name': 'doomed' }))['Result-Code']).toBe(2001);
  await eventually(() => expect(logs).toMatchObject([{ err: { message: 'The thread broke' } }]));
});

test('a thread that is stuck is replaced, and so is a pool that is killed', async () => {
  const { ask, clock, workers, diameter } = await setUp(workerThreads({ module: handlers, count: 1 }));
  await ask();
  const stuck = ask({ 'User-Name': 'spin' });
  await clock.advance(125_000);
  expect((await stuck)['Result-Code']).toBe(5012);
  expect(workers()).toMatchObject([{ restarts: 1 }]);
  diameter.debug.kill(flatten(diameter.debug.tree()).find(({ name }) => name === 'workers').id);
  await clock.advance();
  expect((await ask())['Result-Code']).toBe(2001);
});

test('a module that cannot be used is reported, and tried again after a pause', async () => {
  const module = new URL('./modules/no-default.js', import.meta.url);
  const { ask, logs } = await setUp(workerThreads({ module, count: 1 }));
  await eventually(() => expect(logs).toHaveLength(2));
  expect(logs[0].err.message).toMatch(/no-default.js must export its applications by default/);
  expect((await ask())['Result-Code']).toBe(3004);
});

test('a function can send some requests to threads, which start when first needed', async () => {
  const threads = workerThreads({ module: handlers, count: 1 });
  const { ask, workers } = await setUp(({ msg }) => (msg['CC-Request-Number'] > 0 ? threads : undefined));
  expect([(await ask())['Result-Code'], workers()]).toEqual([3001, []]);
  expect((await ask({ 'CC-Request-Number': 1 }))['Result-Code']).toBe(2001);
});

test("a request that is placed on a node goes on to that node's threads", async () => {
  const broker = memoryCluster();
  const { ask, start, clock } = await setUp(clusterNodes(), broker.node('edge'));
  const spawnOpt = workerThreads({ module: handlers, count: 1 });
  await start({ cluster: broker.node('back') }).service('server.example.com', { spawnOpt });
  await clock.advance();
  expect((await ask())['User-Name']).toMatch(/client.example.org$/);
});

test('a module that is missing, or given by a relative path, is refused at once', () => {
  expect(() => workerThreads({ module: './handlers.js' })).toThrow(/must be a file URL/);
  expect(() => workerThreads({ module: new URL('./absent.js', handlers) })).toThrow(/does not exist/);
});

test('a stop waits for the requests that threads have, even threads that are still starting', async () => {
  const { call, server, clock } = await setUp(workerThreads({ module: handlers, count: 1 }));
  const calls = Array.from({ length: 20 }, () => call());
  await clock.advance();
  const stopped = server.stop();
  expect((await Promise.all(calls)).map(({ msg }) => msg['Result-Code'])).toEqual(Array(20).fill(2001));
  await stopped;
});
