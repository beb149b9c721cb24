import { relay } from 'diameter-actors';
import { describe, expect, test } from 'vitest';
import { sleepOn } from '../support/async.js';
import { cca, ccr, never } from '../support/network.js';
import { RawPeer } from '../support/raw-peer.js';
import { clustered, listen, NODE_TIMEOUT } from './support.js';

const both = { sharePeers: true, useSharedPeers: true };

/** Node a has the only connection to a server, which keeps the requests it gets. */
async function pair(handle: any = cca, options = {}) {
  const net = clustered(options);
  const got: any[] = [];
  const CCR = (request) => got.push(request) && handle(request);
  const ocs = await net.server('ocs.example.net', { handleRequest: { CCR } });
  const a = await net.node('a', both);
  const transport = await net.connect(a, ocs);
  const b = await net.node('b', both);
  return { ...net, ocs, got, a, b, transport };
}

describe('sharing', () => {
  test("a node that joins late calls over another's connection, with an End-to-End Identifier of its own", async () => {
    const { b, got, outcome } = await pair();
    const answer = await outcome(b.call('cc', 'CCR', ccr()));
    expect(answer.msg).toMatchObject({ 'Result-Code': 2001, 'Origin-Host': 'ocs.example.net' });
    expect(got.map(({ header }) => [header.hopByHopId >>> 24, header.endToEndId >>> 24])).toEqual([[1, 2]]);
    expect(b.info('statistics')).toMatchObject([{ commandCode: 272, requestsSent: 1, answersReceived: 1 }]);
  });

  test('a remote peer has its capabilities, and is in the debug tree under its node', async () => {
    const { a, b } = await pair();
    const [here, there] = [await a.waitForPeer(), await b.waitForPeer()];
    expect(there).toMatchObject({ node: 'a', host: here.host, remote: here.remote, local: here.local });
    expect(b.actors('node')).toMatchObject([
      { name: 'a', state: 'up', children: [{ id: there.ref, kind: 'remote-peer', name: 'ocs.example.net' }] },
    ]);
  });

  test.each([
    { 'Vendor-Specific-Application-Id': [{ 'Vendor-Id': [10415, 193], 'Auth-Application-Id': 4 }] },
    {
      'Vendor-Specific-Application-Id': [
        { 'Vendor-Id': 193, 'Auth-Application-Id': 4, 'Acct-Application-Id': 3 },
      ],
    },
    { 'Host-IP-Address': ['2001:db8::1', { family: 8, data: Buffer.from('1555') }], 'Product-Name': '' },
    {
      AVP: [
        { code: 9, vendorId: 193, data: Buffer.from('abc') },
        { code: 1, data: Buffer.from('user') },
      ],
    },
  ])('a peer that is accepted with %j is shared with those capabilities', async (more) => {
    const { node, clock } = clustered();
    const [a, b] = [await node('a', both), await node('b', both)];
    const raw = new RawPeer(clock);
    await a.addTransport({ listen: raw.wire });
    await raw.dial(more);
    expect(b.info('cluster').peers).toMatchObject([{ remote: a.info('connections')[0].peer.remote }]);
  });

  test('pickPeer gets remote candidates apart from local ones, and can choose one', async () => {
    const { node, server, connect, outcome } = await pair();
    const offered: any[] = [];
    const pickPeer = (local, { remote }) => {
      offered.push([local, remote].map((peers) => peers.map(({ host }) => host)));
      return remote[0];
    };
    const c = await node('c', { useSharedPeers: true }, { pickPeer });
    await outcome(c.call('cc', 'CCR', ccr()));
    await connect(c, await server('near.example.net'));
    expect((await outcome(c.call('cc', 'CCR', ccr()))).msg['Origin-Host']).toBe('ocs.example.net');
    expect(offered).toEqual([
      [[], ['ocs.example.net']],
      [['near.example.net'], ['ocs.example.net']],
    ]);
  });

  test('by default a local peer is preferred, unless a remote one matches the destination better', async () => {
    const { b, server, connect, outcome } = await pair();
    const via = async (more = {}, options = {}) =>
      (await outcome(b.call('cc', 'CCR', ccr(more), options))).msg['Origin-Host'];
    await connect(b, await server('far.example.org'));
    expect(await via()).toBe('ocs.example.net');
    expect(await via({ 'Destination-Realm': 'example.info' })).toBe('far.example.org');
    await connect(b, await server('near.example.net'));
    expect([await via(), await via()]).toEqual(['near.example.net', 'near.example.net']);
    expect(await via({ 'Destination-Host': 'ocs.example.net' })).toBe('ocs.example.net');
    expect(await via({}, { filter: { first: [{ host: 'ocs.example.net' }, 'realm'] } })).toBe(
      'ocs.example.net',
    );
    expect(await via({}, { peer: b.info('cluster').peers })).toBe('ocs.example.net');
  });

  test("a request is relayed over another node's connection", async () => {
    const { node, service, connect, got, outcome } = await pair();
    const agent = await node('c', { useSharedPeers: true }, { handleRequest: () => relay() });
    const client = await service('client.example.org');
    await connect(client, await listen(agent));
    expect((await outcome(client.call('cc', 'CCR', ccr()))).msg['Origin-Host']).toBe('ocs.example.net');
    expect(got[0].msg['Route-Record']).toEqual(['client.example.org']);
  });

  test.each([
    [true, true, true],
    [['a', 'b'], ['a', 'b'], true],
    [(nodes) => nodes, (nodes) => nodes.includes('a'), true],
    [false, true, false],
    [true, false, false],
    [['c'], true, false],
    [true, ['c'], false],
    [() => [], true, false],
    [() => 7, true, false],
    [true, () => Promise.reject(new Error('async')), false],
  ])('sharePeers %o with useSharedPeers %o shares: %s', async (sharePeers, useSharedPeers, shares) => {
    const { node, server, connect } = clustered();
    const [a, b] = [await node('a', { sharePeers }), await node('b', { useSharedPeers })];
    await connect(a, await server());
    expect(b.shared()).toEqual(shares ? ['server.example.net on a'] : []);
  });

  test('the functions are asked again when a peer comes up', async () => {
    const { node, server, connect } = clustered();
    let open = false;
    const [a, b] = [await node('a', { sharePeers: () => open }), await node('b', both)];
    await connect(a, await server('one.example.net'));
    open = true;
    await connect(a, await server('two.example.net'));
    expect(b.shared()).toEqual(['one.example.net on a', 'two.example.net on a']);
  });

  test('peers are shared only between services of one name', async () => {
    const { b, clock } = await pair();
    const { capabilities, applications } = b.info();
    const other = await b.diameter.startService('other', {
      capabilities,
      applications: { cc: { dictionary: applications[0].dictionary } },
      ...both,
    });
    await clock.advance(1000);
    expect(other.info('cluster')).toEqual({ node: 'b', connected: true, nodes: [], peers: [] });
  });

  test('more peers than fit in one message all arrive', async () => {
    const { node, server, connect } = clustered({ maxPayload: 2048 });
    const a = await node('a', both);
    for (let n = 0; n < 12; n++) await connect(a, await server(`s${n}.example.net`));
    expect((await node('b', both)).shared()).toHaveLength(12);
  });
});

