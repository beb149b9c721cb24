import { encode } from 'diameter-actors';
import { encodeTbcd, experimentalResult } from 'diameter-actors/3gpp';
import s6a from 'diameter-actors/dictionaries/s6a';
import { serveInspector } from 'diameter-actors/inspector';
import { expect, test } from 'vitest';
import { traceRow } from '../../src/inspector/packets.js';
import { ccr, clientAndServer } from '../support/network.js';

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

test("a peer's results show an Experimental-Result-Code apart from the same Result-Code", async () => {
  const results = [experimentalResult(5001), experimentalResult(5001), { 'Result-Code': 5001 }];
  const CCR = () => ({ avps: Object.entries(results.pop()).map(([name, value]) => ({ name, value })) });
  const { diameter, client, clock } = await clientAndServer({ handleRequest: { CCR } });
  while (results.length > 0) await clock.run(client.call('cc', 'CCR', ccr()).catch(() => {}));

  const { origin, searchParams } = new URL((await serveInspector(diameter)).url);
  const headers = { authorization: `Bearer ${searchParams.get('token')}` };
  const { peers } = await (await fetch(`${origin}/api/snapshot?viewer=one`, { headers })).json();
  expect(Object.fromEntries(peers[0].results)).toEqual({ '5001 exp': 2, 5001: 1 });
});
