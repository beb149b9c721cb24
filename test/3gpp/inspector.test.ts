import { encode } from 'diameter-actors';
import { encodeTbcd, experimentalResult } from 'diameter-actors/3gpp';
import s6a from 'diameter-actors/dictionaries/s6a';
import { expect, test } from 'vitest';
import { traceRow } from '../../src/inspector/packets.js';

test('the inspector labels packed values and 3GPP results', () => {
  const msg = {
    ...experimentalResult(5001),
    'ULA-Flags': 1,
    'Subscription-Data': { MSISDN: encodeTbcd('15555550100') },
  };
  const { packet } = traceRow({ packet: encode(s6a, 'ULA', msg, { strictArities: false }) });
  expect(packet.avps.flatMap(({ label }) => label ?? [])).toEqual([
    'ERROR_USER_UNKNOWN',
    'Separation-Indication',
    '15555550100',
  ]);
});
