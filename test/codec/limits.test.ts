import { decode, encode } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import { describe, expect, test } from 'vitest';
import { codecFor, scanRouting } from '../../dictionaries/codec/index.js';
import { bytesHeldBy, decoded, faults, origin } from './checks.js';
import { ask, code, sample } from './sample.js';
import { acr, acrWithout, avp, M, proxyInfo, repeated, u32, withCode } from './wire.js';

/** A group inside itself, `depth` times. */
function nested(groupCode: number, depth: number) {
  return Buffer.concat(
    Array.from({ length: depth }, (_, level) => [
      u32(groupCode),
      u32((M << 24) | (8 * (depth - level))),
    ]).flat(),
  );
}

const codes = (packet: any) => packet.errors.map((error: any) => error.code);

describe('groups', () => {
  test('nest 32 deep, or as deep as maxGroupDepth says', () => {
    expect(codes(decoded(sample, ask(nested(code.Tree, 32))))).toEqual([]);
    expect(codes(decoded(sample, ask(nested(code.Tree, 33))))).toEqual([5012]);
    const options = { maxGroupDepth: 500 };
    const deep = ask(nested(code.Tree, 500));
    expect(encode(sample, 'Ask', decoded(sample, deep, options).msg, options).bin).toEqual(deep);
  });

  test('nested 20,000 deep are refused at the stated depth, and the rest is read', () => {
    const packet = decoded(sample, ask(nested(code.Tree, 20_000), avp(1, 'after')));
    expect(packet.errors).toHaveLength(1);
    expect(packet.errors[0].message).toMatch(/more than 32 groups deep \(maxGroupDepth\)$/);
    expect(packet.msg['User-Name']).toBe('after');
    expect(bytesHeldBy(packet.avps)).toBeLessThan(2 * packet.bin.length);
  });

  test.each([284, 279])('of code %i nested 20,000 deep get a short, well-formed answer', (groupCode) => {
    const request: any = decode(accounting, acr(nested(groupCode, 20_000)), { strictMbit: true });
    expect(request.avps).toHaveLength(7);
    const answer = codecFor(accounting).encodeFailure(request, 'ACA', {}, origin, request.errors[0]);
    expect(answer.length).toBeLessThanOrEqual(65_536);
    expect(decode(accounting, answer).errors).toEqual([]);
  });
});

test.each([284, 279])('groups of code %i nested under AVP can be logged', (groupCode) => {
  let group = avp(1, 'innermost');
  for (let depth = 0; depth < 18; depth++) group = avp(groupCode, [avp(280, 'h'), avp(33, 's'), group]);
  const packet: any = decoded(accounting, acr(proxyInfo('p', group)));
  expect(packet.msg['Proxy-Info'][0].AVP[0].avps).toHaveLength(3);
  expect(JSON.stringify(packet).length).toBeLessThan(100 * packet.bin.length);
  expect(JSON.stringify(packet.avps).length).toBeLessThan(1000 * packet.bin.length);
});

describe('many AVPs', () => {
  test('are all delivered, up to maxAvps', () => {
    const { msg, errors, avps } = decode(
      sample,
      ask(repeated(avp(25, 'a'), 25_000), repeated(avp(70_000, '', { flags: 0 }), 25_000)),
    ) as any;
    expect([errors, msg.Class.length, msg.AVP.length, avps.length]).toEqual([[], 25_000, 25_000, 50_000]);
  });

  test('give 5012 past maxAvps, counted at all depths', () => {
    const group = avp(code.Tree, [repeated(avp(code.Tree, []), 9)]);
    expect(faults(decoded(sample, ask(group), { maxAvps: 10 }))).toEqual([]);
    expect(faults(decoded(sample, ask(group, avp(25, '')), { maxAvps: 10 }))).toEqual(['5012']);
    const flood = ask(repeated(avp(25, ''), 70_000));
    expect(faults(decode(sample, flood))).toEqual(['5012']);
    expect(scanRouting(flood).error?.code).toBe(5012);
  });

  test('give no more than maxErrors errors', () => {
    const bin = ask(repeated(avp(70_000, ''), 1000));
    expect(decoded(sample, bin).errors).toHaveLength(32);
    expect(decoded(sample, bin, { maxErrors: 1 }).errors).toHaveLength(1);
  });
});

test.each([
  ['an unknown AVP', acr(avp(70_000, Buffer.alloc(1e6)))],
  ['a Session-Id', acrWithout('Session-Id', avp(263, 'a'.repeat(1e6)), avp(70_000, ''))],
  ['Proxy-Infos', acr(repeated(proxyInfo('p'), 10_000), avp(70_000, ''))],
])('the answer to a bad request stays within maxErrorAnswerBytes, despite %s', (_, bin) => {
  const codec = codecFor(accounting);
  const request = codec.decode(bin);
  const error = request.errors[0]!;
  for (const answer of [
    codec.encodeFailure(request, 'ACA', {}, origin, error),
    codec.encodeError(request, origin, error.code, { failedAvp: error.avp }),
  ]) {
    expect(answer.length).toBeLessThanOrEqual(65_536);
    expect(withCode(answer, 268)).toEqual([avp(268, 5001)]);
    expect(codec.decode(answer).errors).toEqual([]);
  }
});
