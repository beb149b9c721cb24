import { expect, test } from 'vitest';
import { dialling, TW } from '../support/local-service.js';

test('a peer that the watchdog dropped is dialled again as soon as one that closed', async () => {
  const closed = await dialling();
  await closed.raw.close();
  await closed.clock.advance(1000);
  const silent = await dialling();
  await silent.clock.advance(3 * TW + 1000);
  expect(silent.raw.dials).toEqual([0, 3 * TW + closed.raw.dials[1]]);
});
