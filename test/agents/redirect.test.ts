import { answerMessage, followRedirects, memory, redirect, relay, routingTable } from 'diameter-actors';
import dictionary from 'diameter-actors/dictionaries/relay';
import { describe, expect, test } from 'vitest';
import { track } from '../support/async.js';
import { ccr, identity, network, never } from '../support/network.js';
import { agentBetween, clientOf, names, patched, proxyInfo } from './support.js';

const [R, A, B, C] = ['r.example.org', 'a.example.net', 'b.example.net', 'c.example.net'];
const cached = (usage, cacheSeconds = 60) => ({ usage, cacheSeconds });

/** A client whose default route is the redirect agent R. */
const following = (options?, application = {}) =>
  clientOf([R, A, B, C], {
    routers: [routingTable([{ peers: [R] }]), followRedirects(options)],
    ...application,
  });

describe('answering with a redirect', () => {
  test('gives 3006 with the E bit, each host, the usage and every Proxy-Info', async () => {
    const hosts = [A, 'aaas://b.example.net:5658;transport=sctp'];
    const { client } = await agentBetween(
      { handleRequest: () => redirect(hosts, cached('ALL_USER', 600)) },
      [],
    );
    const answer = await client.ask(client.ccr({ 'Proxy-Info': [proxyInfo('p.example')] }));

    expect(answer).toMatchObject({ header: { isError: true }, errors: [] });
    expect(answer.msg).toMatchObject({ 'Result-Code': 3006, 'Proxy-Info': [proxyInfo('p.example')] });
    expect(answer.avps.slice(-4)).toMatchObject([
      { code: 292, isMandatory: true, value: { type: 'aaa', fqdn: A } },
      { code: 292, value: { type: 'aaas', fqdn: B, port: 5658, transport: 'sctp' } },
      { code: 261, value: 6 },
      { code: 262, value: 600 },
    ]);
  });

  test("names a table's hosts in order of priority, and gives 3002 for a realm without a route", async () => {
    const table = routingTable([{ realm: 'example.net', peers: [{ host: A, priority: 2 }, B] }]);
    const { client } = await agentBetween(
      { handleRequest: (request) => redirect(table.hostsFor(request)) },
      [],
    );
    const answer = await client.ask(client.ccr({ 'Destination-Realm': 'Example.net' }));
    expect(answer.avps.slice(-2).map(({ value }) => value.fqdn)).toEqual([B, A]);
    expect(names(answer)).not.toContain('Redirect-Host-Usage');
    expect((await client.ask(client.ccr({ 'Destination-Realm': 'example.edu' }))).msg['Result-Code']).toBe(
      3002,
    );
  });

  test.each([
    [A, { usage: 'ALL_REALM' }, 'go together'],
    [A, { cacheSeconds: 5 }, 'go together'],
    [A, cached('REALM'), 'usage must be one of'],
    [[A, 5], {}, 'redirect hosts[1] must be a host name'],
  ])('refuses %j with %j', (hosts: any, options: any, why) => {
    expect(() => redirect(hosts, options)).toThrow(why);
  });
});

