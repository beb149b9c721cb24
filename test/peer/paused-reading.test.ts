/** What still happens on a connection whose peer sends more than we take, or reads less than we send. */
import { expect, test } from 'vitest';
import { track } from '../support/async.js';
import { eventsOf } from '../support/events.js';
import { dialling } from '../support/local-service.js';
import { ccr, network, never } from '../support/network.js';

test('the DPA is read though reading had paused for the requests before it', async () => {
  const { server, service, connect, clock } = network();
  const limits = { maxUnanswered: 1 };
  const ocs = await server('ocs.example.net', { handleRequest: never }, {}, { limits });
  const pgw = await service('pgw.example.com');
  await connect(pgw, ocs);
  for (let count = 0; count < 3; count++) track(pgw.call('cc', 'CCR', ccr()));
  await clock.advance();
  const parted = track(ocs.disconnect(eventsOf(ocs, 'up')[0].peer, { drain: 0 }));
  await clock.advance();
  expect(parted.settled).toBe(true);
});

test('a peer that does not read gets no 3004s, which would only pile up', async () => {
  const { raw } = await dialling({
    application: { handleRequest: never },
    transport: { overload: 'answer', limits: { maxUnanswered: 1, maxUnsentBytes: 100_000 } },
  });
  await raw.send(raw.ccr());
  await raw.backlog(200_000);
  await raw.send(raw.ccr());
  await raw.backlog(0);
  expect(raw.names()).toEqual([]);
  expect((await raw.ask(raw.ccr())).msg['Result-Code']).toBe(3004);
});
