import { expect, test } from 'vitest';
import { sleepOn } from '../support/async.js';
import { dialling } from '../support/local-service.js';
import { cca } from '../support/network.js';

test('requests that have been answered no longer count against maxHandlingMemory', async () => {
  const { raw, clock } = await dialling({
    application: { handleRequest: { CCR: (request) => sleepOn(clock, 10).then(() => cca(request)) } },
    transport: { limits: { maxHandlingMemory: 32 * 1024 } },
  });
  const answeredTogether = async () => {
    await raw.send(...Array.from({ length: 30 }, () => raw.ccr()));
    await clock.advance(10);
    const { length } = raw.take();
    await clock.advance(1000);
    expect(raw.take()).toHaveLength(30 - length);
    return length;
  };
  const first = await answeredTogether();
  expect(first).toBeGreaterThan(1);
  expect(first).toBeLessThan(30);
  expect([await answeredTogether(), await answeredTogether()]).toEqual([first, first]);
});
