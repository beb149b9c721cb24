import { followRedirects, redirect, relay, routingTable } from 'diameter-actors';
import relayDictionary from 'diameter-actors/dictionaries/relay';
import { describe, expect, test } from 'vitest';
import { agentBetween, TWO } from '../agents/support.js';
import { clustered } from '../sharing/support.js';
import { track } from '../support/async.js';
import { dialling, diallingMany } from '../support/local-service.js';
import { cca, ccr, network } from '../support/network.js';
import { awaitedBy, dialledBy, RawPeer } from '../support/raw-peer.js';

const [ONE, OTHER] = TWO;
const forOne = { 'Destination-Host': 'ONE.example.net' };
const RELAYS = { 'Auth-Application-Id': [0xffff_ffff] };
const strict = { strictDestination: true };
const resultOf = async (raw: any) => (await raw.next()).msg['Result-Code'];

describe('an agent, with a request for a peer that it has lost,', () => {
  test.each([
    ['a filter', {}],
    ['pickPeer', { pickPeer: async ([peer]) => peer }],
    ['a routing table', { handleRequest: () => relay(), routers: [routingTable([{ peers: TWO }])] }],
  ])('answers 3002, in a failover and afterwards, when it routes by %s', async (_, application) => {
    const { client, one, two } = await agentBetween(application, TWO);
    await client.send(client.ccr(forOne));
    await one.next('CCR');
    await one.close();
    expect(await resultOf(client)).toBe(3002);
    await client.send(client.ccr(forOne));
    expect([await resultOf(client), two.names()]).toEqual([3002, []]);
  });

  test('gives it to another agent', async () => {
    const { agent, client, one, clock } = await agentBetween();
    const next = new RawPeer(clock, 'dra.example.net');
    await agent.addTransport({ connect: next.wire });
    await next.accept(RELAYS);
    await one.close();
    await client.send(client.ccr(forOne));
    expect(next.names()).toEqual(['CCR']);
  });

  test('does not give up on a host that is only silent for another that is no agent', async () => {
    const { client, one, two, clock } = await agentBetween(
      { handleRequest: () => relay({ attemptTimeout: 100 }) },
      TWO,
    );
    await client.send(client.ccr(forOne));
    await clock.advance(300);
    await one.reply('CCR');
    expect([await resultOf(client), two.names()]).toEqual([2001, []]);
  });
});

describe('a call for a host that had dialled in and has gone', () => {
  async function lostOne(capabilities = {}) {
    const net = network();
    const hss = await net.service('hss.example.com', { handleRequest: { CCR: (request) => cca(request) } });
    const [one, other] = [
      await awaitedBy(hss, net.clock, {}, ONE),
      await awaitedBy(hss, net.clock, {}, OTHER),
    ];
    await one.dial();
    await other.dial(capabilities);
    const pending = track(hss.call('cc', 'CCR', ccr(forOne)));
    await one.next('CCR');
    await one.close();
    return { ...net, hss, other, pending };
  }

  test('goes to no other peer that dialled in, and says why', async () => {
    const { hss, other, pending } = await lostOne();
    await expect(hss.call('cc', 'CCR', ccr(forOne))).rejects.toMatchObject({
      code: 'no_connection',
      message: expect.stringContaining('not the destination'),
    });
    expect([pending.error.code, other.names()]).toEqual(['failover', []]);
  });

  test('goes to one that advertised relaying', async () => {
    expect((await lostOne(RELAYS)).other.names()).toEqual(['CCR']);
  });

  test("goes to one that has forwarded another's message", async () => {
    const { hss, other } = await lostOne();
    await other.ask(other.ccr({ 'Origin-Host': 'far.example.net' }));
    track(hss.call('cc', 'CCR', ccr(forOne)));
    expect((await other.next()).name).toBe('CCR');
  });

  test.each(['peer', 'filter'])('goes where its %s says', async (option) => {
    const { hss, other } = await lostOne();
    const given = { peer: await hss.waitForPeer(), filter: { host: OTHER } };
    track(hss.call('cc', 'CCR', ccr(forOne), { [option]: given[option] }));
    expect((await other.next()).name).toBe('CCR');
  });

  test("goes to no other node's peer that dialled in", async () => {
    const { node, clock, outcome } = clustered();
    const [owner, user] = [
      await node('owner', { sharePeers: true }),
      await node('user', { useSharedPeers: true }),
    ];
    const [one, other] = [await awaitedBy(owner, clock, {}, ONE), await awaitedBy(owner, clock, {}, OTHER)];
    await one.dial();
    await other.dial();
    await one.close();
    expect([(await outcome(user.call('cc', 'CCR', ccr(forOne)))).code, other.names()]).toEqual([
      'no_connection',
      [],
    ]);
  });
});

test.each([
  [{}, ['CCR']],
  [strict, []],
])(
  'with %j, a client that loses the Destination-Host sends %j to another server that it dials',
  async (service, sent) => {
    const { local, raws } = await diallingMany(TWO, { service });
    track(local.call('cc', 'CCR', ccr(forOne)));
    await raws[0].next('CCR');
    await raws[0].close();
    expect(raws[1].names()).toEqual(sent);
  },
);

