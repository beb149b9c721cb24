import { decode, encode } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import s6a from 'diameter-actors/dictionaries/s6a';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { codecFor, compileTolerance, toleranceFor } from '../../dictionaries/codec/index.js';
import { bundled } from '../bundled/dictionaries.js';
import { arbitraryMsg } from '../support/arbitrary-message.js';
import { decoded, faults, origin } from './checks.js';
import { misshapen } from './shape.js';
import { acr, avp, message, split, withCode } from './wire.js';

const from = [avp(263, 's'), avp(264, 'hss.example'), avp(296, 'example')];
const aia = (avps: Buffer[], flags = 0x40) => message(avps, { command: 318, flags });
const experimental = (code: number) => avp(297, [avp(266, 10415), avp(298, code)]);

describe("an answer to a call that lacks its command's required AVPs", () => {
  const codec = codecFor(s6a);
  const { rules } = base.messages.find(({ name }) => name === 'answer-message')!;

  test.each([
    [3003, avp(268, 3003)],
    [4181, experimental(4181)],
    [5030, avp(268, 5030)],
  ])('is an answer-message if it has the failure code %i', (resultCode, result) => {
    const bin = aia([...from, result]);
    const packet = codec.decodeAnswer(bin, 'data');
    expect(packet).toMatchObject({ name: 'answer-message', errors: [], bin, transportData: 'data' });
    expect([packet.msg!['Result-Code'], packet.header.isError, packet.avps.length]).toEqual([
      resultCode,
      false,
      4,
    ]);
    expect(misshapen(base, rules, packet.msg)).toEqual([]);
    expect(faults(decode(s6a, bin))).toEqual(['5005 Auth-Session-State']);
  });

  test.each([
    ['a success', [...from, avp(268, 2001)]],
    ['an experimental success', [...from, experimental(2001)]],
    ['no result', from],
    ['no origin', [from[0]!, avp(268, 5030)]],
    ['another fault', [...from, avp(268, 5030), avp(9000, 1)]],
  ])('keeps its errors if it has %s', (_, avps) => {
    const packet = codec.decodeAnswer(aia(avps));
    expect(packet.name).toBe('AIA');
    expect(faults(packet)).toContain('5005 Auth-Session-State');
  });

  test("is read by its command's rules", () => {
    const tolerance = compileTolerance({ 'AIA.Origin-Host': true }, [s6a], 'tolerate');
    const packet = codec.decodeAnswer(
      aia([...from, avp(264, 'again'), avp(268, 5030)]),
      undefined,
      tolerance,
    );
    expect(packet).toMatchObject({ name: 'answer-message', errors: [] });
  });
});

test.each([
  [1001, ['5004 Result-Code']],
  [2001, ['5004 Result-Code']],
  [3002, []],
  [4001, []],
  [5012, []],
])('the E bit with %i gives %j, which a rule can accept', (resultCode, expected) => {
  const packet = decoded(s6a, aia([...from, avp(268, resultCode)], 0x60));
  expect(faults(packet)).toEqual(expected);
  const { errors, msg } = decoded(s6a, packet.bin, { tolerate: toleranceFor(packet) });
  expect([errors, msg['Result-Code']]).toEqual([[], resultCode]);
});

describe('the report of a fault in a request', () => {
  const applications = Object.entries(bundled).filter(
    ([, { id, messages }]) => id !== undefined && messages.length > 0,
  );

  test.each(applications)(
    "in %s is the command's answer, unless the request lacks what that requires",
    (_, dictionary) => {
      const codec = codecFor(dictionary);
      const supplied =
        /^(Origin-Host|Origin-Realm|Result-Code|(Auth|Acct|Vendor-Specific)-Application-Id|AVP)$/;
      for (const { name, code } of dictionary.messages.filter(({ flags }: any) => flags & 0x80)) {
        const definition = codec.answerTo(code)!;
        for (const msg of fc.sample(arbitraryMsg(dictionary, name, { density: 0.1 }), {
          seed: 1,
          numRuns: 3,
        })) {
          const { bin } = encode(dictionary, name, msg as any);
          const request: any = codec.decode(
            message([...split(bin), avp(70_000, 1)], { command: code, flags: bin[4]! }),
          );
          const [error] = request.errors;
          const answer: any = codec.decode(
            codec.encodeFailure(request, definition.name, {}, origin, error, error.message),
          );
          const echoed = definition.rules.filter((rule) => rule.min > 0 && !supplied.test(rule.name));
          const complete = echoed.every((rule) => request.avps.some((each: any) => each.name === rule.name));
          // RFC 3588 has no E bit for a 5xxx, so there the answer is as complete as it can be.
          if (!complete && codec.context.rfc3588) continue;
          expect([answer.name, answer.errors]).toEqual([complete ? definition.name : 'answer-message', []]);
          expect(answer.msg['Result-Code']).toBe(5001);
          if (complete)
            for (const rule of echoed)
              expect([answer.msg[rule.name]].flat()).toEqual([request.msg[rule.name]].flat().slice(0, 1));
          const hasRoom =
            !complete || definition.rules.some((rule) => /^(AVP|Error-Message)$/.test(rule.name));
          expect(withCode(answer.bin, 281)).toEqual(hasRoom ? [avp(281, error.message, { flags: 0 })] : []);
        }
      }
    },
  );

  test('leaves out an Error-Message that maxErrorAnswerBytes has no room for', () => {
    const codec = codecFor(bundled.accounting, { maxErrorAnswerBytes: 300 });
    const request = codec.decode(acr(avp(70_000, 1)));
    const bin = codec.encodeFailure(request, 'ACA', {}, origin, request.errors[0]!, 'x'.repeat(300));
    expect([codec.decode(bin).name, withCode(bin, 281), withCode(bin, 279).length]).toEqual(['ACA', [], 1]);
  });
});
