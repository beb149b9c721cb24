import { followRedirects, redirect, relay, routingRules, routingTable } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import gx from 'diameter-actors/dictionaries/gx';
import s6a from 'diameter-actors/dictionaries/s6a';
import sh from 'diameter-actors/dictionaries/sh';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { Condition } from '../../src/routing/rules/condition.js';
import { avp, hex, message } from '../codec/wire.js';
import { cca } from '../support/network.js';
import { agentBetween, clientOf, TWO } from './support.js';

const dictionaries = [gx, creditControl, s6a, sh];
const subscriptionId = (type: number, data: string) => avp(443, [avp(450, type), avp(444, data)]);
const request = (avps: Buffer[], header = {}) => ({ bin: message(avps, header) });
const ofImsi = (imsi: string) => ({
  'Subscription-Id': [{ 'Subscription-Id-Type': 1, 'Subscription-Id-Data': imsi }],
});

const gxRequest = request(
  [
    avp(264, 'PGW1.Example.com'),
    avp(296, 'example.com'),
    avp(283, 'example.net'),
    avp(416, 1),
    subscriptionId(0, '4915112345'),
    subscriptionId(1, '001010123456789'),
    avp(30, 'internet.größe'),
    avp(8, hex('0a010203')),
    avp(97, hex('0040 20010db8 00010002')),
    avp(1050, hex('0001 c0000201'), { vendor: 10415 }),
    avp(446, [avp(421, hex('00000001 00000000'))]),
    avp(9000, [avp(1, 7, { vendor: 99 }), avp(2, hex('ff00'), { vendor: 99 })], { vendor: 99 }),
    avp(282, 'a.example.com'),
    avp(282, 'b.example.com'),
  ],
  { application: gx.id!, command: 272 },
);

