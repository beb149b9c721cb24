import { encode } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import base3588 from 'diameter-actors/dictionaries/base-rfc3588';
import { describe, expect, test } from 'vitest';
import { isRfc3588 } from '../../dictionaries/codec/index.js';
import { blamed, decoded, encoded, faults, thrownBy } from './checks.js';
import { ask, code, sample } from './sample.js';
import { avp, hex } from './wire.js';

const text = (value: string) => Buffer.from(value).toString('hex');
const uri = { type: 'aaa', fqdn: 'ocs.example', port: 3868, transport: 'tcp', protocol: 'diameter' };

test.each<[string, unknown, string]>([
  ['OctetString', hex(''), ''],
  ['OctetString', hex('00ff80'), '00ff80'],
  ['OctetString', Buffer.alloc(301, 0xa5), 'a5'.repeat(301)],
  ['Integer32', -2, 'fffffffe'],
  ['Integer32', -(2 ** 31), '80000000'],
  ['Integer32', 2 ** 31 - 1, '7fffffff'],
  ['Unsigned32', 0, '00000000'],
  ['Unsigned32', 2 ** 32 - 1, 'ffffffff'],
  ['Integer64', -2n, 'ffffffff fffffffe'],
  ['Integer64', -(2n ** 63n), '80000000 00000000'],
  ['Integer64', 2n ** 63n - 1n, '7fffffff ffffffff'],
  ['Unsigned64', 6_442_450_944n, '00000001 80000000'],
  ['Unsigned64', 2n ** 53n + 1n, '00200000 00000001'],
  ['Unsigned64', 2n ** 64n - 1n, 'ffffffff ffffffff'],
  ['Float32', -1.5, 'bfc00000'],
  ['Float32', Infinity, '7f800000'],
  ['Float64', 0.1, '3fb99999 9999999a'],
  ['Float64', -0, '80000000 00000000'],
  ['Float64', -Infinity, 'fff00000 00000000'],
  ['Address', '192.0.2.9', '0001 c0000209'],
  ['Address', '2001:db8::1', '0002 20010db8 00000000 00000000 00000001'],
  ['Address', '::ffff:192.0.2.9', '0002 00000000 00000000 0000ffff c0000209'],
  ['Address', { family: 8, data: Buffer.from('1555') }, '0008 31353535'],
  ['Time', new Date('1968-01-20T03:14:08Z'), '80000000'],
  ['Time', new Date('2030-01-01T00:00:00Z'), 'f4865700'],
  ['Time', new Date('2036-02-07T06:28:16Z'), '00000000'],
  ['Time', new Date('2040-01-01T00:00:00Z'), '0754fd00'],
  ['Time', new Date('2104-02-26T09:42:23Z'), '7fffffff'],
  ['UTF8String', '', ''],
  ['UTF8String', 'é', 'c3a9'],
  ['UTF8String', '\u{1f4de}\0', 'f09f939e 00'],
  ['UTF8String', '\ufeff\ufffd', 'efbbbf efbfbd'],
  ['UTF8String', `${'a'.repeat(200)}é`, `${'61'.repeat(200)}c3a9`],
  ['DiameterIdentity', 'Host.Example', text('Host.Example')],
  ['DiameterURI', uri, text('aaa://ocs.example:3868;transport=tcp;protocol=diameter')],
  ['IPFilterRule', 'permit in ip from any to any', text('permit in ip from any to any')],
  ['QoSFilterRule', 'tag in', text('tag in')],
  ['Colour', 3, '00000003'],
  ['Sparse', -5, 'fffffffb'],
  ['Wide', 2 ** 32 - 1, 'ffffffff'],
  ['Open', -77, 'ffffffb3'],
])('%s carries value %# exactly, both ways', (name, value, data) => {
  const bin = ask(avp(code[name], hex(data)));
  expect(encoded(sample, 'Ask', { [name]: value })).toEqual(bin);
  const packet = decoded(sample, bin);
  expect(packet.errors).toEqual([]);
  expect(packet.msg[name]).toEqual(value);
});

