import { clusterNodes, discard, relay } from 'diameter-actors';
import { expect, test } from 'vitest';
import { fail, sleepOn } from '../support/async.js';
import { cca, ccr, network, never } from '../support/network.js';
import { clustered, listen, NODE_TIMEOUT } from './support.js';

/** A client, connected to a node that has no handler and places requests on others. */
async function setUp(spawnOpt = clusterNodes(), options = {}) {
  const net = clustered(options);
  const edge = await net.node('edge', { spawnOpt, sharePeers: true });
  const client = await net.service('client.example.org', {
    handleRequest: { CCR: (request) => cca(request) },
  });
  await net.connect(client, await listen(edge));
  const handled: string[] = [];
  const back = (name: string, handle: any = (request) => cca(request, { 'User-Name': name }), more = {}) =>
    net.node(name, more, { handleRequest: { CCR: (...given) => handled.push(name) && handle(...given) } });
  const call = (more = {}) => client.call('cc', 'CCR', ccr(more));
  const ask = async (more = {}) => (await net.outcome(call(more))).msg;
  const homes = async () => {
    const calls = Array.from({ length: 60 }, (_, n) => call({ 'Session-Id': `client.example.org;1;${n}` }));
    return (await net.outcome(Promise.all(calls))).map(({ msg }) => msg['User-Name']);
  };
  return { ...net, edge, client, handled, back, call, ask, homes };
}

test('sessions are spread over the nodes and stay there; only those of a node that leaves move', async () => {
  const { back, homes, clock } = await setUp();
  const [a] = [await back('a'), await back('b'), await back('c')];
  const before = await homes();
  for (const name of 'abc') expect(before.filter((home) => home === name).length).toBeGreaterThan(10);
  expect(await homes()).toEqual(before);
  await clock.run(a.stop());
  expect(await homes()).toEqual(
    before.map((home) => (home === 'a' ? expect.stringMatching(/^[bc]$/) : home)),
  );
});

test('nodes that all place requests agree on where a session goes, and a request makes one hop', async () => {
  const { node, service, connect, outcome } = clustered();
  const answers: string[][] = [];
  const nodes: any[] = [];
  for (const name of 'ab') {
    const CCR = (request) => cca(request, { 'User-Name': name });
    nodes.push(await node(name, { spawnOpt: clusterNodes() }, { handleRequest: { CCR } }));
  }
  for (const [index, each] of nodes.entries()) {
    const client = await service(`client${index}.example.org`);
    await connect(client, await listen(each));
    const calls = Array.from({ length: 20 }, (_, n) =>
      client.call('cc', 'CCR', ccr({ 'Session-Id': `s;${n}` })),
    );
    answers.push((await outcome(Promise.all(calls))).map(({ msg }) => msg['User-Name']));
  }
  expect(answers[0]).toEqual(answers[1]);
  expect(new Set(answers[0])).toEqual(new Set('ab'));
});

test('only the named nodes are used, and without one the peer gets 3002', async () => {
  const { back, ask, homes } = await setUp(clusterNodes({ nodes: ['b'] }));
  await back('a');
  expect((await ask())['Result-Code']).toBe(3002);
  await back('b');
  expect(new Set(await homes())).toEqual(new Set('b'));
});

test('the answer has the identity of the connection, and the handler can call its peer back', async () => {
  const { back, ask } = await setUp();
  const capabilities = { 'Origin-Host': 'inner.example.com', 'Origin-Realm': 'example.com' };
  const handle = async (request, { peer }) => {
    const { msg } = await a.call('cc', 'CCR', ccr(), { peer });
    return cca(request, { 'User-Name': `${msg['Result-Code']} from ${msg['Origin-Host']} on ${peer.node}` });
  };
  const a = await back('a', handle, { useSharedPeers: true, capabilities });
  expect(await ask()).toMatchObject({
    'Origin-Host': 'front.example.com',
    'User-Name': '2001 from client.example.org on edge',
  });
});

test('a placed handler can relay, discard or fail, as a local one can', async () => {
  const { back, server, connect, call, ask, outcome } = await setUp();
  const a = await back('a', ({ msg }) => [relay, discard, fail][msg['CC-Request-Number']]!());
  await connect(a, await server());
  expect((await ask())['Origin-Host']).toBe('server.example.net');
  expect((await outcome(call({ 'CC-Request-Number': 1 }))).code).toBe('timeout');
  expect((await ask({ 'CC-Request-Number': 2 }))['Result-Code']).toBe(5012);
});

test.each([
  ['its node crashes', ({ broker }) => broker.disconnect('a')],
  ['the broker stops', ({ broker }) => broker.stop()],
  ['its node stops', (_net, a) => void a.stop()],
  ['its handler is killed', (_net, a) => a.diameter.debug.kill(a.actors('handler')[0].id)],
])('a request gets 5012, and is not run again, when %s', async (_what, fault) => {
  const net = await setUp();
  const a = await net.back('a', never);
  const call = net.call();
  await net.clock.advance();
  await net.back('b');
  fault(net, a);
  expect((await net.clock.run<any>(call, NODE_TIMEOUT)).msg['Result-Code']).toBe(5012);
  expect(net.handled).toEqual(['a']);
});

test('a request that finds its node gone gets 3002, since it was not run', async () => {
  const { back, broker, ask, handled } = await setUp();
  await back('a');
  broker.disconnect('a');
  expect([(await ask())['Result-Code'], handled]).toEqual([3002, []]);
});

test('a node that stops first answers the requests that it has', async () => {
  const { back, call, clock, outcome } = await setUp();
  const a = await back('a', (request) => sleepOn(clock, 500).then(() => cca(request)));
  const answer = call();
  await clock.advance();
  await clock.run(a.stop());
  expect((await outcome(answer)).msg['Result-Code']).toBe(2001);
});

test('a request above the payload limit gets 5012, and the log says why', async () => {
  const { back, edge, ask } = await setUp(clusterNodes(), { maxPayload: 4096 });
  await back('a');
  expect((await ask({ 'User-Name': 'x'.repeat(5000) }))['Result-Code']).toBe(5012);
  expect(edge.logs.at(-1).err.message).toMatch(/max_payload is 4096/);
});

test('clusterNodes without a cluster is refused, on a service and on a transport', async () => {
  const { service } = network();
  const spawnOpt = clusterNodes();
  await expect(service('a.example.com', {}, { spawnOpt })).rejects.toThrow(/needs a cluster/);
  await expect(listen(await service('b.example.com'), { spawnOpt })).rejects.toThrow(/needs a cluster/);
});
