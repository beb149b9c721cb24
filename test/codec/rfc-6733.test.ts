import { answerMessage, encode, redirect } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import base from 'diameter-actors/dictionaries/base';
import base3588 from 'diameter-actors/dictionaries/base-rfc3588';
import { describe, expect, test } from 'vitest';
import { Codec } from '../../dictionaries/codec/codec.js';
import { codecFor, withProxyInfoOf } from '../../dictionaries/codec/index.js';
import { agentBetween, patched } from '../agents/support.js';
import { blamed, decoded, encoded, faults, origin } from './checks.js';
import { dictionaryOf, optional } from './sample.js';
import { acr, acrAvps, acrWithout, avp, M, message, proxyInfo, V, withCode } from './wire.js';

const identity = { 'Origin-Host': 'a.example', 'Origin-Realm': 'example' };
const record = { 'Accounting-Record-Type': 2, 'Accounting-Record-Number': 7 };
const request = { 'Session-Id': 's', ...identity, 'Destination-Realm': 'example', ...record };
const answer = { 'Session-Id': 's', ...identity, 'Result-Code': 2001, ...record };
const codec = codecFor(accounting);

describe('3: the header', () => {
  test('a relay clears the reserved flags, and the T flag of an answer', async () => {
    const { client, one } = await agentBetween();
    await client.send(patched(client.ccr(), 4, 0xdf));
    const forwarded = await one.next('CCR');
    await one.send(patched(one.answer(forwarded), 4, 0x5f));
    expect([forwarded.bin[4], (await client.next('CCA')).bin[4]]).toEqual([0xd0, 0x40]);
  });

  test('a request without the P bit is not redirected', async () => {
    const { client } = await agentBetween({ handleRequest: () => redirect('one.example.net') });
    expect((await client.ask(client.ccr())).msg['Result-Code']).toBe(3006);
    const { msg } = await client.ask(client.ccr({}, { isProxiable: false }));
    expect(msg).toMatchObject({ 'Result-Code': 3001, AVP: [] });
  });
});

describe('3.2: grammars', () => {
  test('an AVP that has a rule cannot be sent a second time by name under AVP', () => {
    const AVP = [{ name: 'Result-Code', value: 5012 }];
    expect(() => encode(accounting, 'ACA', { ...answer, AVP })).toThrow(
      'at AVP[0]: ACA has a rule for Result-Code, so give it under that name',
    );
    const unchecked = encoded(accounting, 'ACA', { ...answer, AVP }, { strictArities: false });
    expect(withCode(unchecked, 268)).toHaveLength(2);
  });
});

describe('4: AVPs', () => {
  test.each([true, false])('what an answer takes from its request has the right flags (%s)', (specialise) => {
    const own = new Codec(accounting, {}, specialise);
    const info = patched(proxyInfo('p'), 4, 0x7f);
    const odd = acrWithout('Session-Id', avp(263, 's', { flags: 0x1f }), info);
    const packet = own.decode(odd);
    for (const bin of [
      own.encodeAnswer(packet, 'ACA', { 'Result-Code': 2001, ...record }, origin),
      own.encodeError(packet, origin, 3002),
      withProxyInfoOf(message([avp(263, 's')]), odd),
    ]) {
      expect([...withCode(bin, 263), ...withCode(bin, 284)]).toEqual([avp(263, 's'), proxyInfo('p')]);
    }
    const numbered = own.decode(acrWithout('Accounting-Record-Number', avp(485, 7, { flags: 0x1f })));
    const failure = own.encodeFailure(numbered, 'ACA', {}, origin, { code: 5012, path: [], message: '' });
    expect(withCode(failure, 485)).toEqual([avp(485, 7)]);
  });

  test('a Vendor-ID of zero is not sent, except in a message given as avps', () => {
    const AVP = [{ code: 9000, vendorId: 0, data: Buffer.from('x') }];
    expect(() => encode(accounting, 'ACR', { ...request, AVP })).toThrow(/at AVP\[0\]: .*Vendor-ID of 0/);
    const zero = { name: 'Zero', code: 9000, vendorId: 0, type: 'Unsigned32', flags: V | M };
    expect(() => encode(dictionaryOf([zero], [optional('Zero')]), 'Ask', { Zero: 1 })).toThrow(
      /at Zero: .*Vendor-ID of 0/,
    );
    expect(encode(accounting, { header: {}, avps: AVP }).avps).toMatchObject([{ vendorId: 0 }]);
  });

  test("a group whose length leaves out its last member's padding gives 5014", () => {
    const packet = decoded(accounting, acr(avp(284, [avp(280, 'p'), avp(33, 'p').subarray(0, 9)])));
    expect(faults(packet)).toEqual(['5014 Proxy-Info']);
    expect(blamed(accounting, packet)).toEqual(avp(284, ''));
    expect(withCode(codec.encodeError(packet, origin, 5014), 284)).toEqual([]);
  });
});

