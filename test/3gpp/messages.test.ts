import { decode, encode } from 'diameter-actors';
import { encodeTbcd, experimentalResult, imsiOf, msisdnOf, resultOf } from 'diameter-actors/3gpp';
import cx from 'diameter-actors/dictionaries/cx';
import gx from 'diameter-actors/dictionaries/gx';
import relay from 'diameter-actors/dictionaries/relay';
import rf from 'diameter-actors/dictionaries/rf';
import ro from 'diameter-actors/dictionaries/ro';
import s6a from 'diameter-actors/dictionaries/s6a';
import sh from 'diameter-actors/dictionaries/sh';
import { expect, test } from 'vitest';
import { diameter } from '../cli/support.js';

const [IMSI, MSISDN] = ['001010123456789', '15555550100'];
const REALM = 'mnc001.mcc001.3gppnetwork.org';
const message = (dictionary, name, msg) => encode(dictionary, name, msg, { strictArities: false });
const id = (type, data) => ({ 'Subscription-Id-Type': type, 'Subscription-Id-Data': data });
const ids = { 'Subscription-Id': [id(2, 'sip:a@b'), id(0, `+${MSISDN}`), id(1, IMSI)] };
const raw = (code, ...members) => ({ code, vendorId: 10415, data: Buffer.concat(members) });
const avpsOf = (packet) => packet.bin.subarray(20);

test.each([
  ['Gx', message(gx, 'CCR', ids), IMSI, MSISDN],
  ['Gy', message(ro, 'CCR', ids), IMSI, MSISDN],
  ['Rf', message(rf, 'ACR', { 'Service-Information': ids }), IMSI, MSISDN],
  ['S6a', message(s6a, 'ULR', { 'User-Name': IMSI }), IMSI, undefined],
  [
    'Cx',
    message(cx, 'UAR', { 'User-Name': `${IMSI}@ims.${REALM}`, 'Public-Identity': 'tel:+1-555-555-0100' }),
    IMSI,
    MSISDN,
  ],
  ['Sh', message(sh, 'UDR', { 'User-Identity': { MSISDN: encodeTbcd(MSISDN) } }), undefined, MSISDN],
  ['an EAP identity', message(ro, 'CCR', { 'User-Name': `0${IMSI}@nai.epc.${REALM}` }), IMSI, undefined],
  [
    'a User-Identifier',
    message(ro, 'CCR', {
      AVP: [raw(3102, Buffer.from('000000014000000e', 'hex'), Buffer.from('001011\0\0'))],
    }),
    '001011',
    undefined,
  ],
  [
    'an EAP pseudonym',
    message(ro, 'CCR', { 'User-Name': `2123456789@nai.epc.${REALM}` }),
    undefined,
    undefined,
  ],
  ['an account number', message(ro, 'CCR', { 'User-Name': '12345678' }), undefined, undefined],
  [
    'a broken group',
    message(ro, 'CCR', { AVP: [raw(873, avpsOf(message(ro, 'CCR', ids)).subarray(0, 9))] }),
    undefined,
    undefined,
  ],
])('the subscriber of %s is found, even by a relay', (_, { bin }, imsi, msisdn) => {
  const packet = decode(relay, bin);
  expect([imsiOf(packet), msisdnOf(packet)]).toEqual([imsi, msisdn]);
});

test.each([
  [s6a, 'ULA', { 'Result-Code': 2001 }, [2001, undefined, 'SUCCESS', true]],
  [s6a, 'ULA', { 'Result-Code': 5001 }, [5001, undefined, 'AVP_UNSUPPORTED', false]],
  [s6a, 'ULA', experimentalResult(5001), [5001, 10415, 'ERROR_USER_UNKNOWN', false]],
  [s6a, 'ULA', experimentalResult(5001, 9), [5001, 9, undefined, false]],
  [cx, 'UAA', experimentalResult(2001), [2001, 10415, 'FIRST_REGISTRATION', true]],
  [ro, 'CCA', { 'Result-Code': 4012 }, [4012, undefined, 'CREDIT_LIMIT_REACHED', false]],
])('a result has its vendor and its name: %#', (dictionary, answer, msg, [code, vendorId, name, success]) => {
  expect(resultOf(message(dictionary, answer, msg))).toEqual({ code, vendorId, name, success });
});

test('an answer may have no result', () => {
  expect(resultOf(message(s6a, 'ULA', {}))).toBeUndefined();
});

test('diameter decode says what packed values mean, and shows malformed ones as bytes', async () => {
  const hex = (text) => Buffer.from(text, 'hex');
  const ccr = message(gx, 'CCR', {
    'Framed-IP-Address': '10.45.0.2',
    '3GPP-User-Location-Info': hex('8200f110000100f11000000101'),
    '3GPP-MS-TimeZone': hex('0a01'),
    '3GPP-SGSN-Address': hex('01'),
    'User-Equipment-Info': {
      'User-Equipment-Info-Type': 0,
      'User-Equipment-Info-Value': encodeTbcd('2605317931138301'),
    },
  });
  const ulr = message(s6a, 'ULR', {
    'ULR-Flags': 0x10002,
    'Visited-PLMN-Id': hex('00f110'),
    'SGSN-Number': hex('f121'),
  });
  const { stdout } = await diameter('decode', { stdin: Buffer.concat([ccr.bin, ulr.bin]) });
  for (const value of [
    '0x0a2d0002 (10.45.0.2)',
    '(TAI: MCC 001 MNC 01 TAC 1, ECGI: MCC 001 MNC 01 ECI 257)',
    '(UTC-05:00, with 1 h of daylight saving)',
    '(IMEISV 2605317931138301)',
    '65538 (S6a/S6d-Indicator, bit 16)',
    '0x00f110 (MCC 001 MNC 01)',
    '= 0x01',
    '= 0xf121',
  ])
    expect(stdout).toContain(`${value}\n`);
});

test('a request file may give an address as text or as hex', async () => {
  const { bundledVocabulary } = await import('../../src/cli/vocabulary.js');
  const { fieldsFrom } = await import('../../src/cli/json-values.js');
  const vocabulary = await bundledVocabulary('gx');
  const sent = (text) =>
    avpsOf(message(gx, 'CCR', fieldsFrom({ 'Framed-IP-Address': text }, vocabulary, 'msg')));
  expect(sent('10.45.0.2')).toEqual(sent('0a:2d:00:02'));
});
