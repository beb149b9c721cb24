/** After ten thousand failures of one kind, nothing is left of them. */
import { expect, test } from 'vitest';
import { listening } from '../support/local-service.js';
import { ccr, flatten } from '../support/network.js';
import { RawPeer } from '../support/raw-peer.js';

const MANY = 10_000;
const many = <T>(make: (index: number) => T): T[] => Array.from({ length: MANY }, (_, index) => make(index));
const codesOf = async (calls: Promise<any>[]) =>
  new Set(await Promise.all(calls.map((call) => call.catch(({ code }) => code))));

test.each([
  [
    'timeouts',
    async ({ local, clock }) => {
      const calls = many(() => local.call('cc', 'CCR', ccr(), { timeout: 10 }));
      expect(await clock.run(codesOf(calls))).toEqual(new Set(['timeout']));
    },
  ],
  [
    'aborted calls',
    async ({ local, clock }) => {
      const controller = new AbortController();
      const calls = many(() => local.call('cc', 'CCR', ccr(), { signal: controller.signal }));
      controller.abort();
      expect(await clock.run(codesOf(calls))).toEqual(new Set(['cancel']));
    },
  ],
  [
    'refused CERs',
    async ({ raw, clock }) => {
      const offers = [{ 'Auth-Application-Id': [999] }, { 'Origin-Host': raw.host }];
      for (let done = 0; done < MANY; done += 500) {
        const strangers = Array.from(
          { length: 500 },
          (_, index) => new RawPeer(clock, `h${done + index}.example`, raw),
        );
        const answers = await Promise.all(strangers.map((each, index) => each.dial(offers[index % 2])));
        expect(new Set(answers.map(({ msg }) => msg['Result-Code']))).toEqual(new Set([5010, 4003]));
      }
    },
  ],
  [
    'unknown commands, applications and answers',
    async ({ raw }) => {
      const messages = many((index) => {
        const bin = raw.ccr();
        bin.writeUIntBE(1000 + index, 5, 3);
        if (index % 2) bin.writeUInt32BE(1000 + index, 8);
        if (index % 5 === 0) bin[4] = 0;
        return bin;
      });
      await raw.send(...messages);
      expect(raw.take()).toHaveLength(0.8 * MANY);
    },
  ],
  [
    'Result-Codes',
    async ({ local, raw, clock }) => {
      const calls = many(() => local.call('cc', 'CCR', ccr()));
      await clock.advance();
      await raw.send(
        ...raw.take().map((request, index) => raw.answer(request, { 'Result-Code': 10_000 + index })),
      );
      await Promise.all(calls);
    },
  ],
])('%s leave no actor, timer or table entry, and few counters and log records', async (_, provoke) => {
  const net = await listening({ service: { recovery: 'paced' } });
  const { local, diameter, clock, logs, raw } = net;
  await raw.dial();
  const census = () => ({
    actors: flatten(diameter.debug.tree()).map(({ id, mailbox }) => [id, mailbox]),
    timers: clock.pendingTimers,
    calls: local.info('pendingCalls'),
    watchdogs: diameter.whichWatchdogs().length,
    waiting: local
      .info('connections')
      .map(({ traffic }) => [traffic.pendingRequests, traffic.unansweredRequests]),
  });
  const before = census();
  await provoke(net);
  await clock.advance();
  expect(census()).toEqual(before);
  expect(local.info('statistics').length).toBeLessThanOrEqual(3);
  for (const { resultsReceived } of local.info('statistics'))
    expect(Object.keys(resultsReceived).length).toBeLessThanOrEqual(65);
  expect(logs.length).toBeLessThanOrEqual(5);
});
