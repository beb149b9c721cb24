/** Which addresses the records lead to. Nothing is dialled but an in-memory wire that nobody listens on. */
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { memory } from 'diameter-actors';
import { discover } from 'diameter-actors/discovery';
import { VirtualClock } from 'diameter-actors/testing';
import { decode, encode, RECURSION_AVAILABLE } from 'dns-packet';
import { describe, expect, onTestFinished, test } from 'vitest';
import { eventually } from '../support/async.js';
import { address, dnsmasq, listed, naptr, places, REALM, SRV, srv, world } from './support.js';

const host = (label: string, last = 1) => ({ host: `${label}.${REALM}`, ip: `127.0.1.${last}`, port: 3868 });
const [a, b, c, d] = [host('a', 1), host('b', 2), host('c', 3), host('d', 4)] as const;
const ADDRESSES = [a, b, c, d].map(address);
const many = (count: number) =>
  Array.from({ length: count }, (_, index) => host(`server-${index}`, index + 1));

async function searching(records: string[], options = {}) {
  const [dns, net] = [await dnsmasq(records), await world()];
  const discovery = await net.find(dns, { connect: () => memory(), ...options });
  return { ...net, dns, discovery };
}

describe('NAPTR records', () => {
  test('rank by order, then preference, then SRV priority, through a non-terminal record', async () => {
    const { discovery } = await searching([
      ...ADDRESSES,
      naptr(REALM, 20, 1, 'a', 'aaa+ap4:diameter.tcp', d.host),
      naptr(REALM, 10, 9, 'A', 'AAA+AP4', c.host),
      naptr(REALM, 10, 5, '', 'aaa+ap4:diameter.tcp', `next.${REALM}`),
      naptr(`next.${REALM}`, 99, 99, 's', 'aaa+ap4:diameter.sctp:diameter.tcp', `_x._tcp.${REALM}`),
      srv(`_x._tcp.${REALM}`, a, 7),
      srv(`_x._tcp.${REALM}`, b, 3),
    ]);
    expect(places(discovery)).toEqual([b, a, c, d].map(({ host }, index) => `${index + 1} tcp ${host}`));
    expect(discovery.peers()[3]).toMatchObject({ address: d.ip, port: 3868 });
    expect(discovery.problems()).toEqual([]);
  });

  test.each([
    ['its own application', ['aaa+ap4:diameter.tcp', 'aaa+ap44:diameter.tcp'], [a]],
    ['no plain record beside extended ones', ['aaa+ap1:diameter.tcp', 'aaa:diameter.tcp'], []],
    ['a plain record where none is extended', ['aaa:diameter.sctp', 'aaa:diameter.tcp'], [b]],
    ["RFC 3588's records", ['AAA+D2T', 'AAA+D2S'], [a]],
    ['nothing for another protocol', ['aaa+ap4:diameter.sctp', 'aaa+ap4:diameter.tls.tcp'], []],
    ['SRV records where none is for Diameter', ['SIP+D2T', 'aaab:diameter.tcp'], [c]],
  ])('give %s', async (_, [first, second], expected) => {
    const { discovery } = await searching([
      ...ADDRESSES,
      naptr(REALM, 1, 1, 'a', first, a.host),
      naptr(REALM, 2, 1, 'a', second, b.host),
      srv(SRV, c),
    ]);
    expect(places(discovery)).toEqual(expected.map(({ host }) => `1 tcp ${host}`));
  });

  test('choose the protocol, which never changes on the way', async () => {
    const { discovery } = await searching(
      [
        ...ADDRESSES,
        naptr(REALM, 1, 1, '', 'aaa:diameter.sctp', `next.${REALM}`),
        naptr(REALM, 2, 1, 'a', 'aaa:diameter.tcp', c.host),
        naptr(`next.${REALM}`, 1, 1, 'a', 'aaa:diameter.tcp', a.host),
        naptr(`next.${REALM}`, 2, 1, 'a', 'aaa:diameter.sctp', b.host),
      ],
      { protocols: ['tcp', 'sctp'] },
    );
    expect(places(discovery)).toEqual([`1 sctp ${b.host}`, `2 tcp ${c.host}`]);
  });

  test('that loop are reported once, and the next record is used', async () => {
    const { discovery, dns, warnings } = await searching([
      address(a),
      naptr(REALM, 1, 1, '', 'aaa', `x.${REALM}`),
      naptr(`x.${REALM}`, 1, 1, '', 'aaa', REALM),
      naptr(REALM, 2, 1, 'a', 'aaa', a.host),
    ]);
    expect(places(discovery)).toEqual([`1 tcp ${a.host}`]);
    await eventually(() =>
      expect(dns.queries()).toEqual([`NAPTR ${REALM}`, `NAPTR x.${REALM}`, `A ${a.host}`, `AAAA ${a.host}`]),
    );
    await discovery.refresh();
    expect(warnings.map(({ problem }) => problem)).toEqual([
      `NAPTR records loop: ${REALM}, x.${REALM}, ${REALM}`,
    ]);
  });

  test.each([
    [3, 1],
    [2, 0],
  ])('three deep, with maxDepth %i, give %i peers', async (maxDepth, count) => {
    const { discovery } = await searching(
      [
        address(a),
        naptr(REALM, 1, 1, '', 'aaa', `x.${REALM}`),
        naptr(`x.${REALM}`, 1, 1, '', 'aaa', `y.${REALM}`),
        naptr(`y.${REALM}`, 1, 1, 'a', 'aaa', a.host),
      ],
      { maxDepth },
    );
    expect(discovery.peers()).toHaveLength(count);
    expect(discovery.problems().join().includes('maxDepth')).toBe(count === 0);
  });

  test('that fan out without end are followed for a bounded number of look-ups', async () => {
    const names = [REALM, ...many(11).map(({ host }) => host)];
    const records = names.flatMap((from, index) =>
      names.slice(index + 1).map((to) => naptr(from, 1, 1, '', 'aaa', to)),
    );
    const { discovery } = await searching(records, { maxPeers: 1, maxDepth: 32 });
    expect(discovery.problems()).toContain('The search ended after 68 look-ups (maxPeers)');
  });

  test('with a branch that DNS refuses still give the others', async () => {
    const { discovery } = await searching([
      address(a),
      naptr(REALM, 1, 1, 's', 'aaa', '_diameter._tcp.elsewhere.example'),
      naptr(REALM, 2, 1, 'a', 'aaa', a.host),
    ]);
    expect(places(discovery)).toEqual([`1 tcp ${a.host}`]);
    expect(discovery.problems()).toEqual([expect.stringMatching(/SRV look-up of .*elsewhere.*REFUSED/)]);
  });
});

