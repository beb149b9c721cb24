import { decode, encode } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import base from 'diameter-actors/dictionaries/base';
import base3588 from 'diameter-actors/dictionaries/base-rfc3588';
import doic from 'diameter-actors/dictionaries/doic';
import { describe, expect, test } from 'vitest';
import { codecFor } from '../../dictionaries/codec/index.js';
import { decoded, encoded, faults, thrownBy } from './checks.js';
import { ask, code, dictionaryOf, many, optional, sample } from './sample.js';
import { acr, acrWithout, avp, hex, M, message } from './wire.js';

describe('decodeFormat', () => {
  const bin = ask(avp(code.Closed, [avp(1, 'x')]), avp(code.Tree, []), avp(25, 'a'), avp(25, 'b'));

  test("'list' gives pairs for what is present, in groups too, and they encode again", () => {
    const { msg } = decoded(sample, bin, { decodeFormat: 'list' });
    expect(msg).toEqual([
      ['Closed', [['User-Name', 'x']]],
      ['Tree', []],
      ['Class', [hex('61'), hex('62')]],
    ]);
    expect(encoded(sample, 'Ask', msg)).toEqual(bin);
  });

  test("'none' gives no msg, but the name, the AVPs and the errors", () => {
    const options = { decodeFormat: 'none' };
    const packet = decoded(sample, bin, options);
    expect([packet.name, packet.msg, packet.avps.length]).toEqual(['Ask', undefined, 4]);
    expect(faults(decoded(accounting, acrWithout('Origin-Host'), options))).toEqual(['5005 Origin-Host']);
  });
});

test('stringDecode false leaves text as bytes, and still checks it', () => {
  const options = { stringDecode: false };
  for (const name of ['UTF8String', 'DiameterIdentity', 'IPFilterRule', 'QoSFilterRule']) {
    expect(decoded(sample, ask(avp(code[name], 'é')), options).msg[name]).toEqual(hex('c3a9'));
    expect(faults(decoded(sample, ask(avp(code[name], hex('c328'))), options))).toEqual([`5004 ${name}`]);
  }
});

describe.each([
  [true, true, true],
  ['decode', true, false],
  ['encode', false, true],
  [false, false, false],
])('strictArities %s', (strictArities, atDecode, atEncode) => {
  const options = { strictArities };

  test(`${atDecode ? 'counts' : 'gives arrays and no count errors'} at decode`, () => {
    const packet = decoded(accounting, acrWithout('Origin-Realm', avp(485, 8)), options);
    expect(faults(packet)).toEqual(atDecode ? ['5009 Accounting-Record-Number', '5005 Origin-Realm'] : []);
    expect(packet.msg['Accounting-Record-Number']).toEqual(atDecode ? 7 : [7, 8]);
    expect(packet.msg['Origin-Realm']).toEqual(atDecode ? undefined : []);
  });

  test(`${atEncode ? 'counts' : 'sends any number'} at encode`, () => {
    const send = () => encoded(base, 'DWR', { 'Origin-Host': ['a', 'b'] }, options).subarray(20);
    if (atEncode) expect(send).toThrow(/at most one value/);
    else expect(send()).toEqual(Buffer.concat([avp(264, 'a'), avp(264, 'b')]));
  });
});

test('strictMbit false accepts unknown AVPs and values, but not malformed ones', () => {
  const packet = decoded(
    accounting,
    acrWithout('Accounting-Record-Type', avp(480, 77), avp(70_000, 1), avp(85, 'x')),
    { strictMbit: false },
  );
  expect(faults(packet)).toEqual(['5014 Acct-Interim-Interval']);
  expect(packet.msg).toMatchObject({
    'Accounting-Record-Type': 77,
    AVP: [{ code: 70_000, isMandatory: true }],
  });
});

describe('avpDictionaries', () => {
  const options = { avpDictionaries: [doic] };
  const features = (flags: number, data = hex('00000000 00000001')) =>
    avp(621, [avp(622, data, { flags })], { flags });

  test('give names and values to the AVPs under AVP, and make their M bit understood', () => {
    expect(decoded(accounting, acr(features(0))).msg.AVP[0]).not.toHaveProperty('name');
    expect(faults(decoded(accounting, acr(features(M))))).toEqual(['5001 AVP 621']);
    for (const flags of [0, M]) {
      expect(decoded(accounting, acr(features(flags)), options)).toMatchObject({
        errors: [],
        msg: { AVP: [{ name: 'OC-Supported-Features', value: { 'OC-Feature-Vector': 1n } }] },
      });
    }
  });

  test('report a malformed AVP only if it has the M bit', () => {
    expect(faults(decoded(accounting, acr(features(0, hex('01'))), options))).toEqual([]);
    expect(faults(decoded(accounting, acr(features(M, hex('01'))), options))).toEqual([
      '5014 OC-Supported-Features OC-Feature-Vector',
    ]);
  });

  test('encode AVPs by name, which is an error without them', () => {
    const msg = { AVP: [{ name: 'OC-Supported-Features', value: { 'OC-Feature-Vector': 1 } }] };
    expect(encoded(sample, 'Ask', msg, options)).toEqual(ask(features(0)));
    expect(() => encode(sample, 'Ask', msg)).toThrow(/no dictionary in use defines "OC-Supported-Features"/);
  });

  test('are tried in order, until one decodes the AVP', () => {
    const as = (type: string) => dictionaryOf([{ name: type, code: 3000, type, flags: 0 }], []);
    const avpDictionaries = [as('Unsigned32'), as('UTF8String')];
    for (const flags of [0, M]) {
      const packet = decoded(accounting, acr(avp(3000, 'abcd', { flags }), avp(3000, 'abc', { flags })), {
        avpDictionaries,
      });
      expect(packet.errors).toEqual([]);
      expect(packet.msg.AVP.map((each: any) => each.value)).toEqual([0x61626364, 'abc']);
    }
    const neither = decoded(accounting, acr(avp(3000, hex('ff'))), { avpDictionaries });
    expect(faults(neither)).toEqual(['5014 Unsigned32']);
  });
});

