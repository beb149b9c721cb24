/** A stop waits for the work of the whole service, on connections that have none of their own too. */
import { expect, test } from 'vitest';
import { gate, track } from '../support/async.js';
import { diallingMany } from '../support/local-service.js';
import { cca } from '../support/network.js';

test('the requests that an idle connection refuses during a stop leave no work behind for its end', async () => {
  const slow = gate();
  const { raws, local, clock, actors } = await diallingMany(['busy.example.net', 'idle.example.net'], {
    node: { maxMailbox: 50 },
    application: { handleRequest: { CCR: (request) => slow.promise.then(() => cca(request)) } },
  });
  const [busy, idle] = raws;
  await busy.send(busy.ccr());
  const stopped = track(local.stop({ drain: 60_000 }));
  await clock.advance();
  for (let count = 0; count < 100; count++) {
    expect((await idle.ask(idle.ccr())).msg['Result-Code']).toBe(3004);
  }
  slow.open();
  await busy.next('CCA');
  expect(actors('peer')).toHaveLength(2);
  for (const raw of raws) await raw.reply('DPR');
  expect([stopped.settled, clock.now()]).toEqual([true, 0]);
});
