import { relay } from 'diameter-actors';
import { describe, expect, test } from 'vitest';
import { both, clustered } from '../sharing/support.js';
import { diallingMany, listening } from '../support/local-service.js';
import { ccr, network, never } from '../support/network.js';

const HOSTS = ['a.example.net', 'b.example.net'];
const codes = (raw) => raw.take().map(({ msg }) => msg['Result-Code']);
const flood = (raw, count: number) => raw.send(...Array.from({ length: count }, () => raw.ccr()));
const limited = (limit: object, application = {}) =>
  diallingMany(HOSTS, { service: { peerLimits: [limit] }, application });
const outcomeOf = (call: Promise<any>) =>
  call.then(
    ({ msg }) => msg['Result-Code'],
    ({ code }) => code,
  );

describe('incoming', () => {
  test('each peer has its burst, and then its rate', async () => {
    const { raws, clock, local } = await limited({ incoming: { perSecond: 10, burst: 2 } });
    for (const raw of raws) await flood(raw, 3);
    for (const raw of raws) expect(codes(raw)).toEqual([2001, 2001, 3004]);
    await clock.advance(100);
    await flood(raws[0], 2);
    expect(codes(raws[0])).toEqual([2001, 3004]);
    expect(local.info('overload')).toMatchObject({ limited: 3, shed: 0 });
  });

  test('a group shares what is in flight, and a lost connection gives its part back', async () => {
    const { raws } = await limited({ shared: true, incoming: { inFlight: 3 } }, { handleRequest: never });
    for (const raw of raws) await flood(raw, 2);
    expect(raws.map(codes)).toEqual([[], [3004]]);
    await raws[0]!.close();
    await flood(raws[1], 3);
    expect(codes(raws[1])).toEqual([3004]);
  });

  test('other peers, and watchdogs, are not limited', async () => {
    const { raws } = await limited({ peers: ({ host }) => host === HOSTS[0], incoming: { perSecond: 1 } });
    for (const raw of raws) await raw.send(raw.ccr(), raw.ccr(), raw.request('DWR'));
    expect(raws.map(codes)).toEqual([
      [2001, 3004, 2001],
      [2001, 2001, 2001],
    ]);
  });

  test('a refusal is a sound answer-message, which returns any Proxy-Info', async () => {
    const { raw } = await listening({ service: { peerLimits: [{ incoming: { perSecond: 1 } }] } });
    await raw.dial();
    await raw.ask(raw.ccr());
    const proxyInfo = [{ 'Proxy-Host': 'p.example.org', 'Proxy-State': Buffer.from('1') }];
    for (const more of [{}, { 'Proxy-Info': proxyInfo }]) {
      const request = raw.ccr({ 'Session-Id': 'odd;1', ...more }, { isRetransmitted: true });
      expect(await raw.ask(request)).toMatchObject({
        errors: [],
        header: {
          isError: true,
          isProxiable: true,
          isRetransmitted: false,
          hopByHopId: request.readUInt32BE(12),
        },
        msg: { 'Session-Id': 'odd;1', 'Result-Code': 3004, 'Origin-Host': 'local.example.com', ...more },
      });
    }
  });
});

describe('outgoing', () => {
  test.each([
    ['', {}],
    [', with an async prepareRequest', { prepareRequest: async () => undefined }],
  ])('a call goes to another peer, and then fails with overload%s', async (_, application) => {
    const { raws, clock, local } = await limited({ outgoing: { perSecond: 1 } }, application);
    const calls = [1, 2, 3].map(() => outcomeOf(local.call('cc', 'CCR', ccr())));
    for (const raw of raws) await raw.reply('CCR');
    expect(raws.map((raw) => raw.names())).toEqual([[], []]);
    expect(await Promise.all(calls)).toEqual([2001, 2001, 'overload']);
    expect(local.info('overload').throttled).toBe(1);
    await clock.advance(1000);
    void outcomeOf(local.call('cc', 'CCR', ccr()));
    await clock.advance();
    expect(raws.flatMap((raw) => raw.names())).toEqual(['CCR']);
  });

  test('an answer or a timeout makes room in flight', async () => {
    const { raws, clock, local, peers } = await limited({ outgoing: { inFlight: 1 } });
    const call = () => outcomeOf(local.call('cc', 'CCR', ccr(), { peer: peers[0] }));
    const first = call();
    expect(await call()).toBe('overload');
    await raws[0]!.reply('CCR');
    expect([await first, await clock.run(call()), await clock.run(call())]).toEqual([
      2001,
      'timeout',
      'timeout',
    ]);
  });

  test("a node's limit also holds what other nodes send over its connection", async () => {
    const { node, server, connect, clock } = clustered();
    const owner = await node('a', { ...both, peerLimits: [{ outgoing: { perSecond: 1 } }] });
    await connect(owner, await server());
    const other = await node('b', both);
    const call = (from) => clock.run(outcomeOf(from.call('cc', 'CCR', ccr())));
    expect([await call(other), await call(other), await call(owner)]).toEqual([2001, 'failover', 'overload']);
  });

  test('a relayed request over the limit gets 3004', async () => {
    const { server, service, connect } = network();
    const limits = { peerLimits: [{ outgoing: { perSecond: 1 } }] };
    const agent = await server('agent.example.org', { handleRequest: () => relay() }, limits);
    const client = await service('client.example.com');
    await connect(agent, await server());
    await connect(client, agent);
    const call = () => outcomeOf(client.call('cc', 'CCR', ccr()));
    expect([await call(), await call()]).toEqual([2001, 3004]);
  });
});

test.each([
  [{ peerLimits: [{}] }, 'options.peerLimits[0] must have incoming or outgoing'],
  [{ peerLimits: [{ incoming: { perSecond: 0 } }] }, 'incoming.perSecond must be a number above 0'],
  [{ doic: { reactTo: 'a.example.net' } }, 'doic.reactTo must be true, false, an array of Origin-Hosts'],
  [{ shedding: { defaultPriority: 16 } }, 'defaultPriority must be an integer from 0 to 15'],
])('%j is refused', async (options, message) => {
  await expect(network().service('a.example.net', {}, options)).rejects.toThrow(message);
});
