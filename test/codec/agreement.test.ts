import { execFileSync } from 'node:child_process';
import { encode } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import doic from 'diameter-actors/dictionaries/doic';
import gx from 'diameter-actors/dictionaries/gx';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Codec } from '../../dictionaries/codec/codec.js';
import { GeneralDecoder } from '../../dictionaries/codec/general-decoder.js';
import { GeneralEncoder } from '../../dictionaries/codec/general-encoder.js';
import { resultCodeOf, scanRouting } from '../../dictionaries/codec/index.js';
import { arbitraryMessage, arbitraryMsg } from '../support/arbitrary-message.js';
import { faults, origin } from './checks.js';
import { mutated, spoiled } from './damage.js';
import { sample } from './sample.js';

/** For a longer search, set SEED and RUNS in the environment. */
const runs = { seed: Number(process.env.SEED ?? 6733), numRuns: Number(process.env.RUNS ?? 150) };

const optionSets: object[] = [
  {},
  { strictMbit: true },
  { decodeFormat: 'list' },
  { decodeFormat: 'none' },
  { stringDecode: false, strictMbit: false },
  { strictArities: false },
  { strictArities: 'encode', decodeFormat: 'list' },
  { strictArities: 'decode', avpDictionaries: [doic, gx] },
  { maxGroupDepth: 1, maxAvps: 30 },
];

const choice = fc.noBias(fc.nat());
const edits = fc.array(fc.tuple(choice, choice, choice), { minLength: 1, maxLength: 3 });

function outcome(action: () => Buffer) {
  try {
    return action().toString('hex');
  } catch (error: any) {
    if (error.code !== 'encode') throw error;
    return error.message;
  }
}

describe.each(Object.entries({ sample, base, creditControl, gx }))('in %s', (_, dictionary) => {
  const messages = arbitraryMessage(dictionary, { density: dictionary === gx ? 0.15 : 0.4 });
  const pairs = optionSets.map(
    (options) => [new Codec(dictionary, options, true), new Codec(dictionary, options, false)] as const,
  );
  const [plain] = pairs[0]!;

  test('a valid message decodes to what was encoded, with either codec', () => {
    fc.assert(
      fc.property(messages, ({ name, msg }) => {
        for (const codec of pairs[0]!) {
          const packet = codec.decode(codec.encodeAlone(name, msg, {}));
          const isFalseSuccess = packet.header.isError && /^[12]...$/.test(`${resultCodeOf(packet.bin)}`);
          const expected = isFalseSuccess ? ['5004 Result-Code'] : [];
          expect([packet.name, faults(packet), packet.msg]).toEqual([name, expected, msg]);
        }
      }),
      runs,
    );
  });

  test('what any options decode, they encode to the same bytes', () => {
    const lossless = pairs
      .flat()
      .filter(({ context: { options } }) => options.decodeFormat !== 'none' && options.maxAvps > 30);
    fc.assert(
      fc.property(messages, fc.constantFrom(...lossless), ({ name, msg }, codec) => {
        const bin = plain.encodeAlone(name, msg, {});
        expect(outcome(() => codec.encodeAlone(name, codec.decode(bin).msg, {}))).toBe(bin.toString('hex'));
      }),
      runs,
    );
  });

  test('both codecs read mutated bytes alike, and can answer them', () => {
    const seen = new Set<number | undefined>();
    fc.assert(
      fc.property(messages, edits, choice, ({ name, msg }, changes, which) => {
        const bin = mutated(plain.decode(plain.encodeAlone(name, msg, {})), changes);
        for (const [specialised, general] of [pairs[0]!, pairs[which % pairs.length]!]) {
          const [packet, expected] = [specialised.decode(bin), general.decode(bin)];
          expect([packet.msg, packet.errors]).toEqual([expected.msg, expected.errors]);
          expect(packet.avps.length > 0).toBe(bin.length > 20);
          const [error] = packet.errors;
          seen.add(error?.code);
          const tell = specialised.answerTo(packet.header.commandCode)?.name;
          if (!error || !tell) continue;
          expect(resultCodeOf(specialised.encodeFailure(packet, tell, {}, origin, error))).toBe(error.code);
          const answer = specialised.encodeError(packet, origin, error.code, { failedAvp: error.avp });
          expect(scanRouting(answer).error).toBeUndefined();
        }
      }),
      { ...runs, numRuns: 2 * runs.numRuns },
    );
    expect([...seen]).toEqual(expect.arrayContaining([undefined, 5001, 5005, 5009, 5014]));
  });

  test('both codecs write the same bytes or the same error for a spoiled message', () => {
    fc.assert(
      fc.property(messages, edits, choice, ({ name, msg }, changes, which) => {
        const wrong = spoiled(msg, changes[0]!);
        for (const [specialised, general] of [pairs[0]!, pairs[which % pairs.length]!]) {
          expect(outcome(() => specialised.encodeAlone(name, wrong, {}))).toBe(
            outcome(() => general.encodeAlone(name, wrong, {})),
          );
        }
      }),
      { ...runs, numRuns: 2 * runs.numRuns },
    );
  });

  test('both codecs add the same to an answer', () => {
    const { code, name: asked } = dictionary.messages.find(({ flags }) => flags === 0xc0)!;
    const name = plain.answerTo(code!)!.name;
    const filled = fc.subarray([
      'Session-Id',
      'Origin-Host',
      'Origin-Realm',
      'Proxy-Info',
      'Auth-Application-Id',
      'AVP',
    ]);
    const [requests, answers] = [asked, name].map((each) => arbitraryMsg(dictionary, each, { density: 0.2 }));
    fc.assert(
      fc.property(requests!, answers!, filled, choice, (request, answer, leftOut, which) => {
        const bin = plain.encodeAlone(asked, request, {});
        const msg = Object.fromEntries(Object.entries(answer).filter(([key]) => !leftOut.includes(key)));
        const [a, b] = pairs[which % pairs.length]!.map((codec) =>
          outcome(() => codec.encodeAnswer(codec.decode(bin), name, msg, origin)),
        );
        expect(a).toBe(b);
      }),
      runs,
    );
  });
});