describe('a condition', () => {
  const holds = (when, packet = gxRequest) => {
    const rules = routingRules([{ when }], { dictionaries });
    const rule = rules.match(packet, 'Edge.example.com');
    expect(rules.explain(packet, 'Edge.example.com').rule).toBe(rule);
    return rule !== undefined;
  };

  test.each<[string, unknown, unknown]>([
    ['application', gx, s6a],
    ['application', [4, 16777238], []],
    ['command', 'CCR', 'RAR'],
    ['command', 272, [258, 271]],
    ['imsi', '001010123456789', '00101012345678'],
    ['imsi', '00101*', '00102*'],
    ['imsi', '*', '1*'],
    ['imsi', '0010101-0010101', '0010102-0010199'],
    ['imsi', { from: '001010123456789', to: '001019999999999' }, { from: '000', to: '000' }],
    ['msisdn', '4915112345*', '49151123450*'],
    ['msisdn', '4915100000-4915199999', '49151000000-49151999999'],
    ['originHost', 'pgw*', 'pgw1'],
    ['originHost', '*.EXAMPLE.com', '*.pgw1.example.com'],
    ['originRealm', 'example.com', 'example.net'],
    ['destinationRealm', 'example.net', 'example.com'],
    ['from', 'edge.example.com', 'pgw1.example.com'],
  ])('on %s tells a request apart (%#)', (key, yes, no) => {
    expect([holds({ [key]: yes }), holds({ [key]: no })]).toEqual([true, false]);
  });

  test.each<[string, unknown, unknown]>([
    ['CC-Request-Type', 'INITIAL_REQUEST', 'UPDATE_REQUEST'],
    ['CC-Request-Type', '1-2', { from: 2, to: 4 }],
    ['416', 1, '2'],
    ['Called-Station-Id', '*.größe', 'Internet*'],
    ['Subscription-Id.Subscription-Id-Data', '00101*', '262*'],
    ['Subscription-Id[Subscription-Id-Type=END_USER_E164].444', { from: '491', to: '492' }, '00101*'],
    ['Subscription-Id[450=1]', true, false],
    ['Subscription-Id[450=2]', false, true],
    ['Route-Record[1]', 'B.example.com', 'a.example.com'],
    ['Framed-IP-Address', '10.0.0.0/8', ['10.1.2.4', '::/0']],
    ['Framed-IPv6-Prefix', '2001:db8::/32', ['2001:db8:2::/48', '0.0.0.0/0']],
    ['AN-GW-Address', '192.0.2.1', '192.0.2.2/31'],
    ['Used-Service-Unit.CC-Total-Octets', 2n ** 32n, { from: 0, to: 2 ** 32 - 1 }],
    ['9000:99.1:99', { from: 1, to: 7 }, 8],
    ['9000:99.2:99', hex('ff00'), hex('ff')],
    ['9000', false, true],
  ])('on the AVP %s tells a request apart', (path, yes, no) => {
    const on = (wanted) => holds({ avps: { [path]: wanted } });
    expect([on(yes), on(no)]).toEqual([true, false]);
  });

  test('takes the IMSI from User-Name where the interface keeps it there', () => {
    const named = (application) => request([avp(1, '001010000000001')], { application });
    expect([s6a.id, 1].map((id) => holds({ imsi: '00101*' }, named(id)))).toEqual([true, false]);
  });

  test('knows each code of a name that two dictionaries use', () => {
    const commands = [321, 307, 316].map((command) => holds({ command: 'PUR' }, request([], { command })));
    expect(commands).toEqual([true, true, false]);
  });

  test('reads a prefix whose reserved octet is not zero, as Open5GS sends it', () => {
    const packet = request([avp(97, hex('0380 20010db8 00000001 00000000 00000001'))]);
    expect(holds({ avps: { 'Framed-IPv6-Prefix': '2001:db8::/32' } }, packet)).toBe(true);
  });

  test('is tested once, however many AVPs of a request lead to its rule', () => {
    const tested = vi.spyOn(Condition.prototype, 'holds');
    const many = Array.from({ length: 100 }, (_, n) => [avp(30, `ims${n}`), avp(1, `user${n}`)]).flat();
    const rules = routingRules([{ when: { avps: { 1: 'user*', 30: 'other' } } }]);
    expect(rules.match(request(many))).toBeUndefined();
    expect(tested).toHaveBeenCalledTimes(1);
    tested.mockRestore();
  });

  test('sees a malformed group up to its fault, and the AVPs after the group', () => {
    const broken = avp(443, [avp(450, 1), avp(444, '001010000000001', { length: 200 })]);
    const packet = request([broken, avp(416, 'short'), avp(30, 'ims')]);
    expect(holds({ avps: { '443.450': 1, '443.444': false, 30: 'ims' } }, packet)).toBe(true);
    expect(holds({ imsi: '*' }, packet)).toBe(false);
    expect(holds({ avps: { 416: '0-9' } }, packet)).toBe(false);
  });

  test.each<[unknown, string]>([
    [{ imsi: 101 }, 'rules[1].when.imsi must be text of up to 15 digits'],
    [{ imsi: ['1*', '0010-002'] }, 'rules[1].when.imsi[1] must be a range whose ends have one length'],
    [{ imis: '1' }, 'rules[1].when has an unknown option "imis"; did you mean "imsi"?'],
    [
      { command: 'ULRR' },
      'rules[1].when.command: no dictionary in use has a request named "ULRR"; did you mean "ULR"?',
    ],
    [{ originHost: 'a*b' }, 'rules[1].when.originHost must be a name'],
    [{ application: 's6a' }, 'rules[1].when.application must be an application id'],
    [
      { avps: { 'Subscription-Id.Data': true } },
      'rules[1].when.avps["Subscription-Id.Data"]: no dictionary in use defines "Data"',
    ],
    [{ avps: { 'User-Name.Class': true } }, 'User-Name is not a group'],
    [{ avps: { 'Class.': true } }, 'expected names or CODE:VENDOR joined by dots'],
    [{ avps: { '443[450=IMSI]': true } }, '450 is an Enumerated'],
    [{ avps: { 443: 'x' } }, 'must be true or false, since its type is Grouped'],
    [{ avps: { 416: 'INITIAL' } }, 'must be a label, an integer'],
    [{ avps: { 8: '10.0.0.1/8' } }, 'with no bit set beyond its length'],
  ])('that is wrong is refused with its place (%#)', (when: any, text) => {
    expect(() => routingRules([{}, { when }], { dictionaries })).toThrow(text);
  });
});

