import accounting from 'diameter-actors/dictionaries/accounting';
import base from 'diameter-actors/dictionaries/base';
import base3588 from 'diameter-actors/dictionaries/base-rfc3588';
import { describe, expect, test } from 'vitest';
import { Codec } from '../../dictionaries/codec/codec.js';
import { codecFor, resultCodeOf } from '../../dictionaries/codec/index.js';
import { origin } from './checks.js';
import { ask, sample } from './sample.js';
import { acr, acrAvps, acrWithout, avp, codeOf, message, proxyInfo, split, withCode } from './wire.js';

const infos = ['zulu', 'alpha', 'm'.repeat(90)].map((name) => proxyInfo(name));
const aca = { 'Result-Code': 2001, 'Accounting-Record-Type': 2, 'Accounting-Record-Number': 7 };
const identity = [avp(264, 'server.example.net'), avp(296, 'example.net')];

describe.each([true, false])('with specialising %s', (specialise) => {
  const codec = new Codec(accounting, {}, specialise);
  const answer = (request: Buffer, msg: object = aca) =>
    codec.encodeAnswer(codec.decode(request), 'ACA', msg, origin);

  test('a request gets the origin and the identifiers', () => {
    const bin = new Codec(base, {}, specialise).encodeRequest('DWR', {}, origin, 0xfffffffe, 0x9000000a);
    expect(bin).toEqual(
      message(identity, { flags: 0x80, command: 280, application: 0, hop: 0xfffffffe, end: 0x9000000a }),
    );
  });

  test("an answer gets the origin, and the request's identifiers, Session-Id and every Proxy-Info", () => {
    const ids = { hop: 0x9000000a, end: 0xffffffff };
    expect(answer(message([...infos, ...Object.values(acrAvps)], { flags: 0xdf, ...ids }))).toEqual(
      message([acrAvps['Session-Id'], avp(268, 2001), ...identity, avp(480, 2), avp(485, 7), ...infos], {
        flags: 0x40,
        ...ids,
      }),
    );
  });

  test("an answer has the request's P bit", () => {
    expect(answer(message(Object.values(acrAvps), { flags: 0x80 }))[4]).toBe(0);
  });

  test('what the user gives wins over what the stack would add', () => {
    const own = {
      'Session-Id': 's',
      'Origin-Host': 'h',
      'Proxy-Info': [{ 'Proxy-Host': 'p', 'Proxy-State': 'p' }],
    };
    const bin = answer(acr(...infos), { ...aca, ...own });
    expect([263, 264, 284].flatMap((code) => withCode(bin, code))).toEqual([
      avp(263, 's'),
      avp(264, 'h'),
      proxyInfo('p'),
    ]);
  });

  test('an echoed AVP is padded with zeros', () => {
    const dirty = avp(263, 'abcde').fill(0xff, 13);
    expect(split(answer(acrWithout('Session-Id', dirty)))[0]).toEqual(avp(263, 'abcde'));
  });

  test('Session-Id and Proxy-Info are echoed even where the grammar has no rule for them', () => {
    const samples = new Codec(sample, {}, specialise);
    const bin = samples.encodeAnswer(
      samples.decode(ask(infos[0]!, avp(263, 's'))),
      'Tell',
      { 'Result-Code': 2001 },
      origin,
    );
    expect(split(bin).map(codeOf)).toEqual([263, 268, 264, 284]);
    expect(samples.decode(bin).errors).toEqual([]);
  });

  test('a malformed Proxy-Info is not echoed', () => {
    const broken = proxyInfo('b', avp(85, 1, { length: 0 }));
    expect(withCode(answer(acr(infos[0]!, broken, infos[1]!)), 284)).toEqual(infos.slice(0, 2));
  });

  test('the answer to another command is refused', () => {
    const common = new Codec(base, {}, specialise);
    expect(() => common.encodeAnswer(common.decode(acr()), 'DWA', {}, origin)).toThrow(
      /not the answer to command 271/,
    );
    expect(() => common.encodeRequest('DWA', {}, origin, 1, 1)).toThrow(/no request named "DWA"/);
  });
});

describe("a failure in the command's own answer", () => {
  const codec = codecFor(accounting);
  function failure(bin: Buffer, msg?: object) {
    const request = codec.decode(bin);
    return codec.encodeFailure(request, 'ACA', msg, origin, request.errors[0]!);
  }

  test('has the Result-Code, the Failed-AVP, and required AVPs from the request', () => {
    const unknown = avp(70_000, 'abcde');
    expect(failure(acr(unknown, ...infos))).toEqual(
      message(
        [
          acrAvps['Session-Id'],
          avp(268, 5001),
          ...identity,
          avp(480, 2),
          avp(485, 7),
          avp(279, [unknown]),
          ...infos,
        ],
        { flags: 0x40 },
      ),
    );
  });

  test("replaces the handler's Result-Code, and keeps its other AVPs", () => {
    const bin = failure(acr(avp(85, 'x')), { ...aca, 'User-Name': 'kept' });
    expect(codec.decode(bin)).toMatchObject({
      errors: [],
      msg: { 'Result-Code': 5014, 'User-Name': 'kept' },
    });
  });

  test('becomes an answer-message where a required AVP cannot be had, except under RFC 3588', () => {
    const request = codec.decode(acrWithout('Accounting-Record-Type', avp(480, 9)));
    const [modern, old] = [base, base3588].map((common) =>
      codecFor(accounting, { common }).encodeFailure(request, 'ACA', {}, origin, request.errors[0]!),
    ) as [Buffer, Buffer];
    expect(codec.decode(modern)).toMatchObject({
      name: 'answer-message',
      errors: [],
      msg: { 'Result-Code': 5004 },
    });
    expect(codec.decode(old).name).toBe('ACA');
    for (const bin of [modern, old]) {
      expect([withCode(bin, 480), withCode(bin, 279)]).toEqual([[], [avp(279, [avp(480, 9)])]]);
    }
  });

  test('is of version 1, whatever the request was', () => {
    const bin = failure(message(Object.values(acrAvps), { version: 2 }));
    expect([bin[0], resultCodeOf(bin), withCode(bin, 279)]).toEqual([1, 5011, []]);
  });
});

describe('an answer-message', () => {
  const codec = codecFor(base);
  const request = codec.decode(message([...infos, avp(263, 's')], { command: 999, application: 77 }));

  test("has the E bit, the request's command and application, Session-Id and every Proxy-Info", () => {
    expect(codec.encodeError(request, origin, 3001)).toEqual(
      message([avp(263, 's'), ...identity, avp(268, 3001), ...infos], {
        flags: 0x60,
        command: 999,
        application: 77,
      }),
    );
  });

  test('may carry an explanation and further AVPs', () => {
    const details = { errorMessage: 'moved', avps: [{ name: 'Redirect-Host', value: 'aaa://other' }] };
    expect(codec.decode(codec.encodeError(request, origin, 3006, details))).toMatchObject({
      errors: [],
      msg: { 'Error-Message': 'moved', AVP: [{ value: { fqdn: 'other' } }] },
    });
  });
});