describe('following a redirect', () => {
  test('goes to the first host that is a peer, and by default asks again next time', async () => {
    const { ask, answers } = await following();
    answers[R] = () => redirect(['far.example.net', 'B.Example.net', A]);
    expect([await ask(), await ask()]).toEqual(['r b 2001', 'r b 2001']);
  });

  test('needs no routing table', async () => {
    const { ask, answers } = await clientOf([R, A], { routers: [followRedirects()] });
    answers[R] = () => redirect(A, cached('ALL_REALM'));
    const inOrg = { 'Destination-Realm': 'example.org' };
    expect([await ask(inOrg), await ask(inOrg)]).toEqual(['r a 2001', 'a 2001']);
  });

  test('leaves the 3006 to handleAnswer if no host is a peer, or the hosts point at each other', async () => {
    let seen = 0;
    const { ask, answers } = await following(undefined, { handleAnswer: () => void seen++ });
    answers[R] = () => redirect('far.example.net', cached('ALL_REALM'));
    expect(await ask()).toBe('r 3006');
    answers[R] = () => redirect(A);
    answers[A] = () => redirect(B);
    answers[B] = () => redirect([R, A, B]);
    expect(await ask()).toBe('r a b 3006');
    expect(seen).toBe(2);
  });

  test('fails over to another of the hosts', async () => {
    const { client, clock, answers, drop } = await following();
    answers[R] = () => redirect([A, C]);
    answers[A] = never;
    const call = client.call('cc', 'CCR', ccr());
    await clock.advance();
    await drop(A);
    expect((await clock.run(call)).msg['Origin-Host']).toBe(C);
  });

  test("heeds only the peers in from, and never leaves the call's filter", async () => {
    const { ask, answers } = await following({ from: ['R.example.org'] });
    answers[R] = () => redirect(A);
    answers[A] = () => redirect(B);
    expect(await ask()).toBe('r a 3006');
    expect(await ask({}, { filter: { neg: { host: A } } })).toBe('r 3006');
  });

  test.each([
    ['a Redirect-Host that is no URI', [{ code: 292, data: Buffer.from(A) }], 'r 3006'],
    ['no Redirect-Host', [], 'r 3006'],
    [
      'an unknown usage',
      [
        { code: 261, data: Buffer.from([0, 0, 0, 77]) },
        { name: 'Redirect-Max-Cache-Time', value: 9 },
      ],
      'r a 2001',
    ],
    ['a usage and no time', [{ name: 'Redirect-Host-Usage', value: 2 }], 'r a 2001'],
  ])('copes with %s, and caches nothing', async (_, avps, outcome) => {
    const { ask, answers } = await following(undefined, { answerErrors: 'callback' });
    const host = outcome === 'r 3006' ? [] : [{ name: 'Redirect-Host', value: `aaa://${A}` }];
    answers[R] = () => answerMessage(3006, { avps: [...host, ...avps] });
    expect([await ask(), await ask()]).toEqual([outcome, outcome]);
  });
});

