/** What becomes of connections and calls as the records change. */
import { Resolver } from 'node:dns';
import { followRedirects, redirect, routingTable, tcp, updateTls } from 'diameter-actors';
import { discover } from 'diameter-actors/discovery';
import { memoryCluster, VirtualClock } from 'diameter-actors/testing';
import { describe, expect, test } from 'vitest';
import { avp } from '../codec/wire.js';
import { eventually } from '../support/async.js';
import { authority } from '../support/certificates.js';
import { ccr, testNode } from '../support/network.js';
import { address, dnsmasq, listed, naptr, REALM, SRV, srv, world } from './support.js';

/** With a TTL of 0, this is how often DNS is asked. */
const OFTEN = { minRefresh: 50 };

describe('calls', () => {
  test('follow priority and weight, and fall to the next priority', async () => {
    const { server, find, tally, connectsTo } = await world();
    const [a, b, c, d] = [await server('a'), await server('b'), await server('c'), await server('d')];
    await find(
      await dnsmasq([...listed(a, 1, 30), ...listed(b, 1, 10), ...listed(c, 2, 0), ...listed(d, 2, 0)]),
    );
    await connectsTo(a, b, c, d);
    expect(await tally(40)).toEqual({ a: 30, b: 10 });
    await Promise.all([a.service.stop(), b.service.stop()]);
    expect(await tally(40)).toEqual({ c: 20, d: 20 });
  });

  test('go to a configured peer before a discovered one', async () => {
    const { server, find, ask, client, routes, connectsTo } = await world();
    const [a, b] = [await server('a'), await server('b')];
    await find(await dnsmasq(listed(a)));
    routes.replace([{ realm: REALM, application: 4, peers: [{ host: b.host, priority: 9 }] }]);
    const configured = await client.addTransport({ connect: tcp({ host: b.ip, port: b.port }) });
    await connectsTo(a, b);
    expect(await ask()).toBe('b');
    await client.removeTransport(configured);
    expect(await ask()).toBe('a');
  });

  test('never fail as records are added, changed and removed', async () => {
    const { server, find, traffic, connectsTo } = await world();
    const [a, b, c, d] = [await server('a'), await server('b'), await server('c'), await server('d')];
    const dns = await dnsmasq(listed(a), 0);
    await find(dns, OFTEN);
    await connectsTo(a);
    const calls = traffic();

    await dns.serve([...listed(a), ...listed(b)]);
    await calls.settlesOn('a', 'b');
    await dns.serve([...listed(a, 2), ...listed(b, 1)]);
    await calls.settlesOn('b');
    await dns.serve(listed(a));
    await connectsTo(a);
    // The only target gets another address and port, and then NAPTR records take over.
    await dns.serve(listed({ ...c, host: a.host }));
    await calls.settlesOn('c');
    await dns.serve([
      naptr(REALM, 1, 1, 's', 'aaa+ap4:diameter.tcp', `_x._tcp.${REALM}`),
      srv(`_x._tcp.${REALM}`, d),
      address(d),
    ]);
    await calls.settlesOn('d');
    await connectsTo(d);
    expect(await calls.end()).toEqual(['a', 'b', 'c', 'd']);
  });

  test('never fail as the addresses of one name come and go', async () => {
    const { server, find, traffic, connectsTo } = await world();
    const a = await server('a');
    const [b, c] = [await server('b', { port: a.port }), await server('c', { port: a.port })];
    const host = `ocs.svc.${REALM}`;
    const pods = (...servers) => servers.map(({ ip }) => address({ host, ip }));
    const dns = await dnsmasq(pods(a, b), 0);
    await find(dns, { host, port: a.port, ...OFTEN });
    await connectsTo(a, b);
    const calls = traffic();
    await calls.settlesOn('a', 'b');
    await dns.serve(pods(b, c));
    await calls.settlesOn('b', 'c');
    await connectsTo(b, c);
    expect(await calls.end()).toEqual(['a', 'b', 'c']);
  });

  test('never fail while DNS is silent or dead, and changes are seen when it returns', async () => {
    const { server, find, traffic, connectsTo } = await world();
    const [a, b] = [await server('a'), await server('b')];
    const dns = await dnsmasq(listed(a), 0);
    const discovery = await find(dns, { ...OFTEN, maxRefresh: 100, dns: { timeout: 200 } });
    await connectsTo(a);
    const calls = traffic();
    dns.freeze();
    await eventually(() =>
      expect(discovery.problems().join()).toMatch(/NAPTR look-up .* no reply in 200 ms/),
    );
    await calls.settlesOn('a');
    await dns.kill();
    await eventually(() => expect(discovery.problems().join()).toContain('ECONNREFUSED'));
    await calls.settlesOn('a');
    await dns.serve(listed(b));
    await calls.settlesOn('b');
    await eventually(() => expect(discovery.problems()).toEqual([]));
    expect(await calls.end()).toEqual(['a', 'b']);
  });
});