test('explain says why each earlier rule did not match, and counts no hit', () => {
  const whens = [
    { application: gx, imsi: ['262*', '263*', '264*', '265*', '266*'] },
    { destinationHost: '*' },
    { avps: { 'Framed-IP-Address': '192.168.0.0/16' } },
    { avps: { 'Called-Station-Id': false } },
    { from: 'edge.example.com' },
    { command: 'CCR' },
    {},
  ];
  const list = whens.map((when) => ({ when }));
  const rules = routingRules(list, { dictionaries });
  const { rule, skipped } = rules.explain(gxRequest, 'evil\u001b[2J');
  expect(rule).toBe(list[5]);
  expect(skipped.map(({ why }) => why)).toEqual([
    'IMSI is 001010123456789, not "262*" or "263*" or "264*" or one of 2 more',
    'the request has no Destination-Host',
    'Framed-IP-Address is 10.1.2.3, not "192.168.0.0/16"',
    'Called-Station-Id is present, not absent',
    'sending peer is "evil\\u001b[2j", not "edge.example.com"',
  ]);
  expect(rules.hits().filter(({ hits }) => hits > 0)).toEqual([]);
});

test('the index finds the rule that a plain scan finds', () => {
  const digits = (minLength, maxLength = minLength) =>
    fc.string({ unit: fc.constantFrom('0', '1', '9'), minLength, maxLength });
  const range = fc
    .integer({ min: 1, max: 4 })
    .chain((n) => fc.tuple(digits(n), digits(n)).map((ends) => ends.sort().join('-')));
  const number = fc.oneof(
    digits(1, 4),
    digits(1, 4).map((each) => `${each}*`),
    range,
  );
  const word = fc.string({ unit: fc.constantFrom('a', 'b'), minLength: 1, maxLength: 3 });
  const name = fc
    .tuple(word, fc.constantFrom('_', '_*', '*_'))
    .map(([text, form]) => form.replace('_', text));
  const some = (each) =>
    fc
      .array(each, { minLength: 1, maxLength: 12, size: 'max' })
      .chain((all) => fc.constantFrom(all, all.slice(0, 1)));
  const when = fc
    .record(
      { application: some(fc.nat(20)), msisdn: some(number), originHost: some(name) },
      { requiredKeys: [] },
    )
    .filter((each) => Object.keys(each).length > 0);
  const asked = fc.record({ application: fc.nat(20), msisdn: digits(1, 5), originHost: word });
  const fits = (pattern, value) => {
    if (typeof pattern === 'number') return pattern === value;
    const [from, to] = pattern.split('-');
    const head = value.slice(0, from.length);
    if (to) return head.length === from.length && from <= head && head <= to;
    return new RegExp(`^${pattern.replace('*', '.*')}$`).test(value);
  };
  const found = new Set();
  const property = fc.property(
    fc.array(when, { maxLength: 25, size: 'max' }),
    fc.array(asked, { minLength: 20, maxLength: 20 }),
    (whens, requests) => {
      const rules = routingRules(whens.map((each: any, at) => ({ when: each, at })));
      for (const each of requests) {
        const packet = request([avp(264, each.originHost), subscriptionId(0, each.msisdn)], {
          application: each.application,
        });
        const expected = whens.findIndex((one) =>
          Object.entries<any>(one).every(([key, list]) => list.some((pattern) => fits(pattern, each[key]))),
        );
        expect(rules.match(packet)?.at ?? -1).toBe(expected);
        found.add(expected);
      }
    },
  );
  fc.assert(property, { seed: 21, numRuns: 100 });
  expect(found.size).toBeGreaterThan(12);
});

