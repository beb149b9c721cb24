/** How long a transport remembers that a peer's connection failed. */
import { expect, test } from 'vitest';
import { listening } from '../support/local-service.js';

test('a listener forgets a lost peer once connectTimer has passed, and then keeps no timer for it', async () => {
  const { raw, clock } = await listening({ transport: { connectTimer: 60_000 } });
  const idle = clock.pendingTimers;
  for (let round = 0; round < 2; round++) {
    await raw.dial();
    await raw.close();
    await clock.advance(59_000);
    expect(clock.pendingTimers).toBeGreaterThan(idle);
    await clock.advance(20_000);
    expect(clock.pendingTimers).toBe(idle);
  }
});

test('a listener remembers a lost peer for all of a long connectTimer', async () => {
  const { raw, clock, state } = await listening({ transport: { connectTimer: 300_000 } });
  await raw.dial();
  await raw.close();
  await clock.advance(299_000);
  await raw.dial();
  expect(state()).toBe('reopen');
});