describe('a peer', () => {
  test('is drained on NXDOMAIN, and found again when the name returns', async () => {
    const { server, find, ask, connectsTo } = await world();
    const a = await server('a');
    const dns = await dnsmasq([]);
    const discovery = await find(dns);
    for (const records of [listed(a), [], listed(a)]) {
      await dns.serve(records);
      await discovery.refresh();
      await (records.length > 0 ? connectsTo(a) : connectsTo());
      expect(await ask()).toBe(records.length > 0 ? 'a' : 'no_connection');
    }
  });

  test('that has left DNS serves for ten seconds more, if its successor cannot be reached', async () => {
    const { server, find, ask, connected, connectsTo, client } = await world();
    const [a, b] = [await server('a'), await server('b')];
    await b.service.stop();
    const [dns, clock] = [await dnsmasq(listed(a)), new VirtualClock()];
    const discovery = await find(dns, { clock });
    await connectsTo(a);
    await dns.serve(listed(b));
    await discovery.refresh();
    await eventually(() => expect(client.seen.map(({ type }) => type)).toContain('closed'));
    await clock.advance(9999);
    expect(await ask()).toBe('a');
    await clock.advance(1);
    await eventually(() => expect(connected()).toEqual([]));
  });

  test('at two addresses has one connection, and the other address takes over', async () => {
    const { server, find, ask, client, connectsTo } = await world();
    const a = await server('a');
    const other = { ...a, ip: '127.0.0.99' };
    await a.service.addTransport({ listen: tcp({ host: other.ip, port: a.port }) });
    const dns = await dnsmasq(listed(a));
    const discovery = await find(dns);
    await connectsTo(a);
    // It moves. The server refuses a second connection, so the first is kept while it lasts.
    await dns.serve(listed(other));
    await discovery.refresh();
    await eventually(() => expect(client.seen.map(({ type }) => type)).toContain('closed'));
    await connectsTo(a);
    expect(await ask()).toBe('a');
    await a.service.removeTransport(({ address }) => address.address === a.ip);
    await connectsTo(other);
    expect(await ask()).toBe('a');
  });

  test('gives way to another server with its Origin-Host', async () => {
    const { server, find, ask, connectsTo } = await world();
    const [old, next] = [
      await server('old', { host: `a.${REALM}` }),
      await server('next', { host: `a.${REALM}` }),
    ];
    const dns = await dnsmasq(listed(old));
    const discovery = await find(dns);
    await connectsTo(old);
    await dns.serve(listed(next));
    await discovery.refresh();
    await connectsTo(next);
    expect(await ask()).toBe('next');
  });

  test('that two discoveries find is in both routes, and outlasts the first', async () => {
    const { server, find, ask, client, connectsTo } = await world();
    const a = await server('a');
    const dns = await dnsmasq(listed(a));
    const first = await find(dns, { application: 1 });
    await connectsTo(a);
    await find(dns);
    await eventually(async () => expect(await ask()).toBe('a'));
    const { peer } = first.peers()[0]!;
    await first.stop();
    await connectsTo(a);
    expect(await client.waitForPeer()).not.toBe(peer);
    expect(await ask()).toBe('a');
  });

  test("must pass the service's capabilitiesCb", async () => {
    const { server, find, tally, client } = await world({
      capabilitiesCb: ({ host }) => (host[0] === 'a' ? 'ok' : 'unknown'),
    });
    await find(await dnsmasq([...listed(await server('a')), ...listed(await server('b'))]));
    await eventually(() =>
      expect(client.seen.map(({ type }) => type)).toEqual(expect.arrayContaining(['up', 'closed'])),
    );
    expect(await tally(4)).toEqual({ a: 4 });
  });
});

describe('stopping', () => {
  test.each(['discovery', 'service', 'node'])(
    'the %s leaves no transport, route or timer, even in a search',
    async (what) => {
      const { server, find, client, diameter, routes, connectsTo } = await world();
      const a = await server('a');
      const [dns, clock] = [await dnsmasq(listed(a)), new VirtualClock()];
      const discovery = await find(dns, { clock });
      await connectsTo(a);
      const request: any = {
        header: { applicationId: 4 },
        bin: Buffer.concat([Buffer.alloc(20), avp(283, REALM)]),
      };
      expect(routes.hostsFor(request)).toEqual([a.host]);
      dns.freeze();
      const search = discovery.refresh();
      await clock.advance();
      const call = client.call('cc', 'CCR', ccr());
      await { discovery, service: client, node: diameter }[what].stop();
      await search;
      expect((await call).msg['Result-Code']).toBe(2001);
      expect([diameter.whichTransports(), routes.hostsFor(request), clock.pendingTimers]).toEqual([
        [],
        [],
        0,
      ]);
    },
  );

  test('a service that has stopped cannot discover', async () => {
    const { find, client } = await world();
    await client.stop();
    await expect(find(await dnsmasq([]))).rejects.toMatchObject({ code: 'stopped' });
  });
});

