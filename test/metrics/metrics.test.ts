import { hasSubscribers } from 'node:diagnostics_channel';
import { encode } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { registerMetrics } from 'diameter-actors/metrics';
import { Registry, register } from 'prom-client';
import { expect, test } from 'vitest';
import { fail } from '../support/async.js';
import { cca, ccr, network, never } from '../support/network.js';
import { dialledBy } from '../support/raw-peer.js';

async function measured(application = {}, options = {}) {
  const net = network();
  const registry = new Registry();
  const metrics = registerMetrics(net.diameter, { registry, ...options });
  const server = await net.server('server.example.net', application);
  const client = await net.service('client.example.com');
  await net.connect(client, server);
  const series = async (name: string) => (await registry.getSingleMetric(`diameter_${name}`)!.get()).values;
  const total = async (name: string, wanted: object, suffix = '') =>
    (await series(name))
      .filter(({ metricName = '' }: any) => metricName.endsWith(suffix))
      .filter(({ labels }) => Object.entries(wanted).every(([key, value]) => labels[key] === value))
      .reduce((sum, { value }) => sum + value, 0);
  const call = (more = {}, callOptions = {}) =>
    net.clock.run(client.call('cc', 'CCR', ccr(more), callOptions).catch((error: unknown) => error));
  return { ...net, server, client, registry, metrics, series, total, call };
}

const echoingResult = {
  handleRequest: { CCR: (request: any) => cca(request, { 'Result-Code': request.msg['CC-Request-Number'] }) },
};

test('messages are counted by peer, application, command and result, once however often scraped', async () => {
  const { call, registry, total } = await measured(echoingResult);
  for (const code of [2001, 2001, 4012]) {
    await call({ 'CC-Request-Number': code });
    await registry.metrics();
  }
  expect(await registry.metrics()).toContain(
    'diameter_messages_total{service="client",peer="server.example.net",application="cc",command="CCA",type="answer",direction="received",result="2001"} 2\n',
  );
  expect(await total('messages_total', { service: 'server', direction: 'sent', result: '4012' })).toBe(1);
  expect(await total('messages_total', { peer: 'client.example.com', command: 'CCR' })).toBe(3);
  expect(await total('messages_total', { service: 'client', application: 'common', command: 'CER' })).toBe(1);
});

test('a connection that ends between scrapes keeps its counts, and its watchdog shows down', async () => {
  const { call, diameter, actors, clock, total } = await measured();
  await call();
  diameter.debug.kill(actors('transport', 'client')[0].id);
  await clock.advance();
  const server = { peer: 'server.example.net' };
  expect(await total('messages_total', { ...server, command: 'CCA' })).toBe(1);
  expect(await total('watchdogs', { ...server, state: 'down' })).toBe(1);
  expect(await total('watchdogs', { ...server, state: 'okay' })).toBe(0);
  expect(await total('actor_crashes_total', { service: 'client', kind: 'transport' })).toBe(1);
  await clock.advance(200_000);
  await call();
  expect(await total('messages_total', { ...server, command: 'CCA' })).toBe(2);
  expect(await total('watchdogs', { ...server, state: 'okay' })).toBe(1);
});

test('latency, pending requests and failures follow a call that times out', async () => {
  const { client, clock, total } = await measured({ handleRequest: { CCR: never } });
  const pending = client.call('cc', 'CCR', ccr(), { timeout: 300 }).catch(() => {});
  await clock.advance();
  expect(await total('pending_requests', { service: 'client', direction: 'outgoing' })).toBe(1);
  expect(await total('pending_requests', { service: 'server', direction: 'incoming' })).toBe(1);
  await clock.run(pending);
  const labels = { service: 'client', peer: 'server.example.net', command: 'CCR' };
  expect(await total('pending_requests', { service: 'client' })).toBe(0);
  expect(await total('request_duration_seconds', labels, '_sum')).toBe(0.3);
  expect(await total('request_duration_seconds', { ...labels, le: 0.25 })).toBe(0);
  expect(await total('request_duration_seconds', { ...labels, le: 0.5 })).toBe(1);
  expect(await total('request_failures_total', { ...labels, reason: 'timeout' })).toBe(1);
  expect(await total('message_problems_total', { ...labels, problem: 'timeout' })).toBe(1);
});

test('restarts are counted by service and kind', async () => {
  const { diameter, actors, clock, total } = await measured();
  diameter.debug.kill(actors('service', 'client')[0].id);
  await clock.advance(5000);
  expect(await total('actor_restarts_total', { service: 'client', kind: 'service' })).toBe(1);
  expect(await total('actor_restarts_total', { service: 'server' })).toBe(0);
});

test('peers cannot mint series with names, command codes or application ids', async () => {
  const { server, clock, series, total, connect, service } = await measured({}, { maxPeers: 4 });
  for (let index = 0; index < 10; index++) await connect(await service(`gw${index}.example.com`), server);
  const raw = await dialledBy(server, clock);
  for (let index = 0; index < 100; index++) {
    const header = {
      isRequest: true,
      commandCode: 9000 + index,
      applicationId: index % 2 ? 4 : 7000 + index,
    };
    await raw.send(encode(creditControl, { header, avps: [] }).bin);
  }
  const all = [...(await series('messages_total')), ...(await series('request_duration_seconds'))];
  const values = (label: string) => new Set(all.map(({ labels }) => labels[label]));
  expect(values('peer').size).toBe(5);
  expect(values('peer')).toContain('other');
  const defined = [...base.messages, ...creditControl.messages].map(({ name }) => name);
  expect([...values('command')].filter((name: any) => !defined.includes(name))).toEqual(['unknown']);
  expect([...values('application')].sort()).toEqual(['cc', 'common', 'unknown']);
  expect(await total('messages_total', { command: 'unknown', type: 'request' })).toBe(100);
  expect(await total('watchdogs', { service: 'server', state: 'okay' })).toBe(12);
});

