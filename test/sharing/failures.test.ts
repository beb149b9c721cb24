/** Shared peers, when a peer, a node or the broker fails. */
import { expect, test } from 'vitest';
import { cca, ccr, never } from '../support/network.js';
import { both, NODE_TIMEOUT, pair } from './support.js';

/** A call from b waits at the first server, and b has since found a second. */
async function pending() {
  const net = await pair(never);
  const call = net.b.call('cc', 'CCR', ccr(), { timeout: 60_000 });
  await net.clock.advance();
  const resent: any[] = [];
  const CCR = (request) => resent.push(request) && cca(request);
  await net.connect(
    await net.node('c', both),
    await net.server('spare.example.net', { handleRequest: { CCR } }),
  );
  return { ...net, call, resent };
}

test.each([
  ['its peer goes', ({ a }) => a.diameter.debug.kill(a.actors('peer')[0].id), 0],
  // The server holds its DPA for a second too, since its handler has not finished.
  ['the node stops without draining', ({ a }) => void a.stop({ drain: 0 }), 1000],
  ['the node has drained for as long as it may', ({ a }) => void a.stop(), 2000],
  ['the node crashes', ({ broker }) => broker.disconnect('a'), NODE_TIMEOUT],
  ['the node falls silent', ({ broker }) => broker.freeze('a'), NODE_TIMEOUT],
])('a request is resent with the T flag when %s', async (_what, fault, within) => {
  const net = await pending();
  fault(net);
  expect((await net.clock.run<any>(net.call, within)).msg['Origin-Host']).toBe('spare.example.net');
  expect(net.resent).toMatchObject([
    { header: { isRetransmitted: true, endToEndId: net.got[0].header.endToEndId } },
  ]);
  await net.clock.advance();
  expect(net.b.shared()).toEqual(['spare.example.net on c']);
});

test.each([
  ['its node had gone', ({ broker }) => broker.disconnect('a')],
  ['its peer had gone', ({ a }) => a.diameter.debug.kill(a.actors('peer')[0].id)],
])('a request that never left the cluster has no T flag when %s', async (_what, fault) => {
  const net = await pair();
  const flags: boolean[] = [];
  const CCR = (request) => flags.push(request.header.isRetransmitted) && cca(request);
  const spare = await net.server('spare.example.net', { handleRequest: { CCR } });
  await net.connect(await net.node('c', both), spare);
  const peer = net.b.info('cluster').peers;
  fault(net);
  await net.outcome(net.b.call('cc', 'CCR', ccr(), { peer }));
  expect([net.got, flags]).toEqual([[], [false]]);
});

test('a request that has failed over keeps its T flag past a node that had gone', async () => {
  const { b, node, server, connect, broker, clock, outcome } = await pair(never);
  const flags: boolean[] = [];
  const CCR = (request) => flags.push(request.header.isRetransmitted) && cca(request);
  await connect(await node('c', both), await server('lost.example.net'));
  await connect(await node('d', both), await server('spare.example.net', { handleRequest: { CCR } }));
  const call = b.call('cc', 'CCR', ccr(), { peer: b.info('cluster').peers, timeout: 60_000 });
  await clock.advance();
  broker.disconnect('a');
  await clock.advance(NODE_TIMEOUT / 2);
  broker.disconnect('c');
  await outcome(call);
  expect(flags).toEqual([true]);
});

test('a crashed node is forgotten as soon as a request finds it gone', async () => {
  const { b, broker, clock, outcome } = await pair();
  broker.disconnect('a');
  expect((await outcome(b.call('cc', 'CCR', ccr()))).code).toBe('failover');
  expect([clock.now(), b.info('cluster').nodes]).toEqual([0, []]);
});

test('while the broker is down local traffic goes on, and afterwards sharing resumes', async () => {
  const { a, b, got, broker, clock, outcome } = await pair();
  broker.stop();
  await clock.advance(20_000);
  expect((await outcome(a.call('cc', 'CCR', ccr()))).msg['Result-Code']).toBe(2001);
  expect(await outcome(b.call('cc', 'CCR', ccr()))).toMatchObject({
    code: 'no_connection',
    message: expect.stringContaining('broker is unavailable'),
  });
  broker.start();
  await clock.run(b.waitForPeer(), 2000);
  expect((await outcome(b.call('cc', 'CCR', ccr()))).msg['Result-Code']).toBe(2001);
  expect(got).toHaveLength(2);
});

