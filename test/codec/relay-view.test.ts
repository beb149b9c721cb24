import relay from 'diameter-actors/dictionaries/relay';
import { describe, expect, test } from 'vitest';
import {
  codecFor,
  findText,
  patchHeader,
  resultCodeOf,
  scanRouting,
  withRouteRecord,
} from '../../dictionaries/codec/index.js';
import { faults } from './checks.js';
import { acr, avp, hex, message } from './wire.js';

describe("a relay's view", () => {
  test('is the header and the AVPs, with no msg and no errors of the AVPs', () => {
    const packet = codecFor(relay).decode(acr(avp(70_000, 'x'), avp(85, 'x')));
    expect([packet.name, packet.msg, packet.errors, packet.avps.length]).toEqual([
      undefined,
      undefined,
      [],
      8,
    ]);
    expect(faults(codecFor(relay).decode(message([], { version: 2 })))).toEqual(['5011']);
  });

  test("has the routing AVPs, and not a vendor's with the same codes", () => {
    const bin = acr(avp(293, 'no', { vendor: 9 }), avp(282, 'a'), avp(293, 'host'), avp(282, 'b'));
    expect(scanRouting(bin)).toEqual({
      destinationHost: 'host',
      destinationRealm: 'example.net',
      routeRecords: ['a', 'b'],
    });
    expect(findText(bin, 293)).toBe('host');
    expect(scanRouting(acr(avp(282, hex('ff')))).error).toMatchObject({ code: 5004, path: ['Route-Record'] });
  });

  test('forwards the same bytes with a Route-Record appended', () => {
    const odd = avp(70_000, 'abcde', { flags: 0x5f });
    const bin = acr(odd);
    for (const host of ['a.example', 'b']) {
      const forwarded = withRouteRecord(bin, host);
      expect(forwarded).toEqual(acr(odd, avp(282, host)));
      patchHeader(forwarded, { hopByHopId: 9, isRetransmitted: true });
      expect([forwarded[4], forwarded.readUInt32BE(12)]).toEqual([0xd0, 9]);
    }
    expect(bin).toEqual(acr(odd));
  });

  test('finds the Result-Code, or else the Experimental-Result-Code', () => {
    const experimental = avp(297, [avp(266, 10_415), avp(298, 5420)]);
    expect(resultCodeOf(message([experimental, avp(268, 2001)]))).toBe(2001);
    expect(resultCodeOf(message([avp(268, 1, { vendor: 9 }), experimental]))).toBe(5420);
  });
});
