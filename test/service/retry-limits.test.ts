/** A callback that always asks for a retry does not keep a call going for ever. */
import { discard, retry } from 'diameter-actors';
import { expect, test, vi } from 'vitest';
import { sleepOn, track } from '../support/async.js';
import { diallingMany } from '../support/local-service.js';
import { ccr } from '../support/network.js';

const HOSTS = ['a.example.net', 'b.example.net'];

test('a retry from handleError that reaches no peer is the last', async () => {
  const handleError = vi.fn(() => (handleError.mock.calls.length < 10 ? retry() : undefined));
  const application = { handleError, prepareRetransmit: () => discard() };
  const { raws, local, clock } = await diallingMany(HOSTS, { application });
  const call = track(local.call('cc', 'CCR', ccr(), { timeout: 100 }));
  await clock.advance(100);
  expect([call.error.code, handleError.mock.calls.length]).toEqual(['discarded', 2]);
  expect(raws.map((raw) => raw.names())).toEqual([['CCR'], []]);
});

test("the answer stands if handleAnswer asks for a retry after the call's timeout", async () => {
  const { raws, local, clock } = await diallingMany(HOSTS, {
    application: { handleAnswer: () => sleepOn(clock, 200).then(() => retry()) },
  });
  const call = track(local.call('cc', 'CCR', ccr(), { timeout: 100 }));
  await raws[0].reply('CCR');
  await clock.advance(200);
  expect([call.value?.msg['Origin-Host'], raws[1].names()]).toEqual([HOSTS[0], []]);
});