describe('remembering a redirect', () => {
  const bob = { 'Session-Id': 's1', 'User-Name': 'bob' };
  const variants = {
    session: { ...bob, 'Session-Id': 's2' },
    user: { ...bob, 'User-Name': 'eve' },
    realm: { ...bob, 'Destination-Realm': 'example.edu' },
    application: bob,
  };

  test.each([
    ['ALL_SESSION', ['session']],
    ['ALL_USER', ['user']],
    ['ALL_REALM', ['realm']],
    ['REALM_AND_APPLICATION', ['realm', 'application']],
    ['ALL_APPLICATION', ['application']],
    ['ALL_HOST', []],
  ])('in a relay, %s covers every request but those of another %j', async (usage, uncovered) => {
    const routers = [followRedirects(), routingTable([{ peers: [R] }])];
    const { agent, client, connect, server } = await agentBetween(
      { handleRequest: () => relay(), routers },
      [],
    );
    const asked: string[] = [];
    let variant = 'first';
    await connect(
      agent,
      await server(R, {
        dictionary,
        handleRequest: () => {
          asked.push(variant);
          return redirect(A, variant === 'first' ? cached(usage) : {});
        },
      }),
    );
    await connect(agent, await server(A, { dictionary, handleRequest: () => answerMessage(5030) }));

    for (const [name, more] of Object.entries({ first: bob, same: bob, ...variants })) {
      variant = name;
      const request = client.ccr(more);
      const answer = await client.ask(name === 'application' ? patched(request, 11, 5) : request);
      expect(answer.msg['Origin-Host']).toBe(A);
    }
    expect(asked).toEqual(['first', ...uncovered]);
  });

  test.each(['ALL_SESSION', 'ALL_USER'])('in a client, %s covers just that one', async (usage) => {
    const { ask, answers } = await following();
    answers[R] = () => redirect(A, cached(usage));
    expect([await ask(bob), await ask(bob)]).toEqual(['r a 2001', 'a 2001']);
    expect(await ask({ 'Session-Id': Buffer.from('s1'), 'User-Name': Buffer.from('bob') })).toBe('a 2001');
    expect(await ask({ 'Session-Id': 's2' })).toBe('r a 2001');
  });

  test('ALL_HOST moves the share of the host that redirected, and no other', async () => {
    const { tally, answers } = await clientOf([A, B, C], {
      routers: [routingTable([{ peers: [A, B] }]), followRedirects()],
    });
    answers[A] = () => redirect(C, cached('ALL_HOST'));
    expect(await tally(6)).toEqual({ 'a c 2001': 1, 'c 2001': 2, 'b 2001': 3 });
  });

  test("usages take precedence in the RFC's order", async () => {
    const order = [
      'ALL_SESSION',
      'ALL_USER',
      'REALM_AND_APPLICATION',
      'ALL_REALM',
      'ALL_APPLICATION',
      'ALL_HOST',
    ];
    const hosts = order.map((_, index) => `h${index}.example.net`);
    const { ask, answers, clock } = await clientOf([R, ...hosts], {
      routers: [routingTable([{ peers: [R] }]), followRedirects()],
    });
    // One request is passed along them all, weakest first. The strongest expires first.
    for (const [index, usage] of order.entries())
      answers[hosts[index + 1] ?? R] = () => redirect(hosts[index]!, cached(usage, index + 1));
    expect(await ask(bob)).toBe('r h5 h4 h3 h2 h1 h0 2001');
    for (const host of [R, ...hosts]) delete answers[host];
    for (const name of ['h0', 'h1', 'h2', 'h3', 'h4', 'h5', 'r']) {
      expect(await ask(bob)).toBe(`${name} 2001`);
      await clock.advance(1000);
    }
  });

  test.each([
    [undefined, 20_000],
    [{ maxCacheSeconds: 5 }, 5000],
  ])('with options %j, an entry for 20 s lasts %i ms', async (options, lifetime) => {
    const { ask, answers, clock } = await following(options);
    answers[R] = () => redirect(A, cached('ALL_REALM', 20));
    await ask();
    await clock.advance(lifetime - 1);
    expect(await ask()).toBe('a 2001');
    await clock.advance(1);
    expect(await ask()).toBe('r a 2001');
  });

  test('an entry goes with its host, even if that is soon back, and outlives the redirect agent', async () => {
    const { ask, answers, drop, restore } = await following();
    answers[R] = () => redirect(A, cached('ALL_REALM'));
    await ask();
    await drop(A);
    await restore(A);
    expect(await ask()).toBe('r a 2001');
    await drop(R);
    expect(await ask()).toBe('a 2001');
  });

  test('only the Destination-Host itself can divert a request that names it', async () => {
    const { ask, answers } = await following();
    answers[R] = () => redirect(A, cached('ALL_REALM'));
    await ask();
    expect(await ask({ 'Destination-Host': B })).toBe('b 2001');
    answers[B] = () => redirect(C, cached('ALL_HOST'));
    expect([await ask({ 'Destination-Host': B }), await ask({ 'Destination-Host': B })]).toEqual([
      'b c 2001',
      'c 2001',
    ]);
  });

  test('pickPeer has the last word on a remembered host', async () => {
    let barred = '';
    const { ask, answers } = await following(undefined, {
      pickPeer: ([peer]) => peer.host !== barred && peer,
    });
    answers[R] = () => redirect(A, cached('ALL_REALM'));
    expect([await ask(), await ask()]).toEqual(['r a 2001', 'a 2001']);
    barred = A;
    expect(await ask()).toBe('no_connection');
  });

  test('the oldest entry makes way at maxEntries, and a huge Session-Id is not kept', async () => {
    const { ask, answers } = await following({ maxEntries: 2 });
    answers[R] = () => redirect(A, cached('ALL_SESSION'));
    const inSession = (id) => ask({ 'Session-Id': id });
    const huge = 'x'.repeat(2000);
    for (const id of ['s1', 's2', 's3', huge]) await inSession(id);
    const outcomes = [
      await inSession('s2'),
      await inSession('s3'),
      await inSession(huge),
      await inSession('s1'),
    ];
    expect(outcomes).toEqual(['a 2001', 'a 2001', 'r a 2001', 'r a 2001']);
  });
});