describe('with TLS', () => {
  const { issue } = authority();
  const tls = issue('client.example.com');
  const [POOL, HOST] = [`pool.${REALM}`, `a.${REALM}`];

  async function secured(names: string[], options = {}) {
    const net = await world();
    const a = await net.server('a', { tls: issue(HOST, { names }) });
    const dns = await dnsmasq([
      naptr(REALM, 1, 1, 'a', 'aaa+ap4:diameter.tcp', HOST),
      naptr(REALM, 2, 1, 's', 'aaa+ap4:diameter.tls.tcp', `_diameters._tcp.${POOL}`),
      srv(`_diameters._tcp.${POOL}`, a),
      address(a),
    ]);
    await net.find(dns, { tls, ...options });
    const outcome = await eventually(
      () => net.client.seen.find(({ type }) => type === 'up' || type === 'closed') ?? expect.fail(),
    );
    return { ...net, outcome };
  }

  test.each([[[REALM, POOL, HOST]], [[REALM, `*.${REALM}`]]])(
    'a certificate for %j is accepted',
    async (names) => {
      const { outcome, ask } = await secured(names);
      expect(outcome.peer.secure).toBe(true);
      expect(await ask()).toBe('a');
    },
  );

  test.each([REALM, POOL, HOST])('a certificate that lacks %s is refused', async (missing) => {
    const { outcome, ask } = await secured([REALM, POOL, HOST].filter((each) => each !== missing));
    expect(outcome.reason.message).toContain(`Host: ${missing}. is not in the cert's altnames`);
    expect(await ask()).toBe('no_connection');
  });

  test('updateTls reaches a discovered transport, which still checks every name', async () => {
    const { outcome, client } = await secured([REALM, HOST], { transport: { connectTimer: 50 } });
    const refusals = () => client.seen.flatMap(({ reason }) => reason?.message ?? []);
    updateTls(outcome.transport.options.connect, { ca: authority('Another').ca });
    await eventually(() => expect(refusals().at(-1)).not.toContain('altnames'));
    updateTls(outcome.transport.options.connect, { ca: tls.ca });
    await eventually(() => expect(refusals().at(-1)).toContain(`Host: ${POOL}.`));
  });

  test('a servername replaces those names', async () => {
    const { outcome } = await secured(['other.example'], {
      tls: () => ({ ...tls, servername: 'other.example' }),
    });
    expect(outcome.type).toBe('up');
  });

  test('SRV records are those of _diameters, and a connection ends when its certificate does', async () => {
    const { server, find, client, connectsTo } = await world();
    const a = await server('a', { tls: issue(HOST, { names: [REALM, HOST] }) });
    const dns = await dnsmasq([srv(`_diameters._tcp.${REALM}`, a), srv(SRV, { ...a, port: 1 }), address(a)]);
    const clock = new VirtualClock(Date.now() + 86_400_000 - 20_000);
    await find(dns, { tls, clock });
    await connectsTo(a);
    const peer = await client.waitForPeer();
    await clock.advance(Date.parse(peer.certificate.validTo) - clock.wallTime());
    expect(client.info(peer)).toBeDefined();
    await clock.advance(1000);
    await eventually(() => expect(client.info(peer)).toBeUndefined());
  });
});

test('in a cluster, a node routes to a discovered peer that another node has connected', async () => {
  const dns = await dnsmasq(listed(await (await world()).server('a')));
  const broker = memoryCluster();
  for (const [index, name] of ['one', 'two'].entries()) {
    const routes = routingTable([]);
    const sharing = { sharePeers: true, useSharedPeers: true, sequence: [index, 24] };
    const front = await testNode({ cluster: broker.node(name) }).service(
      'front.example.com',
      { routers: [routes] },
      sharing,
    );
    await discover(front, { realm: REALM, routes, dns: { servers: [dns.server] } });
    await eventually(async () =>
      expect((await front.call('cc', 'CCR', ccr())).msg['Result-Code']).toBe(2001),
    );
    expect(front.info('connections')).toHaveLength(name === 'one' ? 1 : 0);
  }
});

test('a Redirect-Host is looked up, and dialled over TLS', async () => {
  const { issue } = authority();
  const a = await (await world()).server('a', { tls: issue(`a.${REALM}`) });
  const resolver = new Resolver();
  resolver.setServers([(await dnsmasq([address(a)])).server]);
  const lookup = (name, _, done) => resolver.resolve4(name, (error, found) => done(error, found?.[0], 4));

  const { service, diameter } = testNode();
  const agent = await service('agent.example.org', {
    handleRequest: () => redirect(`aaas://${a.host}:${a.port}`),
  });
  const listener = await agent.addTransport({ listen: tcp({ host: '127.0.0.1', port: 0 }) });
  const dial = {
    diameter,
    hosts: [`*.${REALM}`],
    tls: issue('client.example.com'),
    connect: (options) => tcp({ ...options, lookup }),
  };
  const client = await service('client.example.com', {
    routers: [routingTable([{ peers: ['agent.example.org'] }]), followRedirects({ dial })],
  });
  await client.addTransport({ connect: tcp({ host: '127.0.0.1', port: listener.address.port }) });
  await client.waitForPeer();
  expect((await client.call('cc', 'CCR', ccr())).msg).toMatchObject({
    'Result-Code': 2001,
    'Origin-Host': a.host,
  });
  expect((await client.waitForPeer({ host: a.host })).secure).toBe(true);
});