test('a request that is held up past its timeout is never sent, though the clocks differ', async () => {
  const { node, got, broker, clock, outcome } = await pair();
  await clock.advance(100_000);
  const late = await node('late', both);
  broker.freeze('a');
  expect((await outcome(late.call('cc', 'CCR', ccr(), { timeout: 500 }))).code).toBe('timeout');
  const timely = late.call('cc', 'CCR', ccr({ 'CC-Request-Number': 1 }), { timeout: 500 });
  await clock.advance(400);
  broker.restore('a');
  await outcome(timely);
  expect(got.map(({ msg }) => msg['CC-Request-Number'])).toEqual([1]);
});

test('a node that hears nothing from the broker gives up its remote peers, and rejoins later', async () => {
  const { b, broker, clock } = await pair();
  broker.freeze('b');
  await clock.advance(2 * NODE_TIMEOUT);
  expect(b.info('cluster')).toMatchObject({ connected: false, peers: [] });
  broker.restore('b');
  await clock.advance(2000);
  expect(b.shared()).toEqual(['ocs.example.net on a']);
});

test('calls that time out or are aborted leave nothing pending on the other node', async () => {
  const { a, b, clock, outcome } = await pair(never);
  const pendingThere = () => a.info('connections')[0].traffic.pendingRequests;
  const controller = new AbortController();
  const options = [{ timeout: 100 }, { timeout: Infinity, signal: controller.signal }];
  const calls = Promise.allSettled(options.map((each) => b.call('cc', 'CCR', ccr(), each)));
  await clock.advance();
  expect(pendingThere()).toBe(2);
  controller.abort();
  await outcome(calls);
  await clock.advance();
  expect(pendingThere()).toBe(0);
});

test('a request or an answer above the payload limit fails its call alone, and says why', async () => {
  const big = 'x'.repeat(5000);
  const handle = (request) => cca(request, request.msg['CC-Request-Number'] ? { 'User-Name': big } : {});
  const { b, outcome } = await pair(handle, { maxPayload: 4096 });
  expect(await outcome(b.call('cc', 'CCR', ccr({ 'User-Name': big })))).toMatchObject({
    code: 'encode',
    message: expect.stringMatching(/The request needs .* max_payload is 4096/),
  });
  expect(await outcome(b.call('cc', 'CCR', ccr({ 'CC-Request-Number': 1 })))).toMatchObject({
    code: 'failure',
    message: expect.stringMatching(/The answer needs .* max_payload is 4096/),
  });
  expect((await outcome(b.call('cc', 'CCR', ccr()))).msg['Result-Code']).toBe(2001);
});

const kinds = ['broker', 'cluster', 'membership', 'node', 'remote-peer', 'service'];
test.each(kinds.flatMap((kind) => [[kind, 'b'], ...(kind === 'remote-peer' ? [] : [[kind, 'a']])]))(
  'sharing resumes after the %s actor of node %s is killed',
  async (kind, name) => {
    const net = await pair();
    const victim = net[name];
    expect(victim.diameter.debug.kill(victim.actors(kind)[0].id)).toBe(true);
    await net.clock.advance(kind === 'service' ? 200_000 : 1000);
    expect(net.b.shared()).toEqual(['ocs.example.net on a']);
    expect((await net.outcome(net.b.call('cc', 'CCR', ccr()))).msg['Result-Code']).toBe(2001);
  },
);

test.each([
  ['up', () => {}],
  ['stopped', (broker) => broker.stop()],
  ['silent', (broker) => broker.freeze('a')],
])('stopping leaves no timer, with the broker %s', async (_state, fault) => {
  const { a, b, diameter, broker, clock } = await pair();
  fault(broker);
  await clock.run(Promise.all([a.diameter.stop(), b.diameter.stop(), diameter.stop()]), 4000);
  expect(clock.pendingTimers).toBe(0);
});
