// The codec and the sockets reuse their buffers, and the codec the identities that it last read. None of that may show.

import { decode, encode } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import { describe, expect, test } from 'vitest';
import { codecFor } from '../../dictionaries/codec/index.js';
import { buffersIn, bytesHeldBy, decoded, faults, origin } from './checks.js';
import { ask, code, dictionaryOf, optional, sample } from './sample.js';
import { acr, avp, hex, M, proxyInfo, withCode } from './wire.js';

test('identities in a row are each their own, whichever byte differs', () => {
  for (let length = 1; length <= 70; length++) {
    const usual = 'a'.repeat(length);
    for (let at = 0; at < length; at++) {
      for (const text of [usual, usual, `${usual.slice(0, at)}b${usual.slice(at + 1)}`]) {
        expect(decode(sample, ask(avp(code.DiameterIdentity, text))).msg?.DiameterIdentity).toBe(text);
      }
    }
  }
});

test.each(['UTF8String', 'DiameterIdentity'])(
  '%s is checked at every byte, and not in its padding',
  (name) => {
    for (let length = 1; length <= 9; length++) {
      const text = 'x'.repeat(length);
      const padded = avp(code[name], text).fill(0xff, 8 + length);
      expect(decoded(sample, ask(padded)).msg[name]).toBe(text);
      for (let at = 0; at < length; at++) {
        const faulty = avp(code[name], Buffer.from(text).fill(0xff, at, at + 1));
        expect(faults(decoded(sample, ask(faulty)))).toEqual([`5004 ${name}`]);
      }
    }
  },
);

test('a custom codec may decode and encode messages of its own', () => {
  const custom = () => ({
    decode: (data) => decode(sample, data).msg?.['User-Name'],
    encode: (name) => encode(sample, 'Ask', { 'User-Name': name }).bin,
  });
  const dictionary = dictionaryOf(
    [{ name: 'Nested', code: 2000, type: 'OctetString', flags: M, custom }],
    [optional('Nested'), optional('User-Name')],
  );
  const inner = 'a name long enough to cover what follows the AVP in the outer message';
  const bin = ask(avp(2000, ask(avp(1, inner))), avp(1, 'outer'));
  expect(decoded(dictionary, bin).msg).toEqual({ Nested: inner, 'User-Name': 'outer' });
  expect(encode(dictionary, 'Ask', { Nested: inner, 'User-Name': 'outer' }).bin).toEqual(bin);
});

test.each([2 ** 12, 2 ** 16, 2 ** 18])('a request of about %i bytes is decoded and answered', (size) => {
  const codec = codecFor(accounting);
  const answer = { 'Result-Code': 2001, 'Accounting-Record-Type': 2, 'Accounting-Record-Number': 7 };
  const rest = acr(avp(44, hex('')), proxyInfo('p')).length;
  for (const length of [size - 4, size, size + 4]) {
    const request = codec.decode(acr(avp(44, Buffer.alloc(length - rest, 1)), proxyInfo('p')));
    expect(request.msg?.['Acct-Session-Id']).toHaveLength(length - rest);
    expect(withCode(codec.encodeAnswer(request, 'ACA', answer, origin), 284)).toEqual([proxyInfo('p')]);
  }
});

test('an answer on its own echoes nothing of the last request', () => {
  const codec = codecFor(sample);
  codec.encodeAnswer(codec.decode(ask(avp(263, 'secret'), proxyInfo('p'))), 'Tell', {}, origin);
  expect(encode(sample, 'Tell', {}).bin).toHaveLength(20);
});

describe('what a user keeps', () => {
  const small = [
    avp(code.OctetString, 'short'),
    avp(25, 'long'.repeat(50)),
    avp(code.Address, hex('0008 31353535')),
    avp(code.UTF8String, 'text'.repeat(50)),
    proxyInfo('p', avp(70_000, 'x', { flags: 0 })),
    avp(297, [avp(266, 1), avp(298, 2)], { flags: 0 }),
  ];

  test.each([
    [{}, []],
    [{ stringDecode: false }, []],
    [{}, [avp(code.Outer, [avp(1, hex('ff'))]), avp(85, 1, { length: 0 })]],
  ])('neither changes with the read buffer nor pins it (%#)', (options, more) => {
    const bin = ask(...small, ...more);
    const readBuffer = Buffer.alloc(2 ** 20);
    const partsOf = ({ msg, avps, errors }: any) => ({ msg, avps, errors });
    const kept = partsOf(codecFor(sample, options).decode(readBuffer.subarray(0, bin.copy(readBuffer))));
    readBuffer.fill(0xff);
    expect(kept).toEqual(partsOf(decode(sample, bin, options)));
    expect(buffersIn(kept).length).toBeGreaterThan(10);
    expect(bytesHeldBy(kept)).toBeLessThan(4 * Buffer.poolSize);
  });

  test('of decode does not depend on the bytes given', () => {
    const bytes = new Uint8Array(ask(...small));
    const packet = decode(sample, bytes);
    bytes.fill(0);
    expect(packet.bin).toEqual(ask(...small));
    expect(packet.avps).toHaveLength(6);
  });

  test('of encode is not overwritten by the next', () => {
    const { bin } = encode(sample, 'Ask', { 'User-Name': 'first' });
    encode(sample, 'Ask', { 'User-Name': 'other' });
    expect(bin).toEqual(ask(avp(1, 'first')));
  });

  test('is not shared between messages', () => {
    decoded(sample, ask()).msg.Class.push('mine');
    expect(decoded(sample, ask()).msg.Class).toEqual([]);
  });

  test('turns into JSON, with 64-bit integers and bytes as text', () => {
    const packet = encode(sample, 'Ask', { Unsigned64: 2n ** 64n - 1n, Class: ['a'], Time: new Date(2e12) });
    expect(JSON.parse(JSON.stringify(packet)).msg).toMatchObject({
      Unsigned64: '18446744073709551615',
      Class: ['61'],
      Time: '2033-05-18T03:33:20.000Z',
    });
  });
});