test('redirects from a peer with a very long name are bounded in bytes, and the oldest makes way', async () => {
  const agent = `${'r'.repeat(60_000)}.example.org`;
  const { clock, service, server, connect } = network();
  let redirected = 0;
  const handleRequest = () => {
    redirected++;
    return redirect(A, cached('ALL_SESSION'));
  };
  const client = await service('client.example.com', {
    routers: [routingTable([{ peers: [agent] }]), followRedirects()],
  });
  await connect(client, await server('r.example.org', { handleRequest }, { capabilities: identity(agent) }));
  await connect(client, await server(A));
  const call = (session) => clock.run(client.call('cc', 'CCR', ccr({ 'Session-Id': `s;${session}` })));
  for (let session = 0; session < 300; session++) await call(session);
  await call(299);
  expect(redirected).toBe(300);
  await call(0);
  expect(redirected).toBe(301);
});

describe('dialling a Redirect-Host', () => {
  /** A client that has dialled only R, which redirects to `target.hosts`. A and B listen, and nobody does as C. */
  async function dialling(dial = {}, options = {}, application = {}) {
    const net = network();
    const { diameter, clock } = net;
    const target = { hosts: [A], options: {} };
    const wires = { [A]: (await net.server(A)).wire, [B]: (await net.server(B)).wire };
    const dialled: string[] = [];
    const connect = ({ host, port }, protocol) => {
      dialled.push(`${protocol} ${host}:${port}`);
      return wires[host] ?? memory();
    };
    const follower = followRedirects({
      dial: { diameter, clock, hosts: ['*.example.net'], connect, ...dial },
      ...options,
    });
    const client = await net.service('client.example.com', {
      routers: [routingTable([{ peers: [R] }]), follower],
      ...application,
    });
    await net.connect(
      client,
      await net.server(R, { handleRequest: () => redirect(target.hosts, target.options) }),
    );
    const call = (from = client, callOptions = {}) =>
      from.call('cc', 'CCR', ccr(), callOptions).then(
        ({ msg }) => (msg['Result-Code'] === 2001 ? msg['Origin-Host'] : msg['Result-Code']),
        ({ code }) => code,
      );
    const transports = () => diameter.whichTransports('client').length;
    return { ...net, client, target, wires, dialled, call, transports, ask: () => clock.run(call()) };
  }

  /** A wire whose server never answers a CER. */
  const mute = async ({ server }) =>
    (await server(C, {}, { capabilitiesCb: never, capxTimeout: 600_000 })).wire;

  test('holds the requests, and dials once for them all', async () => {
    const { clock, call, ask, dialled } = await dialling();
    expect(await clock.run(Promise.all([call(), call(), call()]))).toEqual([A, A, A]);
    expect(await ask()).toBe(A);
    expect(dialled).toEqual([`tcp ${A}:3868`]);
  });

  test('works for a relayed request', async () => {
    const net = await dialling({}, {}, { dictionary, handleRequest: () => relay() });
    const wire = memory();
    await net.client.addTransport({ listen: wire });
    const origin = await net.service('origin.example.edu');
    await net.connect(origin, { wire });
    expect(await net.clock.run(net.call(origin))).toBe(A);
  });

  test.each([
    ['a host that is not listed', 'a.badexample.net', {}, {}],
    ['the domain of a wildcard', 'example.net', {}, {}],
    ['a port that the function refuses', `aaa://${A}:22`, { hosts: ({ port }) => port === 3868 }, {}],
    ['anything, for an async function', A, { hosts: async () => true }, {}],
    ['TLS, without tls', `aaas://${A}`, {}, {}],
    ['in clear, with tls', A, { tls: {} }, {}],
    ['another protocol', `aaa://${A};protocol=radius`, {}, {}],
    ['for a peer that is not trusted', A, {}, { from: [B] }],
    ['a host that is a peer, and has had the request', R, { hosts: [R] }, {}],
  ])('does not dial %s', async (_, host, dial, options) => {
    const { target, ask, dialled } = await dialling(dial, options);
    target.hosts = [host];
    expect([await ask(), dialled]).toEqual([3006, []]);
  });

  test('tries the next host, and leaves one that failed alone for ten seconds', async () => {
    const { target, ask, dialled, clock, transports } = await dialling();
    target.hosts = [C, B];
    expect([await ask(), transports()]).toEqual([B, 2]);
    target.hosts = [C];
    expect([await ask(), dialled.length]).toEqual([3006, 2]);
    await clock.advance(10_000);
    expect([await ask(), dialled.length]).toEqual([3006, 3]);
  });

  test('refuses a host with another Origin-Host', async () => {
    const { wires, ask, transports } = await dialling();
    wires[A] = wires[B];
    expect([await ask(), transports()]).toEqual([3006, 1]);
  });

  test('gives the 3006 after its timeout, unless the call times out or is aborted first', async () => {
    const net = await dialling();
    net.wires[C] = await mute(net);
    net.target.hosts = [C];
    const abort = new AbortController();
    const calls = [{}, { timeout: 1000 }, { signal: abort.signal }].map((options) =>
      track(net.call(net.client, options)),
    );
    await net.clock.advance(2999);
    abort.abort();
    await net.clock.advance();
    expect(calls.map(({ value }) => value)).toEqual([undefined, 'timeout', 'cancel']);
    await net.clock.advance(1);
    expect([calls[0]!.value, net.transports()]).toEqual([3006, 1]);
  });

  test('keeps to maxPeers, and closes a connection that is idle', async () => {
    const { target, ask, clock, transports } = await dialling({ maxPeers: 1, idleTimeout: 60_000 });
    target.options = cached('ALL_REALM', 100);
    expect(await ask()).toBe(A);
    target.hosts = [B];
    await clock.advance(90_000);
    expect(await ask()).toBe(A);
    await clock.advance(89_000);
    expect([await ask(), transports()]).toEqual([3006, 2]);
    await clock.advance(1000);
    expect(transports()).toBe(1);
    expect(await ask()).toBe(B);
  });

  test('forgets a host that goes down, until the next redirect', async () => {
    const { ask, client, clock, transports, dialled } = await dialling();
    await ask();
    await clock.run(client.disconnect(await client.waitForPeer({ host: A })));
    await clock.advance();
    expect(transports()).toBe(1);
    expect([await ask(), dialled.length]).toEqual([A, 2]);
  });

  test('leaves no transport or timer when the service stops, even in a dial', async () => {
    const net = await dialling();
    await net.ask();
    net.wires[C] = await mute(net);
    net.target.hosts = [C];
    const held = track(net.call());
    await net.clock.advance();
    await net.clock.run(net.client.stop());
    expect([held.settled, net.transports()]).toEqual([true, 1]);
    await net.clock.run(net.diameter.stop());
    expect(net.clock.pendingTimers).toBe(0);
  });

  test('fails the call, and logs why, if the transport cannot be added', async () => {
    const { ask, logs } = await dialling({ connect: () => 'no transport' });
    expect(await ask()).toBe('failure');
    expect(logs).toContainEqual(expect.objectContaining({ callback: 'reach' }));
  });

  test.each([
    [{ hosts: undefined }, 'dial.hosts is required'],
    [{ hosts: ['*'] }, 'hosts[0] must be a host'],
    [{ diameter: {} }, 'must be a node'],
  ])('refuses %j', async (dial, why) => {
    await expect(dialling(dial)).rejects.toThrow(why);
  });
});