describe('RFC 3588', () => {
  test('allows several Vendor-Ids in a Vendor-Specific-Application-Id', () => {
    const group = avp(260, [avp(266, 1), avp(266, 2), avp(258, 4)]);
    const required = [
      avp(264, 'a'),
      avp(296, 'b'),
      avp(257, hex('00017f000001')),
      avp(266, 0),
      avp(269, 'p'),
    ];
    const cer = message([...required, group], { command: 257, application: 0, flags: 0x80 });
    expect(faults(decoded(base3588, cer))).toEqual([]);
    expect(faults(decoded(base, cer))).toEqual(['5009 Vendor-Specific-Application-Id Vendor-Id']);
  });

  test("gives an application's answer-message its grammar, as the common dictionary", () => {
    const result = avp(297, [avp(266, 1), avp(298, 5)]);
    const bin = message([avp(264, 'a'), avp(296, 'b'), avp(268, 3002), result], { flags: 0x60 });
    expect(decoded(accounting, bin).msg).toHaveProperty('Experimental-Result');
    expect(decoded(accounting, bin, { common: base3588 }).msg.AVP).toMatchObject([{ code: 297 }]);
  });
});

describe('a custom codec', () => {
  const withCodec = (custom: () => unknown, type = 'OctetString') =>
    dictionaryOf(
      [
        { name: 'One', code: 2000, type, flags: M, custom },
        { name: 'Some', code: 2001, type, flags: M, custom },
      ],
      [optional('One'), many('Some')],
    );
  const octets = { encode: (value: number[]) => Uint8Array.from(value), decode: (data: Buffer) => [...data] };

  test.each(['OctetString', 'Unsigned32', 'Grouped'])(
    'replaces the conversion of %s, even with arrays as values',
    (type) => {
      const dictionary = withCodec(() => octets, type);
      const msg = { One: [1, 2], Some: [[3], [4, 5]] };
      const bin = ask(avp(2000, hex('0102')), avp(2001, hex('03')), avp(2001, hex('0405')));
      expect(encoded(dictionary, 'Ask', msg)).toEqual(bin);
      expect(decoded(dictionary, bin).msg).toEqual(msg);
    },
  );

  test("is told the AVP's name and type", () => {
    const label = (_: unknown, { name, type }: any) => Buffer.from(`${name} ${type}`);
    const { bin, msg } = encode(
      withCodec(() => ({ encode: label, decode: label })),
      'Ask',
      { One: 1 },
    );
    expect(bin).toEqual(ask(avp(2000, 'One OctetString')));
    expect(String(msg.One)).toBe('One OctetString');
  });

  test('that throws gives 5004 at decode, and an error with the cause at encode', () => {
    const cause = new Error('no good');
    const fail = () => {
      throw cause;
    };
    const dictionary = withCodec(() => ({ encode: fail, decode: fail }));
    expect(faults(decoded(dictionary, ask(avp(2000, 1))))).toEqual(['5004 One']);
    expect(thrownBy(() => encode(dictionary, 'Ask', { Some: [1] }))).toMatchObject({
      message: 'Cannot encode Ask at Some[0]: its custom codec failed: no good',
      cause,
    });
  });

  test('must return bytes', () => {
    const dictionary = withCodec(() => ({ encode: String }));
    expect(() => encode(dictionary, 'Ask', { One: 1 })).toThrow(/must return a Uint8Array/);
  });

  test('whose module is missing says so, both ways', () => {
    const dictionary = withCodec(() => {
      throw new Error('module my_avps is missing');
    });
    expect(decoded(dictionary, ask(avp(2000, 1))).errors[0].message).toContain('my_avps');
    expect(() => encode(dictionary, 'Ask', { One: 1 })).toThrow(/my_avps/);
  });
});

test.each<[unknown, unknown, RegExp]>([
  [base, { strictMBit: false }, /Unknown option "strictMBit"; did you mean "strictMbit"/],
  [base, { decodeFormat: 'map' }, /decodeFormat must be one of "object", "list", "none"/],
  [base, { maxGroupDepth: 100_000 }, /maxGroupDepth must be an integer from 1 to 500/],
  [base, { avpDictionaries: [{}] }, /avpDictionaries\[0\] must be a dictionary/],
  [{ default: base }, {}, /pass its default export/],
  [Promise.resolve(base), {}, /await it/],
  [{ ...base, format: 2 }, {}, /has format 2/],
  [dictionaryOf([], [optional('Nowhere')]), {}, /Ask lists Nowhere/],
])('wrong dictionary or option %# is an error that names it', (dictionary, options, message) => {
  const error = thrownBy(() => decode(dictionary as any, acr(), options as any));
  expect(error.code).toBe('invalid_option');
  expect(error.message).toMatch(message);
});

test('a codec is built once for each dictionary and set of options', () => {
  expect(codecFor(base, { strictMbit: 'known' })).toBe(codecFor(base));
  expect(codecFor(base, { avpDictionaries: [doic] })).toBe(codecFor(base, { avpDictionaries: [doic] }));
  expect(codecFor(base, { avpDictionaries: [doic] })).not.toBe(codecFor(base, { avpDictionaries: [sample] }));
  expect(codecFor(base, { common: base3588 })).not.toBe(codecFor(base));
});