afterEach(() => vi.restoreAllMocks());

test.each(Object.entries({ sample, creditControl, gx }))(
  'a valid request of %s needs only the specialised codec',
  (_, dictionary) => {
    const codec = new Codec(dictionary);
    const { name } = dictionary.messages[0]!;
    const general = [
      vi.spyOn(GeneralDecoder.prototype, 'read'),
      vi.spyOn(GeneralEncoder.prototype, 'message'),
    ];
    for (const msg of fc.sample(arbitraryMsg(dictionary, name), { ...runs, numRuns: 30 })) {
      codec.decode(codec.encodeAlone(name, msg, {}));
    }
    expect(general.map((spy) => spy.mock.calls.length)).toEqual([0, 0]);
  },
);

test('where code generation from strings is disallowed, messages decode and encode as elsewhere', () => {
  const bins = fc
    .sample(arbitraryMessage(creditControl), { ...runs, numRuns: 30 })
    .map((each) => encode(creditControl, each as any));
  const built = (path: string) => JSON.stringify(new URL(`../../dist/dictionaries/${path}`, import.meta.url));
  const script = `
    import { readFileSync } from 'node:fs';
    import { decode, encode } from ${built('codec/index.js')};
    import dictionary from ${built('generated/credit-control.js')};
    const again = (hex) => encode(dictionary, decode(dictionary, Buffer.from(hex, 'hex')));
    console.log(JSON.stringify(JSON.parse(readFileSync(0, 'utf8')).map(again)));`;
  const output = execFileSync(
    process.execPath,
    ['--disallow-code-generation-from-strings', '--input-type=module', '-e', script],
    {
      input: JSON.stringify(bins.map(({ bin }) => bin.toString('hex'))),
      encoding: 'utf8',
    },
  );
  expect(JSON.parse(output)).toEqual(JSON.parse(JSON.stringify(bins)));
});