describe('failure', () => {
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
    ['the node stops', ({ a }) => void a.stop(), 0],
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

  test.each(['up', 'stop', 'freeze'])('stopping leaves no timer, with the broker %s', async (fault) => {
    const { a, b, diameter, broker, clock } = await pair();
    broker[fault]?.('a');
    await clock.run(Promise.all([a.diameter.stop(), b.diameter.stop(), diameter.stop()]), 4000);
    expect(clock.pendingTimers).toBe(0);
  });
});

describe('identifiers', () => {
  test('overlapping sequences are reported, and distinct ones are not', async () => {
    const { node } = clustered();
    const [a, b] = [await node('a', { sequence: [1, 31] }), await node('b', { sequence: [0, 30] })];
    expect([...a.logs, ...b.logs]).toEqual([]);
    await node('c', { sequence: [3, 30] });
    expect(a.logs).toMatchObject([{ msg: expect.stringContaining('overlap'), node: 'c' }]);
    expect(b.logs).toEqual([]);
  });

  test("two nodes that use one Hop-by-Hop Identifier at once do not get each other's answers", async () => {
    const { a, b, clock, outcome } = await pair(async (request) => {
      await sleepOn(clock, 10);
      return cca(request);
    });
    const send = (from, number) =>
      from.call('cc', { name: 'CCR', msg: ccr({ 'CC-Request-Number': number }), header: { hopByHopId: 7 } });
    const answers = await outcome(Promise.all([send(a, 1), send(b, 2)]));
    expect(answers.map(({ msg, header }) => [msg['CC-Request-Number'], header.hopByHopId])).toEqual([
      [1, 7],
      [2, 7],
    ]);
  });

  /** Answers come after 100 ms, and every request asks for one Hop-by-Hop Identifier. */
  async function colliding() {
    const net = await pair(async (request) => {
      await sleepOn(net.clock, 100);
      return cca(request);
    });
    const send = (from, number, timeout = 1000) => {
      const request = { name: 'CCR', msg: ccr({ 'CC-Request-Number': number }), header: { hopByHopId: 7 } };
      return from.call('cc', request, { timeout }).then(
        ({ msg }) => msg['CC-Request-Number'],
        ({ code }) => code,
      );
    };
    return { ...net, send };
  }

  test("another node's request does not take an identifier from the connection's own node", async () => {
    const { a, b, send, clock, outcome } = await colliding();
    const theirs = send(b, 1);
    await clock.advance(10);
    expect(await outcome(Promise.all([theirs, send(a, 2)]))).toEqual([1, 2]);
  });

  test("a late answer to one node's request is not given to another's", async () => {
    const { b, node, send, clock, outcome } = await colliding();
    const c = await node('c', both);
    expect(await outcome(send(b, 1, 50))).toBe('timeout');
    await clock.advance(10);
    expect(await outcome(send(c, 2))).toBe(2);
  });

  test('two nodes with one name are reported', async () => {
    const { node } = clustered();
    await node('a');
    expect((await node('a')).logs).toMatchObject([{ msg: 'Another node has the same name' }]);
  });
});