test('result codes beyond the bound keep their class, across connections', async () => {
  const { call, series, total, diameter, actors, clock } = await measured(echoingResult);
  for (let round = 0; round < 3; round++) {
    for (let index = 0; index < 50; index++) await call({ 'CC-Request-Number': 4100 + 50 * round + index });
    diameter.debug.kill(actors('transport', 'client')[0].id);
    await clock.advance(200_000);
  }
  const results = new Set((await series('messages_total')).map(({ labels }) => labels.result));
  expect(results.size).toBe(66);
  expect(results).toContain('4xxx');
  expect(await total('messages_total', { service: 'client', command: 'CCA' })).toBe(150);
});

test("a peer's name stays inside its label", async () => {
  const { server, clock, registry } = await measured();
  await dialledBy(server, clock, {}, `A"} 1\nfake_metric{\\.${'x'.repeat(1000)}`);
  const lines = (await registry.metrics()).split('\n').filter(Boolean);
  expect(lines.join()).toContain('peer="a\\"} 1\ufffdfake_metric{\\\\.xxx');
  for (const line of lines)
    expect(line).toMatch(/^(# .*|diameter_\w+\{(\w+="([^"\\]|\\.){0,260}",?)+\} [\d.]+)$/);
});

test('each node measures only itself', async () => {
  const [one, other] = [await measured(), await measured()];
  await one.call();
  expect(await one.total('request_duration_seconds', {}, '_count')).toBe(2);
  expect(await other.total('request_duration_seconds', {}, '_count')).toBe(0);
});

test('closing, or stopping the node, unregisters and unsubscribes', async () => {
  const { metrics, registry, diameter, clock } = await measured();
  expect(() => registerMetrics(diameter, { registry })).toThrow(/already has diameter_messages_total/);
  metrics.close();
  expect(registry.getMetricsAsArray()).toEqual([]);
  registerMetrics(diameter, { prefix: 'dra_' });
  expect(register.getSingleMetric('dra_watchdogs')).toBeDefined();
  await clock.run(diameter.stop());
  expect(register.getMetricsAsArray()).toEqual([]);
  expect(hasSubscribers('diameter-actors:request:end')).toBe(false);
});

test('wrong arguments are named', () => {
  const { diameter } = network();
  expect(() => registerMetrics({} as any)).toThrow(/createDiameter/);
  expect(() => registerMetrics(diameter, { prefix: 'my-node' })).toThrow(/options.prefix/);
  expect(() => registerMetrics(diameter, { buckets: [1, 0.5] })).toThrow(/options.buckets/);
  expect(() => registerMetrics(diameter, { maxPeer: 1 } as any)).toThrow(/maxPeers/);
});

test('a fault that a rule accepts counts as tolerated, and not as a decode error', async () => {
  const { diameter, server, service, connect, clock } = network();
  const { registry } = registerMetrics(diameter, { registry: new Registry() });
  const lenient = await server(
    'server.example.net',
    {},
    { tolerate: { 'CCR.Service-Context-Id': { use: 'none' } } },
  );
  const client = await service('client.example.com', {
    prepareRequest: () => ({ remove: ['Service-Context-Id'] }),
  });
  await connect(client, lenient);
  await clock.run(client.call('cc', 'CCR', ccr()));
  const { values } = await registry.getSingleMetric('diameter_message_problems_total')!.get();
  expect(values.filter(({ value }) => value > 0)).toMatchObject([
    { labels: { service: 'server', command: 'CCR', problem: 'tolerated' }, value: 1 },
  ]);
});

test('a counter is exported at 0 before it first counts', async () => {
  const handleRequest = {
    CCR: (request) => [cca, never, fail][request.msg['CC-Request-Number']]!(request),
  };
  const { call, registry, diameter, actors, clock } = await measured({ handleRequest });
  const counters = async () =>
    new Map(
      [...(await registry.metrics()).matchAll(/^(\w+_total\{.*\}) (\d+)$/gm)].map(([, name, value]) => [
        name!,
        Number(value),
      ]),
    );
  const before = await counters();
  for (const number of [0, 1, 2]) await call({ 'CC-Request-Number': number }, { timeout: 300 });
  await call({}, { filter: { host: 'nobody.example.net' } });
  await call({ 'CC-Request-Number': 'no number' });
  await clock.advance(40_000);
  for (const kind of ['handler', 'transport', 'watchdog', 'service', 'config']) {
    diameter.debug.kill(actors(kind)[0].id);
    await clock.advance(10_000);
  }
  const counted = [...(await counters())]
    .filter(([name, value]) => value > 0 && !before.get(name))
    .map(([name]) => name);
  for (const family of [
    'messages',
    'message_problems',
    'request_failures',
    'actor_restarts',
    'actor_crashes',
  ])
    expect(counted.join()).toContain(`diameter_${family}_total`);
  // Nobody can know beforehand which results other than 2001 will come.
  expect(counted.filter((name) => !before.has(name) && !name.includes('result="5012"'))).toEqual([]);
});
