/** A peer is not offered for new work from the moment that its connection begins to end. */
import { expect, test } from 'vitest';
import { track } from '../support/async.js';
import { dialling } from '../support/local-service.js';

test('waitForPeer passes over a peer that has sent a DPR, and gives its next connection', async () => {
  const { local, raw, clock } = await dialling();
  const leaving = await local.waitForPeer();
  await raw.ask(raw.request('DPR', { 'Disconnect-Cause': 0 }));
  const waited = track(local.waitForPeer());
  await raw.close();
  expect(waited.settled).toBe(false);
  await clock.advance(500);
  await raw.accept();
  expect(waited.value.host).toBe(raw.host);
  expect(waited.value).not.toBe(leaving);
});
