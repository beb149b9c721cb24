import * as gpp from 'diameter-actors/3gpp';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { FLAG_BITS } from '../../src/3gpp/flag-bits.js';

const hex = (text: string) => Buffer.from(text, 'hex');
const holds = (arbitrary, check) => fc.assert(fc.property(arbitrary, check), { seed: 3, numRuns: 100 });
const record = (model, requiredKeys?) =>
  fc.record(model, { noNullPrototype: true, ...(requiredKeys && { requiredKeys }) });
const digits = (minLength: number, maxLength = minLength) =>
  fc.string({ unit: fc.constantFrom(...'0123456789'), minLength, maxLength });
const bits = (count: number) => fc.integer({ min: 0, max: 2 ** count - 1 });

const plmn = { mcc: digits(3), mnc: digits(2, 3) };
const tai = record({ ...plmn, tac: bits(16) });
const ecgi = record({ ...plmn, eci: bits(28) });
const enodeb = record({ ...plmn, id: bits(20) });
const tai5gs = record({ ...plmn, tac: bits(24) });
const ncgi = record({ ...plmn, nci: bits(36) });
const locations = [
  { cgi: record({ ...plmn, lac: bits(16), ci: bits(16) }) },
  { sai: record({ ...plmn, lac: bits(16), sac: bits(16) }) },
  { rai: record({ ...plmn, lac: bits(16), rac: bits(8) }) },
  ...[{ tai }, { ecgi }, { tai, ecgi }, { enodeb }, { tai, enodeb }, { ncgi }, { tai5gs }, { tai5gs, ncgi }],
];

const range = fc.tuple(bits(16), bits(16)).map((ends) => ends.sort((a, b) => a - b));
const end = record(
  {
    address: fc.oneof(fc.ipV4(), fc.ipV6(), fc.constantFrom('any', 'assigned', '10.0.0.0/8', '::/0')),
    not: fc.constant(true),
    ports: fc.array(fc.oneof(bits(16), range), { minLength: 1 }),
  },
  ['address'],
);
const rules = record(
  {
    action: fc.constantFrom('permit', 'deny'),
    direction: fc.constantFrom('in', 'out'),
    protocol: fc.oneof(bits(8), fc.constant('ip')),
    from: end,
    to: end,
    options: fc.subarray(['frag', 'icmptypes echo reply,3-5', 'tcpflags syn,!ack', 'setup'], {
      minLength: 1,
    }),
  },
  ['action', 'direction', 'protocol', 'from', 'to'],
);

describe('what is encoded decodes to the same', () => {
  const zones = record({
    offsetMinutes: fc.integer({ min: -79, max: 79 }).map((quarters) => 15 * quarters),
    daylightSavingHours: fc.nat(2),
  });
  const imeis = record({ tac: digits(8), serialNumber: digits(6), softwareVersion: digits(2) }, [
    'tac',
    'serialNumber',
  ]);
  const fullIpv6 = fc
    .array(fc.integer({ min: 1, max: 0xffff }), { minLength: 8, maxLength: 8 })
    .map((groups) => groups.map((group) => group.toString(16)).join(':'));
  const prefixes = fc
    .integer({ min: 1, max: 0xffff })
    .map((group) => `2001:db8:1:${group.toString(16)}::/64`);

  test.each([
    ['TBCD', fc.string({ unit: fc.constantFrom(...'0123456789*#abc') }), gpp.encodeTbcd, gpp.decodeTbcd],
    ['a PLMN id', record(plmn), gpp.encodePlmn, gpp.decodePlmn],
    ['a time zone', zones, gpp.encodeTimeZone, gpp.decodeTimeZone],
    ['an IMEI as text', imeis, gpp.formatImei, gpp.parseImei],
    ['an IMEI as TBCD', imeis, (imei) => gpp.encodeTbcd(gpp.formatImei(imei)), gpp.parseImei],
    ['an IMEI as ASCII', imeis, (imei) => Buffer.from(gpp.formatImei(imei)), gpp.parseImei],
    [
      'a location',
      fc.oneof(...locations.map((each) => record(each))),
      gpp.encodeUserLocation,
      gpp.decodeUserLocation,
    ],
    ['an address', fc.oneof(fc.ipV4(), fullIpv6), gpp.encodeIpAddress, gpp.decodeIpAddress],
    ['a prefix', prefixes, gpp.encodeIpv6Prefix, gpp.decodeIpv6Prefix],
    ['a filter rule', rules, gpp.formatIpFilterRule, gpp.parseIpFilterRule],
  ])('%s', (_, values, encode, decode) => {
    holds(values, (value) => void expect(decode(encode(value))).toEqual(value));
  });

  test('a realm', () => {
    holds(record(plmn), (each) => {
      expect(gpp.plmnOfRealm(`hss.${gpp.realmOfPlmn(each, 'ims')}`, each.mnc.length)).toEqual(each);
    });
  });

  test('flags, named or not', () => {
    holds(fc.tuple(fc.constantFrom(...Object.keys(FLAG_BITS)), bits(32)), ([avp, mask]) => {
      expect(gpp.encodeFlags(avp, gpp.decodeFlags(avp, mask))).toBe(mask);
    });
  });
});

