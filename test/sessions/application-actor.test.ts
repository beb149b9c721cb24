import creditControl from 'diameter-actors/dictionaries/credit-control';
import nasreq from 'diameter-actors/dictionaries/nasreq';
import {
  accountingClient,
  authorizationServer,
  creditControlClient,
  creditControlServer,
} from 'diameter-actors/sessions';
import { expect, test } from 'vitest';
import { fail } from '../support/async.js';
import { FIRST, sessionNetwork } from './support.js';

test("an application's actor is restarted alone, outlives the requests, and is told of the stop", async () => {
  const { start, diameter, actors, clock, run } = sessionNetwork();
  const contexts: any[] = [];
  const actor = (context: any) => contexts.push(context) && { kind: 'mine', receive() {} };
  const service = await start('a.example.net', { dictionary: creditControl, actor });
  const [requests] = actors('supervisor').filter(({ name }) => name === 'requests');
  diameter.debug.kill(actors('mine')[0].id);
  await clock.advance();
  expect(actors('supervisor').map(({ id }) => id)).toContain(requests.id);
  diameter.debug.kill(requests.id);
  await clock.advance();
  expect(contexts.map(({ service, alias, signal }) => [service, alias, signal.aborted])).toEqual(
    Array(2).fill([service, 'app', false]),
  );
  await run(service.stop());
  expect([contexts[0].signal.aborted, actors('mine')]).toEqual([true, []]);
});

test.each([
  [fail, 'boom'],
  [() => {}, 'options.applications.app.actor returns must be a behaviour'],
])(
  'an actor option that fails at first rejects startService, and the name is free',
  async (actor, message) => {
    const { start, diameter } = sessionNetwork();
    const events: any[] = [];
    diameter.subscribe('a', (event) => events.push(event));
    await expect(start('a.example.net', { dictionary: creditControl, actor })).rejects.toThrow(message);
    expect(events).toEqual([]);
    await start('a.example.net', { dictionary: creditControl });
  },
);

test('a session application belongs to one running service, whose messages have their usual form', async () => {
  const { start } = sessionNetwork();
  const app = creditControlClient({ dictionary: creditControl });
  await expect(app.open(FIRST)).rejects.toThrow('is not among the applications of a running service');
  await expect(start('a.example.net', app, { service: { decodeFormat: 'list' } })).rejects.toThrow(
    'decodeFormat',
  );
  await start('a.example.net', app);
  await expect(start('b.example.net', app)).rejects.toThrow('already in use by service "a"');
});

test.each<[any, any, string]>([
  [creditControlServer, { dictionary: nasreq }, 'options.dictionary nasreq has no CCR'],
  [creditControlServer, { dictionary: creditControl, idleTimout: 1 }, 'idleTimeout'],
  [creditControlServer, { dictionary: creditControl, store: {} }, 'options.store must be a session store'],
  [
    creditControlServer,
    { dictionary: creditControl, state: { at: () => 1 } },
    'options.state has a function at "at"',
  ],
  [authorizationServer, { dictionary: nasreq }, 'options.initial is required'],
  [
    creditControlClient,
    { dictionary: creditControl, failureHandling: 'retry' },
    'options.failureHandling must be one of',
  ],
  [accountingClient, { dictionary: nasreq, tx: 1 }, 'unknown option "tx"'],
])('wrong options are refused by name (%#)', (make, options, message) => {
  expect(() => make(options)).toThrow(message);
});
