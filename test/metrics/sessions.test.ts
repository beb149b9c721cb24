import creditControl from 'diameter-actors/dictionaries/credit-control';
import { registerMetrics } from 'diameter-actors/metrics';
import { creditControlClient, creditControlServer, memoryStore } from 'diameter-actors/sessions';
import { Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { ccr, network } from '../support/network.js';

const NONE = { terminated: 0, expired: 0, refused: 0, aborted: 0, 'peer-restarted': 0 };
const NO_REFUSALS = { 'unknown-session': 0, invalid: 0, limit: 0, busy: 0, store: 0 };

async function measured() {
  const net = network();
  const { registry } = registerMetrics(net.diameter, { registry: new Registry() });
  const gateway = creditControlClient({ dictionary: creditControl });
  const client = await net.service('pgw.example.com', {}, { applications: { gy: gateway } });
  async function startServer(store = memoryStore()) {
    const gy = creditControlServer({
      dictionary: creditControl,
      store,
      idleTimeout: 5000,
      initial: () => ({}),
    });
    const server = await net.server('ocs.example.net', {}, { applications: { gy } });
    await net.connect(client, server);
    return server;
  }
  const open = () =>
    net.clock.run(gateway.open({ 'Destination-Realm': 'example.net', 'Service-Context-Id': 'test' }));
  /** One metric's values for a service, by reason or cause. */
  async function values(name: string, service: string) {
    const { values } = await registry.getSingleMetric(`diameter_${name}`)!.get();
    const own = values.filter(({ labels }) => labels.service === service && labels.application === 'gy');
    return Object.fromEntries(
      own.map(({ labels, value }) => [labels.reason ?? labels.cause ?? 'all', value]),
    );
  }
  return { ...net, startServer, open, values };
}

test('every series is there at 0 before the first session', async () => {
  const { startServer, values } = await measured();
  await startServer();
  expect(await values('sessions', 'ocs')).toEqual({ all: 0 });
  expect(await values('sessions_ended_total', 'ocs')).toEqual(NONE);
  expect(await values('sessions_ended_total', 'pgw')).toMatchObject({ terminated: 0 });
  for (const name of ['sessions_opened_total', 'session_copies_total', 'session_store_failures_total'])
    expect(await values(name, 'ocs')).toEqual({ all: 0 });
  expect(await values('session_refusals_total', 'ocs')).toEqual(NO_REFUSALS);
  expect(await values('session_refusals_total', 'pgw')).toEqual({});
});

test('copies, refusals and failures of the store are counted', async () => {
  const { startServer, service, connect, values, clock } = await measured();
  const store = memoryStore();
  const plain = await service('smsc.example.com');
  await connect(plain, await startServer(store));
  const send = (more = {}) => clock.run(plain.call('cc', 'CCR', ccr(more)));
  for (let copy = 0; copy < 3; copy++) await send();
  await send({ 'Session-Id': 'unknown', 'CC-Request-Type': 2 });
  store.read = () => Promise.reject(new Error('The store is away'));
  await send();
  expect(await values('sessions_opened_total', 'ocs')).toEqual({ all: 1 });
  expect(await values('session_copies_total', 'ocs')).toEqual({ all: 2 });
  expect(await values('session_refusals_total', 'ocs')).toEqual({
    ...NO_REFUSALS,
    'unknown-session': 1,
    store: 1,
  });
  expect(await values('session_store_failures_total', 'ocs')).toEqual({ all: 1 });
});

test('sessions are counted while open, and once by reason when they end, however often scraped', async () => {
  const { startServer, open, values, clock } = await measured();
  await startServer();
  const [first] = [await open(), await open(), await open()];
  expect([await values('sessions', 'ocs'), await values('sessions', 'pgw')]).toEqual([
    { all: 3 },
    { all: 3 },
  ]);
  await clock.run(first.terminate({}));
  expect(await values('sessions_ended_total', 'pgw')).toMatchObject({ terminated: 1 });
  expect(await values('sessions_ended_total', 'ocs')).toEqual({ ...NONE, terminated: 1 });
  await clock.advance(7000);
  expect(await values('sessions', 'ocs')).toEqual({ all: 0 });
  expect(await values('sessions_ended_total', 'ocs')).toEqual({ ...NONE, terminated: 1, expired: 2 });
});

test('a service that is replaced between scrapes keeps its count, and loses its gauge when it stops', async () => {
  const { startServer, open, values, clock } = await measured();
  for (const total of [1, 2]) {
    const server = await startServer();
    await values('sessions_ended_total', 'ocs');
    await clock.run((await open()).terminate({}));
    await clock.run(server.stop());
    expect(await values('sessions', 'ocs')).toEqual({});
    expect(await values('sessions_ended_total', 'ocs')).toEqual({ ...NONE, terminated: total });
  }
});
