import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { maskSecrets } from '../../src/debug/mask.js';
import { isSecret } from '../../src/debug/secret-avps.js';
import { root } from '../support/files.js';

const TGPP = 10415;
const KEY = Buffer.from('0123456789abcdefghijklmnopqrstuv');
const STARS = Buffer.alloc(KEY.length, '*');
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

function avp(code: number, vendorId: number | undefined, ...parts: (Buffer | string)[]) {
  const data = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const head = Buffer.alloc(vendorId === undefined ? 8 : 12);
  head.writeUInt32BE(code);
  head.writeUInt32BE((vendorId === undefined ? 0x40000000 : 0xc0000000) + head.length + data.length, 4);
  if (vendorId !== undefined) head.writeUInt32BE(vendorId, 8);
  return Buffer.concat([head, data, Buffer.alloc(-data.length & 3)]);
}
const base = (code: number, ...parts: (Buffer | string)[]) => avp(code, undefined, ...parts);

function message(...avps: Buffer[]) {
  const bin = Buffer.concat([hex('01000000 4000013e 01000023 00000001 00000002'), ...avps]);
  bin.writeUIntBE(bin.length, 1, 3);
  return bin;
}

const name = base(1, 'alice@example.org');
const vector = (key: Buffer) =>
  avp(1413, TGPP, avp(1414, TGPP, avp(1419, TGPP, hex('00000001')), avp(1450, TGPP, key)));
const nested = (inner: Buffer, depth: number): Buffer =>
  depth ? nested(avp(9999, 42, inner), depth - 1) : inner;

test.each<[string, (key: Buffer) => Buffer]>([
  ['User-Password', (key) => base(2, key)],
  ['KASME in its groups', vector],
  ['a Cx vector', (key) => avp(612, TGPP, ...[609, 610, 625, 626].map((code) => avp(code, TGPP, key)))],
  ['Digest-HA1', (key) => avp(612, TGPP, avp(635, TGPP, base(121, key)))],
  ['a key in Failed-AVP', (key) => base(279, vector(key))],
  ['a password deep in unknown groups', (key) => nested(base(2, key), 200)],
  ['a key without its vendor', (key) => base(1450, key)],
  ['a password with vendor 0', (key) => avp(2, 0, key)],
  ['a password in an opaque value', (key) => base(33, 'odd', base(2, key), '*')],
])('%s is masked, in a copy that differs in nothing else', (_, make) => {
  const bin = message(name, make(KEY), name);
  expect(maskSecrets(bin)).toEqual(message(name, make(STARS), name));
  expect(bin).toEqual(message(name, make(KEY), name));
});

test.each([
  ["a value that is User-Password's code", Buffer.concat([base(416, hex('00000002')), name])],
  ['an address that holds it', base(257, hex('0002 20010db8 00000002 00000000 00000001'))],
  ["another vendor's AVP of that code", avp(2, TGPP, KEY)],
  ["OC-Validity-Duration, which has Confidentiality-Key's code", base(623, base(625, hex('0000001e')))],
])('%s is left alone', (_, avps) => {
  expect(maskSecrets(message(avps))).toEqual(message(avps));
});

test('the bundled AVPs that are masked are these', async () => {
  const names = new Set<string>();
  for (const file of readdirSync(`${root}dictionaries/generated`).filter((each) => each.endsWith('.js'))) {
    const { avps } = (await import(`../../dictionaries/generated/${file.slice(0, -3)}.js`)).default;
    for (const { name, code, vendorId, type } of avps)
      if (isSecret(code, vendorId, /32|Enumerated/.test(type) ? 4 : 16)) names.add(name);
  }
  expect([...names].sort().join(' ')).toBe(
    'ARAP-Challenge-Response ARAP-Password ARAP-Security-Data AUTN Alternate-Digest-HA1 CHAP-Response ' +
      'Confidentiality-Key Digest-HA1 EAP-Master-Session-Key EAP-Payload EAP-Reissued-Payload Integrity-Key ' +
      'KASME Kc Keying-Material MIP-Session-Key RAND Re-Synchronization-Info SIP-Authenticate ' +
      'SIP-Authentication-Context SIP-Authorization SRES Tunnel-Password User-Password WLCP-Key XRES',
  );
});

describe('in a malformed message', () => {
  const leaks = (bin: Buffer) => {
    const text = maskSecrets(bin).toString('latin1');
    return KEY.toString()
      .match(/..../g)!
      .filter((piece) => text.includes(piece));
  };
  const whole = message(name, base(279, name, base(2, KEY), name), name, vector(KEY), base(2, KEY), name);
  const starts = [...whole.keys()].filter(
    (at) => at >= 20 && at % 4 === 0 && whole.readUInt16BE(at) === 0 && whole[at + 4]! & 0x40,
  );

  test('no wrong length of any one AVP uncovers a secret', () => {
    expect(starts).toHaveLength(12);
    const failures: string[] = [];
    for (const at of starts) {
      for (const length of [...whole.keys(), 0xffffff]) {
        const bin = Buffer.from(whole);
        bin.writeUIntBE(length, at + 5, 3);
        if (leaks(bin).length > 0) failures.push(`${length} at ${at}`);
      }
    }
    expect(failures).toEqual([]);
  });

  test('nor does a cut at any place, in either part', () => {
    for (const at of whole.keys()) expect([leaks(whole.subarray(0, at)), at]).toEqual([[], at]);
    expect(leaks(whole.subarray(whole.indexOf(KEY) + 4))).toEqual([]);
  });

  test('what comes before the fault stays readable', () => {
    const broken = hex('00000001 40ffffff');
    expect(maskSecrets(message(base(2, KEY), name, broken))).toEqual(message(base(2, STARS), name, broken));
  });

  test('any bytes give a copy of their length', () => {
    const word = fc.constantFrom(
      '00000002',
      '000001ce',
      '4000000c',
      '40000014',
      'c0000010',
      '000028af',
      '01',
    );
    const check = fc.property(fc.array(word, { maxLength: 20 }), (words) => {
      const bin = message(hex(words.join('')));
      return maskSecrets(bin).length === bin.length;
    });
    fc.assert(check, { seed: 1, numRuns: 1000 });
  });

  test('groups 100,000 deep do not overflow the stack', () => {
    const depth = 100_000;
    const heads = Buffer.alloc(8 * depth);
    for (let level = 0; level < depth; level++) {
      heads.writeUInt32BE(279, 8 * level);
      heads.writeUInt32BE(8 * (depth - level) + 40, 8 * level + 4);
    }
    expect(leaks(message(heads, base(2, KEY)))).toEqual([]);
  });
});

test.each([
  ['an identity is kept', '0201000a 01 616c696365', '0201000a 01 616c696365'],
  ['a success is kept', '03010004', '03010004'],
  ['a GTC password is masked', '02010008 06 616263', '02010008 06 2a2a2a'],
  [
    'AT_RES is masked, and AT_RESULT_IND kept',
    '02010018 17 010000 03030040 1122334455667788 87010000',
    '02010018 17 010000 03030040 2a2a2a2a2a2a2a2a 87010000',
  ],
  ['a broken attribute is masked to the end', '0201000c 17 010000 03001122', '0201000c 17 010000 2a2a2a2a'],
  ['a packet of the wrong length is masked whole', '02010009 01 61', '2a2a2a2a2a2a'],
])('in EAP, %s', (_, packet, masked) => {
  expect(maskSecrets(message(base(462, hex(packet))))).toEqual(message(base(462, hex(masked))));
});