describe('strictDestination', () => {
  test.each([
    [{ 'Destination-Realm': 'EXAMPLE.com' }, 2001],
    [{ 'Destination-Host': 'Local.example.com' }, 2001],
    [{ 'Destination-Realm': 'example.com', 'Destination-Host': 'other.example.com' }, 3002],
    [{ 'Destination-Realm': 'example.org' }, 3003],
  ])('answers a request for %j with %i', async (more, code) => {
    const { raw } = await dialling({ service: strict });
    expect((await raw.ask(raw.ccr(more))).msg['Result-Code']).toBe(code);
  });

  test.each([
    ['handlers by name', { CCR: (request) => cca(request) }, 3002],
    ['one function, as a proxy has', (request) => cca(request), 2001],
  ])(
    'with routers and %s answers a request for another host as it should',
    async (_, handleRequest, code) => {
      const { raw } = await dialling({
        service: strict,
        application: { routers: [followRedirects()], handleRequest },
      });
      expect((await raw.ask(raw.ccr(forOne))).msg['Result-Code']).toBe(code);
    },
  );

  test('is recommended once, by a service that serves a request for another host', async () => {
    const { raw, logs } = await dialling();
    await raw.ask(raw.ccr({ 'Destination-Host': 'LOCAL.example.com' }));
    expect(logs).toEqual([]);
    for (const _ of [1, 2]) await raw.ask(raw.ccr(forOne));
    expect(logs).toMatchObject([{ why: expect.stringContaining('strictDestination: true') }]);
  });

  test.each([{ 'Destination-Realm': 'example.org' }, forOne])(
    'sends no call for %j to a peer that is no agent',
    async (more) => {
      const { local } = await dialling({ service: strict });
      await expect(local.call('cc', 'CCR', ccr(more))).rejects.toMatchObject({ code: 'no_connection' });
    },
  );

  test('lets a route lead to another realm', async () => {
    const { local, raw } = await dialling({
      service: strict,
      application: { routers: [routingTable([{ peers: ['raw.example.net'] }])] },
    });
    track(local.call('cc', 'CCR', ccr({ 'Destination-Realm': 'example.org' })));
    expect((await raw.next()).name).toBe('CCR');
  });

  test('has an agent answer 3003 for a realm that it does not know, and 3002 for one whose peers are down', async () => {
    const { client, one } = await agentBetween({ handleRequest: () => relay() }, [ONE], strict);
    await client.send(client.ccr({ 'Destination-Realm': 'example.edu' }));
    await one.close();
    await client.send(client.ccr());
    expect(client.take().map(({ msg }) => msg['Result-Code'])).toEqual([3003, 3002]);
  });

  test('has an agent answer 3002 for a route whose peers have never been up', async () => {
    const routers = [routingTable([{ realm: 'example.edu', peers: ['ocs.example.edu'] }])];
    const { client } = await agentBetween({ handleRequest: () => relay(), routers }, [ONE], strict);
    await client.send(client.ccr({ 'Destination-Realm': 'example.edu' }));
    await client.send(client.ccr({ 'Destination-Realm': 'example.int' }));
    expect(client.take().map(({ msg }) => msg['Result-Code'])).toEqual([3002, 3003]);
  });
});

describe('a redirect', () => {
  const cached = { usage: 'ALL_REALM', cacheSeconds: 60 } as const;

  async function following(serviceOptions = {}) {
    const net = network();
    const reached: string[] = [];
    const application = {
      dictionary: relayDictionary,
      handleRequest: () => relay(),
      routers: [followRedirects()],
    };
    const agent = await net.service('agent.example.org', application, serviceOptions);
    const one = await net.server(ONE, {
      handleRequest: () => reached.push('one') && redirect(OTHER, cached),
    });
    const transport = await net.connect(agent, one);
    const other = await dialledBy(agent, net.clock, {}, OTHER);
    const client = await dialledBy(agent, net.clock, {}, 'client.example.com');
    return { ...net, agent, transport, other, client, reached };
  }

  test('by the Destination-Host itself is followed by an agent, and remembered', async () => {
    const { client, other, reached } = await following();
    for (const _ of [1, 2]) await client.send(client.ccr(forOne));
    expect([reached, other.names()]).toEqual([['one'], ['CCR', 'CCR']]);
  });

  test('that is remembered does not take a request for a host that is lost', async () => {
    const { client, other, agent, transport, clock } = await following();
    await client.send(client.ccr(forOne));
    other.take();
    await clock.run(agent.removeTransport(transport));
    await client.send(client.ccr(forOne));
    expect([await resultOf(client), other.names()]).toEqual([3002, []]);
  });

  test('is followed under strictDestination', async () => {
    const { client, other } = await following(strict);
    await client.send(client.ccr(forOne));
    expect(other.names()).toEqual(['CCR']);
  });
});
