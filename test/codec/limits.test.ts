import { decode, encode } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import { describe, expect, test } from 'vitest';
import { codecFor, scanRouting } from '../../dictionaries/codec/index.js';
import { ask, code, decoded, faults, origin, sample } from './sample.js';
import { acr, acrWithout, avp, hex, M, proxyInfo, u32, withCode } from './wire.js';

/** A group inside itself, `depth` times. */
function nested(groupCode: number, depth: number) {
  return Buffer.concat(
    Array.from({ length: depth }, (_, level) => [
      u32(groupCode),
      u32((M << 24) | (8 * (depth - level))),
    ]).flat(),
  );
}

const repeated = (bytes: Buffer, count: number) => Buffer.alloc(bytes.length * count, bytes);
const codes = (packet: any) => packet.errors.map((error: any) => error.code);

/** Every Buffer that can be reached from `value`. */
function buffersIn(value: any): Buffer[] {
  if (Buffer.isBuffer(value)) return [value];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(buffersIn) : [];
}

const bytesHeldBy = (value: unknown) =>
  [...new Set(buffersIn(value).map(({ buffer }) => buffer))].reduce(
    (sum, { byteLength }) => sum + byteLength,
    0,
  );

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
    const request: any = decode(accounting, acr(nested(groupCode, 20_000)));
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