describe('SRV and address records', () => {
  test('too many for UDP are fetched over TCP', async () => {
    const { discovery, dns } = await searching(many(30).flatMap((each) => listed(each)));
    expect(discovery.peers()).toHaveLength(30);
    await eventually(() => expect(dns.queries().filter((each) => each === `SRV ${SRV}`)).toHaveLength(2));
  });

  test('beyond maxPeers are left out: the worst, and the same ones each time', async () => {
    const records = many(12).flatMap((each, index) => listed(each, index === 7 ? 1 : 2));
    const { discovery, dns } = await searching(records, { maxPeers: 3 });
    const first = places(discovery);
    expect(first).toHaveLength(3);
    expect(first[0]).toBe(`1 tcp server-7.${REALM}`);
    await dns.serve(records.toReversed());
    await discovery.refresh();
    expect(places(discovery)).toEqual(first);
    expect(discovery.problems()).toEqual(['Only the best 3 addresses are used (maxPeers)']);
  });

  test('with the target "." name nobody', async () => {
    const { discovery } = await searching([`--srv-host=${SRV}`]);
    expect(discovery.problems()).toEqual([`${REALM} names no peer for application 4 over tcp`]);
  });

  test.each([
    [undefined, ['127.0.1.1', '::1']],
    [4, ['127.0.1.1']],
    [6, ['::1']],
  ])('are found through a CNAME, in family %s', async (family, expected) => {
    const records = [`--host-record=${a.host},${a.ip},::1`, `--cname=alias.${REALM},${a.host}`];
    const { discovery } = await searching(records, { host: `Alias.${REALM}.`, dns: { family } });
    expect(
      discovery
        .peers()
        .map(({ address }) => address)
        .sort(),
    ).toEqual(expected);
  });
});

describe('the next search', () => {
  async function searchesAfter(clock: VirtualClock, milliseconds: number, dns, check: () => void) {
    const before = dns.queries().length;
    await clock.advance(milliseconds - 1);
    await new Promise((resolve) => setTimeout(resolve, 50));
    expect(dns.queries()).toHaveLength(before);
    await clock.advance(1);
    await eventually(check);
  }

  test.each([
    ['within the shortest TTL on the way', 20, {}, 18_000],
    ['no sooner than minRefresh', 0, {}, 1000],
    ['no later than maxRefresh', 20, { maxRefresh: 5000 }, 5000],
  ])('comes %s', async (_, ttl, options, delay) => {
    const clock = new VirtualClock();
    const { discovery, dns } = await searching([srv(SRV, a), `${address(a)},${ttl}`], { clock, ...options });
    await dns.serve(listed(b));
    await searchesAfter(clock, delay, dns, () => expect(places(discovery)).toEqual([`1 tcp ${b.host}`]));
  });

  test('comes later each time that nobody is found', async () => {
    const clock = new VirtualClock();
    const { discovery, dns } = await searching([], { clock });
    await discovery.refresh();
    await discovery.refresh();
    await dns.serve(listed(b));
    await searchesAfter(clock, 4000, dns, () => expect(discovery.peers()).toHaveLength(1));
  });
});

