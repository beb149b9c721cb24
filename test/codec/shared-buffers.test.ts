// The specialised codec reuses its buffers and the identities that it last read. None of that may show.
import { decode, encode } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import { expect, test } from 'vitest';
import { codecFor } from '../../dictionaries/codec/index.js';
import { ask, code, decoded, dictionaryOf, faults, optional, origin, sample } from './sample.js';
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