describe('6.11: Vendor-Specific-Application-Id', () => {
  const both = avp(260, [avp(266, 1), avp(258, 3), avp(259, 3)]);
  const given = (ids: object) => ({ 'Vendor-Specific-Application-Id': { 'Vendor-Id': 1, ...ids } });
  const bothIds = { 'Auth-Application-Id': 3, 'Acct-Application-Id': 3 };

  test('with both ids in a request gives 5009, and Failed-AVP has both', () => {
    const packet = decoded(accounting, acr(both));
    expect(faults(packet)).toEqual(['5009 Vendor-Specific-Application-Id']);
    expect(blamed(accounting, packet)).toEqual(both);
  });

  test('is accepted with neither, and with both in an answer, under RFC 3588 or without strictArities', () => {
    const { 'Destination-Realm': _, ...rest } = acrAvps;
    for (const packet of [
      decoded(accounting, acr(avp(260, [avp(266, 1)]))),
      decoded(accounting, message([...Object.values(rest), avp(268, 2001), both], { flags: 0x40 })),
      decoded(accounting, acr(both), { common: base3588 }),
      decoded(accounting, acr(both), { strictArities: false }),
    ]) {
      expect(packet.errors).toEqual([]);
    }
  });

  test('with both ids does not cost a peer its connection', async () => {
    const { client } = await agentBetween();
    await client.close();
    const group = { 'Vendor-Id': 1, 'Auth-Application-Id': 4, 'Acct-Application-Id': 0 };
    const cea = await client.dial({ 'Vendor-Specific-Application-Id': [group] });
    expect(cea.msg['Result-Code']).toBe(2001);
  });

  test.each([{}, bothIds])('is not sent in a request as %o, though an answer may return it', (ids) => {
    expect(() => encode(accounting, 'ACR', { ...request, ...given(ids) })).toThrow(
      'at Vendor-Specific-Application-Id: expected exactly one of Auth-Application-Id and Acct-Application-Id',
    );
    expect(withCode(encoded(accounting, 'ACA', { ...answer, ...given(ids) }), 260)).toHaveLength(1);
  });
});

describe('7.1 and 7.2: the E bit', () => {
  test.each([
    [1001, false],
    [2001, false],
    [3002, true],
    [4002, false],
    [5012, true],
    [6000, true],
  ])('in an answer without a grammar of its own, with %i, is %s', async (code, isError) => {
    const { client } = await agentBetween({ handleRequest: () => ({ 'Result-Code': code }) });
    expect((await client.ask(client.ccr())).header.isError).toBe(isError);
  });

  test('is clear in a transient failure that cannot be given its required AVPs', () => {
    const packet = codec.decode(acrWithout('Accounting-Record-Type'));
    const bin = codec.encodeFailure(packet, 'ACA', {}, origin, { code: 4002, path: [], message: '' });
    expect([bin[4], withCode(bin, 268)]).toEqual([0x40, [avp(268, 4002)]]);
  });

  test('does not excuse an answer from having an origin', () => {
    expect(() => encode(accounting, 'ACA', { 'Result-Code': 3002 } as any)).toThrow(
      'at Origin-Host: this required AVP is missing',
    );
    expect(encode(accounting, 'ACA', { ...identity, 'Result-Code': 3002 } as any).errors).toEqual([]);
  });

  test.each([base, base3588])('comes with every Proxy-Info, and still decodes (%#)', (common) => {
    const own = codecFor(accounting, { common });
    const bin = own.encodeError(own.decode(acr(proxyInfo('a'), proxyInfo('b'))), origin, 3002);
    expect(own.decode(bin)).toMatchObject({ errors: [], msg: { 'Proxy-Info': [{}, {}] } });
  });

  test("an answer-message's further AVPs take the place of the stack's, rather than repeat them", async () => {
    const avps = [
      { name: 'Origin-Host', value: 'other.example.org' },
      { name: 'Session-Id', value: 'other' },
      { name: 'Error-Message', value: 'given' },
    ];
    const { client } = await agentBetween({
      handleRequest: () => answerMessage(3002, { avps, errorMessage: 'replaced' }),
    });
    const packet = await client.ask(client.ccr());
    expect(packet.errors).toEqual([]);
    expect(packet.msg).toMatchObject(Object.fromEntries(avps.map(({ name, value }) => [name, value])));
    expect(packet.avps[0].name).toBe('Session-Id');
  });

  test('an answer-message has one Result-Code', () => {
    const avps = [{ name: 'Result-Code', value: 2001 }];
    expect(() => codec.encodeError(codec.decode(acr()), origin, 3002, { avps })).toThrow(
      /second Result-Code/,
    );
  });
});

describe('7.5: Failed-AVP', () => {
  const sent = (AVP: object[]) =>
    withCode(encoded(accounting, 'ACA', { ...answer, 'Failed-AVP': { AVP } }), 279);

  test('may hold a group with only the member at fault', () => {
    expect(sent([{ name: 'Proxy-Info', value: { 'Proxy-Host': 'p' } }])).toEqual([
      avp(279, [avp(284, [avp(280, 'p')])]),
    ]);
  });

  test('is left out if it holds nothing', () => {
    expect(sent([])).toEqual([]);
  });
});