describe('a DNS server', () => {
  async function scripted(replies: (query: any) => Buffer[]) {
    const socket = createSocket('udp4').bind(0, '127.0.0.1');
    socket.on('message', (message, { port }) => {
      for (const reply of replies(decode(message))) socket.send(reply, port, '127.0.0.1');
    });
    await once(socket, 'listening');
    onTestFinished(() => void socket.close());
    return { server: `127.0.0.1:${socket.address().port}` };
  }
  const reply = (query, data: string, more = {}) =>
    encode({
      ...query,
      type: 'response',
      flags: RECURSION_AVAILABLE,
      answers: [{ type: 'A', name: a.host, ttl: 60, data }],
      ...more,
    });
  const OPTIONS = { host: a.host, connect: () => memory(), dns: { family: 4 } };

  test('that is silent is passed over for the next, which is asked first from then on', async () => {
    let asked = 0;
    const silent = await scripted(() => {
      asked++;
      return [];
    });
    const [dns, { find }] = [await dnsmasq(listed(a)), await world()];
    const discovery = await find(dns, {
      connect: () => memory(),
      dns: { servers: [silent.server, dns.server], timeout: 1000 },
    });
    expect([discovery.peers().length, asked]).toEqual([1, 1]);
  });

  test('is believed only for the id, question and name that were asked', async () => {
    const dns = await scripted((query) => [
      Buffer.of(1),
      reply(query, b.ip, { id: query.id ^ 1 }),
      reply(query, c.ip, { questions: [{ type: 'A', name: c.host }] }),
      reply(query, a.ip, {
        answers: [
          { type: 'A', name: d.host, data: d.ip },
          { type: 'A', name: a.host, data: a.ip },
        ],
      }),
    ]);
    const discovery = await (await world()).find(dns, OPTIONS);
    expect(discovery.peers().map(({ address }) => address)).toEqual([a.ip]);
  });

  test('must say twice that there is nobody', async () => {
    let denials = 0;
    const dns = await scripted((query) => [reply(query, a.ip, denials-- > 0 ? { answers: [] } : {})]);
    const discovery = await (await world()).find(dns, OPTIONS);
    for (const count of [1, 2]) {
      denials = count;
      await discovery.refresh();
      expect(discovery.peers()).toHaveLength(2 - count);
    }
  });

  test.each([
    ['SERVFAIL', (query) => reply(query, b.ip, { flags: 2 })],
    ['a reply that is cut short', (query) => reply(query, b.ip).subarray(0, -9)],
    ['a referral', (query) => reply(query, b.ip, { flags: 0, answers: [] })],
    [
      'a CNAME loop',
      (query) => reply(query, b.ip, { answers: [{ type: 'CNAME', name: a.host, data: a.host }] }),
    ],
  ])('that gives %s changes nothing', async (_, faulty) => {
    let respond = (query) => reply(query, a.ip);
    const discovery = await (await world()).find(await scripted((query) => [respond(query)]), OPTIONS);
    respond = faulty;
    await discovery.refresh();
    expect(discovery.peers().map(({ address }) => address)).toEqual([a.ip]);
    expect(discovery.problems()).toEqual([expect.stringContaining(`The A look-up of ${a.host} failed`)]);
  });
});

test.each([
  [{ realm: undefined }, 'must have a realm or a host'],
  [{ host: '127.0.0.1' }, 'host must be a domain name'],
  [{ realm: 'a..b' }, 'realm must be a domain name'],
  [{ dns: { servers: ['localhost'] } }, 'servers[0] must be an IP address'],
  [{ protocols: ['tls'] }, 'tls is required'],
  [{ protocols: ['sctp'] }, 'connect is required'],
  [{ tls: { rejectUnauthorized: false } }, 'cannot be false'],
  [{ tls: {}, protocols: ['tcp'] }, 'would go unused'],
  [{ transport: { peerHost: 'a' } }, 'set for each host'],
  [{ routes: [] }, 'must be a table'],
])('discover refuses %j', async (options: any, why) => {
  const [{ server }, { client }] = [await dnsmasq([]), await world()];
  await expect(discover(client, { realm: REALM, dns: { servers: [server] }, ...options })).rejects.toThrow(
    why,
  );
});
