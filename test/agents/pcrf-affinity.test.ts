import { memoryStore } from 'diameter-actors/sessions';
import { describe, expect, test } from 'vitest';
import { avp, hex } from '../codec/wire.js';
import { remoteStore } from '../sessions/support.js';
import { agentWith, GX, INITIAL, RX, request, TERMINATION, UPDATE } from './affinity-rig.js';

const ipv4 = (last: number) => avp(8, Buffer.of(10, 0, 0, last));
const ipv6 = (length: number, bytes: string) =>
  avp(97, Buffer.concat([Buffer.of(0, length), hex(`20010db8 ${bytes}`)]));
const address6 = (network: string) => ipv6(128, `${network} 00000000 000000aa`);
const apn = (name: string) => avp(30, name);
const imsi = (last: number) => avp(443, [avp(450, 1), avp(444, `00101000000000${last}`)]);
const msisdn = (last: number) => avp(443, [avp(450, 0), avp(444, `4915${last}`)]);
const domain = (id: string) => avp(537, id, { vendor: 10415 });
const trigger = (value: number) => avp(1006, value, { vendor: 10415 });

describe.each([
  ['the memory store', memoryStore],
  ['an async store', () => remoteStore().store],
])('with %s, Rx', (_, makeStore) => {
  async function policyAgent(options = {}) {
    const store = makeStore();
    const rig = await agentWith({ by: 'pcrf', store, ...options });
    const routeTo = (...hosts: string[]) =>
      rig.table.replace([{ peers: hosts.map((each) => `${each}.example.net`) }]);
    const gx = (session: string, type: number, avps: Buffer[] = [], gateway?: string) =>
      rig.ask(request(session, GX, 272, [avp(416, type), ...avps], gateway));
    /** Opens a Gx session on this PCRF. What has no binding goes to three. */
    const open = (session: string, pcrf: string, avps: Buffer[], gateway?: string) =>
      gx(session, INITIAL, [avp(293, `${pcrf}.example.net`), ...avps], gateway);
    let sessions = 0;
    const pcrfOf = async (...avps: Buffer[]) =>
      (await rig.ask(request(`rx${sessions++}`, RX, 265, avps))).replace(' 2001', '');
    routeTo('three');
    return { ...rig, store, routeTo, gx, open, pcrfOf };
  }

  test('finds the PCRF by address or subscriber, until the Gx session ends', async () => {
    const { open, gx, pcrfOf, ask, store } = await policyAgent();
    await open('a', 'one', [ipv4(1), ipv6(64, '00000001'), imsi(1), msisdn(1)]);
    await open('b', 'two', [ipv4(2), imsi(2)]);
    for (const each of [ipv4(1), address6('00000001'), imsi(1), msisdn(1)])
      expect(await pcrfOf(each)).toBe('one');
    expect([await pcrfOf(ipv4(2), msisdn(1)), await pcrfOf(ipv4(9), imsi(2))]).toEqual(['two', 'two']);
    expect([await pcrfOf(ipv4(9)), await pcrfOf(address6('00000002')), await pcrfOf()]).toEqual([
      'three',
      'three',
      'three',
    ]);
    await gx('a', TERMINATION);
    await gx('b', TERMINATION);
    expect([await pcrfOf(ipv4(1), imsi(1)), await ask(request('rx0', RX, 275))]).toEqual([
      'three',
      'one 2001',
    ]);
    expect((await store.count('affinity:pcrf')).records).toBe(0);
  });

  test('finds the longest IPv6 prefix that holds its address', async () => {
    const { open, pcrfOf } = await policyAgent();
    await open('a', 'one', [ipv6(52, '000010')]);
    await open('b', 'two', [ipv6(64, '00001001')]);
    await open('c', 'two', [ipv6(128, '00000007 00000000 00000001')]);
    const found: string[] = [];
    for (const network of ['00001fff', '00001001', '00002000', '00000007'])
      found.push(await pcrfOf(address6(network)));
    expect(found).toEqual(['one', 'two', 'three', 'two']);
  });

  test('finds a prefix whose reserved octet is not zero, as Open5GS sends it', async () => {
    const { open, pcrfOf } = await policyAgent();
    await open('a', 'one', [avp(97, hex('0380 20010db8 00000001 00000000 00000001'))]);
    expect(await pcrfOf(address6('00000001'))).toBe('one');
  });

  test('finds the new subscriber of a Session-Id that a gateway uses again', async () => {
    const { open, pcrfOf } = await policyAgent();
    await open('a', 'one', [imsi(1), ipv4(1)]);
    await open('a', 'one', [imsi(2), ipv4(2)]);
    expect([await pcrfOf(ipv4(2), imsi(2)), await pcrfOf(imsi(1))]).toEqual(['one', 'three']);
  });

  test("stays with a PCRF that is only congested, though another has the subscriber's newer session", async () => {
    const { open, gx, peers } = await policyAgent();
    await open('a', 'one', [imsi(1), apn('ims')]);
    await open('b', 'two', [imsi(1), apn('internet')]);
    await peers.one.backlog(2 ** 30);
    expect(await gx('a', UPDATE, [imsi(1)])).toBe('3002');
  });

  test('tells sessions with one address apart by APN, IMSI and IP-Domain-Id', async () => {
    const { open, pcrfOf } = await policyAgent({
      ipDomains: { east: ['PGW1.example.com'], west: ['pgw2.example.com'], north: [] },
    });
    await open('a', 'one', [ipv4(1), apn('IMS.mnc001.mcc001.gprs'), imsi(1)], 'pgw1.example.com');
    await open('b', 'two', [ipv4(1), apn('internet'), imsi(2)], 'pgw2.example.com');
    for (const each of [apn('ims'), imsi(1), domain('east')]) expect(await pcrfOf(ipv4(1), each)).toBe('one');
    for (const each of [apn('internet.mnc001.mcc001.gprs'), domain('west'), domain('unlisted')])
      expect(await pcrfOf(ipv4(1), each)).toBe('two');
    for (const each of [apn('ims.mnc002.mcc001.gprs'), imsi(3), domain('north')])
      expect(await pcrfOf(ipv4(1), each)).toBe('three');
  });

  test("tells a subscriber's sessions apart by APN, and a new Gx session joins that of its APN", async () => {
    const { open, gx, pcrfOf } = await policyAgent();
    await open('a', 'one', [imsi(1), apn('ims')]);
    await open('b', 'two', [imsi(1), apn('internet'), ipv4(1)]);
    expect([await pcrfOf(imsi(1), apn('ims')), await pcrfOf(imsi(1))]).toEqual(['one', 'two']);
    expect(await gx('c', INITIAL, [imsi(1), apn('ims')])).toBe('one 2001');
    expect(await gx('d', INITIAL, [imsi(2), apn('internet'), ipv4(1)])).toBe('three 2001');
  });

  test('finds the new owner of an address, whenever the old session is renewed or ends', async () => {
    const { open, gx, pcrfOf, clock } = await policyAgent({ idleTimeout: 8000 });
    await open('old', 'one', [ipv4(1)]);
    await open('new', 'two', [ipv4(1)]);
    await clock.advance(2000);
    for (const type of [UPDATE, TERMINATION]) {
      await gx('old', type);
      expect(await pcrfOf(ipv4(1))).toBe('two');
    }
  });

  test('follows addresses that are given and released later, and expires with the Gx session', async () => {
    const { open, gx, pcrfOf, clock, store } = await policyAgent({ idleTimeout: 8000 });
    await open('a', 'one', [ipv6(64, '00000001'), ipv4(7)]);
    await gx('a', UPDATE, [trigger(18), ipv4(1)]);
    expect([await pcrfOf(ipv4(1)), await pcrfOf(ipv4(7))]).toEqual(['one', 'three']);
    await clock.advance(7000);
    await gx('a', UPDATE, [trigger(19), ipv4(1)]);
    await clock.advance(7000);
    expect([await pcrfOf(ipv4(1)), await pcrfOf(address6('00000001'))]).toEqual(['three', 'one']);
    await clock.advance(2000);
    expect([await pcrfOf(address6('00000001')), (await store.count('affinity:pcrf')).records]).toEqual([
      'three',
      0,
    ]);
  });

  test('follows a Gx session that has failed over', async () => {
    const { open, gx, pcrfOf, peers, routeTo, ask } = await policyAgent();
    await open('a', 'one', [ipv4(1)]);
    await pcrfOf(ipv4(1));
    await peers.one.close();
    routeTo('two');
    expect(await gx('a', UPDATE)).toBe('two 2001');
    routeTo('three');
    expect([await pcrfOf(ipv4(1)), await ask(request('rx0', RX, 265, [ipv4(1)]))]).toEqual([
      'two',
      'two 2001',
    ]);
  });

  test("without failover gets 3002 for a PCRF that is down, while the subscriber's next Gx session goes elsewhere", async () => {
    const { open, gx, pcrfOf, peers } = await policyAgent({ failover: false });
    await open('a', 'one', [ipv4(1), imsi(1)]);
    await peers.one.close();
    expect([await pcrfOf(ipv4(1)), await gx('b', INITIAL, [imsi(1)])]).toEqual(['3002', 'three 2001']);
  });

  test('passes over addresses and identities that are malformed', async () => {
    const { open, pcrfOf, logs } = await policyAgent();
    const malformed = [
      avp(8, 'abc'),
      avp(97, hex('00ff 2001')),
      avp(443, [avp(450, 1, { length: 99 })]),
      avp(8, 0),
    ];
    expect(await open('a', 'one', [...malformed, msisdn(1)])).toBe('one 2001');
    expect([await pcrfOf(...malformed), await pcrfOf(...malformed, msisdn(1)), logs]).toEqual([
      'three',
      'one',
      [],
    ]);
  });
});