test.each<[string, unknown, string]>([
  ['OctetString', 'é', 'c3a9'],
  ['OctetString', Uint8Array.of(9, 1, 2, 9).subarray(1, 3), '0102'],
  ['UTF8String', hex('c3a9'), 'c3a9'],
  ['DiameterIdentity', Buffer.from('host'), text('host')],
  ['Unsigned64', 6_442_450_944, '00000001 80000000'],
  ['Unsigned64', Number.MAX_SAFE_INTEGER, '001fffff ffffffff'],
  ['Integer64', -2, 'ffffffff fffffffe'],
  ['Integer64', Number.MIN_SAFE_INTEGER, 'ffe00000 00000001'],
  ['Float32', 1e40, '7f800000'],
  ['Time', new Date('2030-01-01T00:00:00.999Z'), 'f4865700'],
  ['Address', 'FE80:0:0:0:0:0:0:1%eth0', '0002 fe800000 00000000 00000000 00000001'],
  ['Address', '::192.0.2.9', '0002 00000000 00000000 00000000 c0000209'],
  ['Address', { family: 1, data: Uint8Array.of(10, 0, 0, 1) }, '0001 0a000001'],
  ['DiameterURI', 'aaas://ocs.example', text('aaas://ocs.example')],
  ['DiameterURI', { fqdn: 'ocs.example', port: 1812 }, text('aaa://ocs.example:1812')],
  ['Colour', 77, '0000004d'],
])('%s also takes form %# at encode', (name, value, data) => {
  expect(encoded(sample, 'Ask', { [name]: value })).toEqual(ask(avp(code[name], hex(data))));
});

const noInteger = [1.5, Number.NaN, Infinity, '1', true, null, {}];

test.each<[string, unknown[]]>([
  ['Unsigned32', [...noInteger, -1, 2 ** 32, 1n]],
  ['Integer32', [...noInteger, 2 ** 31, -(2 ** 31) - 1, 1n]],
  ['Unsigned64', [...noInteger, -1, -1n, 2 ** 53, 2n ** 64n]],
  ['Integer64', [...noInteger, -(2 ** 53), 2n ** 63n, -(2n ** 63n) - 1n]],
  ['Colour', [...noInteger, 2 ** 32 - 1, 'V1']],
  ['Float32', ['1', 1n, null]],
  ['Float64', ['1', 1n, null]],
  ['OctetString', [5, null, '\ud800', new Uint16Array(2), new ArrayBuffer(2)]],
  ['UTF8String', [5, 'a\udc00', '\ud83d', hex('c328')]],
  ['DiameterIdentity', ['', hex(''), '\ud800']],
  [
    'Time',
    [
      0,
      '2030-01-01',
      new Date(Number.NaN),
      new Date('1968-01-20T03:14:07Z'),
      new Date('2104-02-26T09:42:24Z'),
    ],
  ],
  [
    'Address',
    [
      'host.example',
      '10.1',
      '010.0.0.1',
      '1.2.3.256',
      ':::',
      7,
      { family: 1, data: hex('01') },
      { family: 65_536, data: hex('') },
    ],
  ],
  [
    'DiameterURI',
    [
      'aaa://ocs.example:70000',
      'http://ocs.example',
      'aaa://',
      'aaa://a\n',
      'aaa://a;transport=udp',
      { fqdn: 'a:1' },
      { fqdn: 'a', port: -1 },
    ],
  ],
])('%s refuses what is not of its type, and says where', (name, values) => {
  for (const value of values) {
    const error = thrownBy(() => encode(sample, 'Ask', { [name]: value }));
    expect(error.code).toBe('encode');
    expect(error.message).toMatch(new RegExp(`^Cannot encode Ask at ${name}: expected an? .+, got `));
  }
});