test('values are as the specifications lay them out', () => {
  expect(gpp.encodeTbcd('+15555550100')).toEqual(hex('5155550501f0'));
  expect(gpp.encodePlmn({ mcc: '001', mnc: '01' })).toEqual(hex('00f110'));
  expect(gpp.encodePlmn({ mcc: '310', mnc: '410' })).toEqual(hex('130014'));
  expect(gpp.realmOfPlmn({ mcc: '234', mnc: '15' })).toBe('epc.mnc015.mcc234.3gppnetwork.org');
  expect(gpp.plmnOfRealm('epc.mnc015.mcc234.3gppnetwork.org.example', 2)).toBeUndefined();
  expect(gpp.formatImei({ tac: '26053179', serialNumber: '311383' })).toBe('260531793113837');
  expect(gpp.encodeTimeZone({ offsetMinutes: -300, daylightSavingHours: 1 })).toEqual(hex('0a01'));
  expect(gpp.decodeTimeZone(hex('08fc'))).toEqual({ offsetMinutes: 0, daylightSavingHours: 0 });
  expect(gpp.decodeIpv6Prefix(hex('004020010db800000001'))).toBe('2001:db8:0:1::/64');
  expect(gpp.decodeUserLocation(hex('8100f110f0000101')).ecgi?.eci).toBe(257);
  expect(gpp.decodeFlags('ULR-Flags', 0x8000_0022)).toEqual([
    'S6a/S6d-Indicator',
    'Initial-Attach-Indicator',
    31,
  ]);
  expect(gpp.decodeFlags('IDR-Flags', undefined)).toEqual([]);
  expect(gpp.parseIpFilterRule(' deny in  ip from ! assigned to 192.0.2.0/24 80,8000-8080 setup')).toEqual({
    action: 'deny',
    direction: 'in',
    protocol: 'ip',
    from: { address: 'assigned', not: true },
    to: { address: '192.0.2.0/24', ports: [80, [8000, 8080]] },
    options: ['setup'],
  });
});

const home = { mcc: '001', mnc: '01' };
const rule = gpp.parseIpFilterRule('permit out ip from any to any');

test.each([
  [() => gpp.encodeTbcd('555-0100'), 'the characters 0 to 9'],
  [() => gpp.decodeTbcd(hex('f121')), 'digit 2 is a filler'],
  [() => gpp.decodeTbcd(undefined), 'expected bytes, got undefined'],
  [() => gpp.encodePlmn({ mcc: '001', mnc: 10 }), 'mnc must be a string'],
  [() => gpp.decodePlmn(Buffer.from('00101')), 'expected 3 bytes, got 5'],
  [() => gpp.plmnOfRealm('example.net'), 'mncDigits must be one of 2, 3'],
  [() => gpp.parseImei('1234'), '14, 15 or 16 digits'],
  [() => gpp.encodeTimeZone({ offsetMinutes: 2, daylightSavingHours: 0 }), 'multiple of 15'],
  [
    () => gpp.encodeUserLocation({ tai: { ...home, tac: 65536 } }),
    'tai.tac must be an integer from 0 to 65535',
  ],
  [() => gpp.encodeUserLocation({ tai: home, cgi: home }), 'got tai with cgi'],
  [() => gpp.decodeUserLocation(hex('8200f1100001')), 'of type 130: expected 13 bytes, got 6'],
  [() => gpp.decodeUserLocation(hex('8a00')), 'Type 138 is not supported'],
  [() => gpp.encodeIpv6Prefix('2001:db8::1/64'), 'no bit set beyond'],
  [() => gpp.encodeFlags('ULR-Flags', ['Skip-Subscriber-Date']), 'Skip-Subscriber-Data'],
  [() => gpp.decodeFlags('ULR-Flag', 1), 'ULR-Flags'],
  [() => gpp.parseIpFilterRule('permit out 17 from any 70000 to any'), 'from.ports'],
  [() => gpp.parseIpFilterRule('permit out 17 from any to 10.0.0.0/33'), 'to.address'],
  [() => gpp.parseIpFilterRule('permit out 17 from any to any soon'), 'options[0]'],
  [() => gpp.formatIpFilterRule({ ...rule, from: { address: 'any to any' } }), 'from.address'],
])('a mistake is named: %#', (mistake, message) => {
  expect(mistake).toThrow(message);
});

test('any bytes decode, or fail with a decode error', () => {
  const decoders = Object.entries(gpp).filter(([name]) => /^decode(?!Flags)|parseImei/.test(name));
  holds(fc.uint8Array({ maxLength: 20 }), (data) => {
    for (const [, decode] of decoders) {
      try {
        decode(data);
      } catch (error) {
        expect(error.code).toBe('decode');
      }
    }
  });
});