describe('as a router', () => {
  const [one, two] = TWO as [string, string];
  const three = 'three.example.net';
  const home = { name: 'home', when: { imsi: '00101*' }, peers: [one, { host: two, priority: 2 }] };

  test("sends a client's calls by the first rule, retries within it, and counts each call once", async () => {
    const rules = routingRules([home, { name: 'rest', peers: [three] }]);
    const { ask, answers, drop } = await clientOf([...TWO, three], { routers: [rules] });
    expect(await ask(ofImsi('001010000000001'))).toBe('one 2001');
    expect(await ask(ofImsi('262010000000001'))).toBe('three 2001');
    expect(await ask({ ...ofImsi('001010000000001'), 'Destination-Host': three })).toBe('three 2001');
    answers[one] = (each) => cca(each, { 'Result-Code': 3004 });
    expect(await ask(ofImsi('001010000000001'))).toBe('one two 2001');
    await drop(one);
    await drop(two);
    expect(await ask(ofImsi('001010000000001'))).toBe('no_connection');
    expect(rules.hits().map(({ hits }) => hits)).toEqual([4, 1]);
  });

  test('matches a call that prepareRequest has yet to complete', async () => {
    const prepareRequest = ({ msg }) => ({ msg: { ...msg, 'CC-Request-Number': 0 } });
    const { ask } = await clientOf([two, one], { routers: [routingRules([home])], prepareRequest });
    expect(await ask({ ...ofImsi('001010000000001'), 'CC-Request-Number': undefined })).toBe('one 2001');
  });

  test('leaves what it does not match to the next router, and a redirect to followRedirects', async () => {
    const routers = [routingRules([home]), routingTable([{ peers: [three] }]), followRedirects()];
    const { ask, answers } = await clientOf([...TWO, three], { routers });
    expect(await ask()).toBe('three 2001');
    answers[one] = () => redirect(three);
    expect(await ask(ofImsi('001010000000001'))).toBe('one three 2001');
  });

  test('shares one rotation among rules with the same peers', async () => {
    const rules = routingRules(['1*', '2*'].map((imsi) => ({ when: { imsi }, peers: [...TWO] })));
    const { ask } = await clientOf(TWO, { routers: [rules] });
    expect([await ask(ofImsi('100000')), await ask(ofImsi('200000'))]).toEqual(['one 2001', 'two 2001']);
  });

  test('in a relay, matches on the sending peer', async () => {
    const rules = routingRules([{ when: { from: 'client.*' }, peers: [two] }, { peers: [one] }]);
    const agent = await agentBetween({ routers: [rules], handleRequest: () => relay() }, TWO);
    await agent.client.send(agent.client.ccr());
    expect(agent.two.names()).toEqual(['CCR']);
  });

  test('keeps a request on the rule given as extra when the rules are replaced, and hits under their name', async () => {
    const rules = routingRules([home]);
    const handleRequest = (packet, { peer }) => relay({ extra: rules.match(packet, peer.host) });
    const agent = await agentBetween({ routers: [rules], handleRequest }, TWO);
    await agent.client.send(agent.client.ccr(ofImsi('001010000000001')));
    expect(() => rules.replace([{ ...home, peers: [one, one] }])).toThrow(
      'rules[0].peers has "one.example.net" twice',
    );
    rules.replace([{ ...home, peers: [] }]);
    await agent.one.close();
    await agent.two.reply('CCR');
    expect((await agent.client.next()).msg['Result-Code']).toBe(2001);
    const refused = await agent.client.ask(agent.client.ccr(ofImsi('001010000000001')));
    expect(refused.msg['Result-Code']).toBe(3002);
    expect(rules.hits()).toMatchObject([{ hits: 2 }]);
  });
});