test.each<[string, number, string[]]>([
  ['Unsigned32', 5014, ['', '010203', '010203040506']],
  ['Integer32', 5014, ['01', '0102030405060708']],
  ['Unsigned64', 5014, ['', '01020304', '010203040506070809']],
  ['Integer64', 5014, ['01020304']],
  ['Float32', 5014, ['0102030405060708']],
  ['Float64', 5014, ['01020304']],
  ['Time', 5014, ['0102030405']],
  ['Colour', 5014, ['01']],
  ['Address', 5014, ['', '00', '00010209', '0002c0000209']],
  ['DiameterIdentity', 5014, ['']],
  ['DiameterIdentity', 5004, ['ff']],
  ['UTF8String', 5004, ['c328', 'c0af', 'eda080', 'f4908080', 'e282', `${'61'.repeat(200)}80`, 'efbfbdff']],
  ['DiameterURI', 5004, ['', text('aaa://ocs.example:70000'), text('ocs.example'), text('aaa://é')]],
  ['Colour', 5004, ['00000000', '00000004', '0000004d']],
  ['Sparse', 5004, ['00000001']],
  ['Wide', 5004, ['fffffffe']],
])('bad %s data gives %i with a copy of the AVP, and no value', (name, resultCode, bad) => {
  for (const data of bad) {
    const offender = avp(code[name], hex(data));
    const packet = decoded(sample, ask(offender, avp(1, 'after')));
    expect(faults(packet)).toEqual([`${resultCode} ${name}`]);
    expect(blamed(sample, packet)).toEqual(offender);
    expect(packet.msg).not.toHaveProperty(name);
    expect(packet.msg['User-Name']).toBe('after');
    expect(packet.avps[0]).not.toHaveProperty('value');
  }
});

test('text of every length survives, with ASCII or not at its end', () => {
  for (let length = 0; length < 140; length++) {
    for (const last of ['z', '\x7f', '\x80', 'ÿ', '\u0100']) {
      const value = 'a'.repeat(length) + last;
      const bin = ask(avp(code.UTF8String, value));
      expect(encoded(sample, 'Ask', { UTF8String: value })).toEqual(bin);
      expect(decoded(sample, bin).msg.UTF8String).toBe(value);
    }
  }
});

describe('the defaults of a DiameterURI', () => {
  const read = (value: string, options?: object) =>
    decoded(sample, ask(avp(code.DiameterURI, value)), options).msg.DiameterURI;

  test('are port 3868 over TCP, and 5658 for aaas', () => {
    expect(read('aaa://ocs.example')).toEqual(uri);
    expect(read('aaas://ocs.example')).toEqual({ ...uri, type: 'aaas', port: 5658 });
  });

  test('are port 3868 over SCTP under RFC 3588', () => {
    expect([isRfc3588(base3588), isRfc3588(base)]).toEqual([true, false]);
    expect(read('aaa://ocs.example', { common: base3588 })).toEqual({ ...uri, transport: 'sctp' });
    expect(read('aaas://ocs.example', { common: base3588 })).toMatchObject({ port: 3868 });
  });

  test('give way to what the text says, in any letter case', () => {
    expect(read('AAA://ocs.example:1813;Transport=UDP;protocol=RADIUS')).toEqual({
      ...uri,
      port: 1813,
      transport: 'udp',
      protocol: 'radius',
    });
  });
});

describe('lengths and padding', () => {
  test('a length counts octets without padding, and a group counts the padding of its members', () => {
    const bin = encoded(sample, 'Ask', { Closed: { 'User-Name': 'abcde' } });
    expect(bin.subarray(20)).toEqual(hex('00000406 40000018 00000001 4000000d 6162636465 000000'));
  });

  test('padding is zero, whatever was encoded before', () => {
    for (const name of ['OctetString', 'UTF8String', 'Address']) {
      for (const data of ['a', 'abcde', 'abcdef', 'a'.repeat(99)]) {
        for (let round = 0; round < 10; round++)
          encoded(sample, 'Ask', { OctetString: Buffer.alloc(1000, 0xff) });
        const value = name === 'Address' ? { family: 0x2020, data: Buffer.from(data) } : `  ${data}`;
        expect(encoded(sample, 'Ask', { [name]: value })).toEqual(ask(avp(code[name], `  ${data}`)));
      }
    }
  });

  test('received padding is no part of a value, whatever it holds', () => {
    const bin = ask(avp(1, 'abcde')).fill(0xff, 33);
    expect(decoded(sample, bin)).toMatchObject({ errors: [], msg: { 'User-Name': 'abcde' } });
  });

  test("a group whose length leaves out its last member's padding gives 5014, and still decodes", () => {
    const packet = decoded(sample, ask(avp(code.Closed, [avp(1, 'abcde')], { length: 21 }), avp(25, 'x')));
    expect(packet).toMatchObject({
      errors: [{ code: 5014, path: ['Closed'] }],
      msg: { Closed: { 'User-Name': 'abcde' }, Class: [hex('78')] },
    });
  });
});
