import accounting from 'diameter-actors/dictionaries/accounting';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { GeneralDecoder } from '../../dictionaries/codec/general-decoder.js';
import { codecFor } from '../../dictionaries/codec/index.js';
import { decoded, faults, origin } from './checks.js';
import { ask, code, dictionaryOf, many, sample } from './sample.js';
import { acr, avp, proxyInfo, withCode } from './wire.js';

afterEach(() => vi.restoreAllMocks());

const applicationId = avp(260, [avp(266, 10415), avp(258, 4)]);

describe('a known AVP with the M bit that only the AVP rule has room for', () => {
  test('is kept under AVP with its value, in a message or a group', () => {
    const { errors, msg } = decoded(accounting, acr(avp(27, 60), proxyInfo('p', applicationId)));
    expect(errors).toEqual([]);
    expect(msg.AVP).toMatchObject([{ name: 'Session-Timeout', isMandatory: true, value: 60 }]);
    const [group] = msg['Proxy-Info'][0].AVP;
    expect(group.value).toMatchObject({ 'Vendor-Id': 10415, 'Auth-Application-Id': 4 });
    expect(group.avps).toMatchObject([{ name: 'Vendor-Id', value: 10415 }, { code: 258 }]);
    expect(Object.keys(group)).not.toContain('avps');
  });

  test('needs no general decoder', () => {
    const general = (['read', 'readOther'] as const).map((name) => vi.spyOn(GeneralDecoder.prototype, name));
    const { msg }: any = codecFor(sample).decode(ask(avp(27, 60), applicationId));
    expect(msg.AVP).toHaveLength(2);
    expect(general.map((spy) => spy.mock.calls.length)).toEqual([0, 0]);
  });

  test('may come from the common dictionary', () => {
    const own = { ...dictionaryOf([], [many('AVP')]), avps: [] };
    expect(decoded(own, ask(avp(27, 60))).msg.AVP).toMatchObject([{ value: 60 }]);
  });

  test('must still be sound', () => {
    expect(faults(decoded(accounting, acr(avp(27, 'x'))))).toEqual(['5014 Session-Timeout']);
    expect(faults(decoded(accounting, acr(avp(277, 9))))).toEqual(['5004 Auth-Session-State']);
    expect(faults(decoded(sample, ask(avp(260, []))))).toEqual([
      '5005 Vendor-Specific-Application-Id Vendor-Id',
    ]);
  });
});

test.each(['known', true])('an AVP refused with 5001 is in avps but not in msg (%s)', (strictMbit) => {
  const bin = acr(avp(70_000, 1), avp(70_001, 1, { flags: 0 }), proxyInfo('p', avp(70_002, 1)));
  const { msg, avps } = decoded(accounting, bin, { strictMbit });
  expect([msg.AVP.map((each: any) => each.code), msg['Proxy-Info'][0].AVP]).toEqual([[70_001], []]);
  expect(avps.map((each: any) => each.code)).toContain(70_000);
});

describe('an optional group with a fault inside', () => {
  const inner = (flags: number, ...members: Buffer[]) => avp(code.Inner, members, { flags, vendor: 55_555 });
  const sound = inner(0, avp(code.Unsigned32, 1));

  test.each([
    ['a missing member', []],
    ['a value of the wrong length', [avp(code.Unsigned32, 'x')]],
    ['a member too many', [avp(code.Unsigned32, 1), avp(code.Unsigned32, 2)]],
    ['a length that cannot be followed', [avp(code.Unsigned32, 1, { length: 99 })]],
  ])('goes under AVP raw if it has no M bit, and is not counted: %s', (_, members) => {
    const { errors, msg } = decoded(sample, ask(inner(0, ...members), sound));
    expect([errors, msg.Inner.Unsigned32]).toEqual([[], 1]);
    expect(msg.AVP).toMatchObject([{ name: 'Inner', data: Buffer.concat(members) }]);
    expect(msg.AVP[0]).not.toHaveProperty('value');
  });

  test('takes only itself out of the group around it', () => {
    const { msg } = decoded(sample, ask(avp(code.Outer, [inner(0), sound])));
    expect(msg.Outer).toMatchObject({ Inner: [{ Unsigned32: 1 }], AVP: [{ name: 'Inner' }] });
  });

  test('is an error with the M bit, if it is required, and under strictMbit true or false', () => {
    const needed = dictionaryOf(sample.avps.slice(-30), [many('Inner', 1), many('AVP')]);
    const packets = [
      decoded(sample, ask(inner(0x40))),
      decoded(needed, ask(inner(0))),
      ...[true, false].map((strictMbit) => decoded(sample, ask(inner(0)), { strictMbit })),
    ];
    for (const packet of packets) expect(faults(packet)).toEqual(['5005 Inner Unsigned32']);
  });

  test('is not copied into the answer if it is a Proxy-Info', () => {
    const request = decoded(accounting, acr(avp(284, [avp(280, 'h')], { flags: 0 }), proxyInfo('p')));
    const msg = { 'Result-Code': 2001, 'Accounting-Record-Type': 2, 'Accounting-Record-Number': 7 };
    expect(request.errors).toEqual([]);
    expect(withCode(codecFor(accounting).encodeAnswer(request, 'ACA', msg, origin), 284)).toEqual([
      proxyInfo('p'),
    ]);
  });
});
