/** A peer that has recovered once is treated the same the next time. */
import { expect, test } from 'vitest';
import { dialling, listening, TW } from '../support/local-service.js';
import { RawPeer } from '../support/raw-peer.js';

test('a request fails back each time that the peer is SUSPECT', async () => {
  const { raw, clock, state } = await dialling();
  await clock.advance(TW);
  await raw.next('DWR');
  for (let round = 0; round < 3; round++) {
    await clock.advance(TW);
    expect(state()).toBe('suspect');
    await raw.ask(raw.ccr());
    expect(state()).toBe('okay');
  }
});

test('a peer that has passed through REOPEN skips it after a DPR, though the old connection lingers', async () => {
  const { raw, clock } = await listening();
  await raw.dial();
  await raw.close();
  await raw.dial();
  for (let count = 0; count < 3; count++) await raw.reply('DWR');
  await raw.ask(raw.request('DPR', { 'Disconnect-Cause': 0 }));
  const again = new RawPeer(clock, raw.host, raw);
  await again.dial();
  expect((await again.ask(again.ccr())).name).toBe('CCA');
});
