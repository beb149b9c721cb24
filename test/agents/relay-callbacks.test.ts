import { discard, relay, retry } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, test } from 'vitest';
import { fail } from '../support/async.js';
import { ccr } from '../support/network.js';
import { agentBetween, TWO, withoutHopByHop } from './support.js';

describe('the callbacks of a relayed request', () => {
  test('run as for a call, with its destination and extra, between evalPacket and eval', async () => {
    const seen: any[] = [];
    const { client, one, two } = await agentBetween(
      {
        handleRequest: async () =>
          relay({
            extra: 'mine',
            evalPacket: ({ header }) => seen.push(['evalPacket', header.hopByHopId]),
            eval: () => seen.push(['eval']),
          }),
        pickPeer: (peers, { destination, extra }) => {
          seen.push(['pickPeer', destination, extra]);
          return peers[0];
        },
        prepareRequest: (request, { peer }) => {
          seen.push(['prepareRequest', peer.host]);
          return request;
        },
        prepareRetransmit: async ({ header }, { peer }) =>
          void seen.push(['prepareRetransmit', peer.host, header.isRetransmitted]),
        handleAnswer: (answer, { extra }) => {
          seen.push(['handleAnswer', extra]);
          return answer;
        },
      },
      TWO,
    );
    await client.send(client.ccr({ 'Destination-Realm': 'Example.net' }, { hopByHopId: 5 }));
    await one.close();
    await two.reply('CCR');

    const destination = {
      applicationId: 4,
      host: undefined,
      realm: 'example.net',
      routeRecords: ['client.example.com'],
    };
    expect(seen).toEqual([
      ['pickPeer', destination, 'mine'],
      ['prepareRequest', TWO[0]],
      ['pickPeer', destination, 'mine'],
      ['prepareRetransmit', TWO[1], true],
      ['handleAnswer', 'mine'],
      ['evalPacket', 5],
      ['eval'],
    ]);
    expect((await client.next()).msg['Result-Code']).toBe(2001);
  });

  test.each([
    ['pickPeer refuses', { pickPeer: () => false }],
    ['pickPeer throws', { pickPeer: fail }],
    ['prepareRequest discards', { prepareRequest: () => discard() }],
    ['prepareRequest throws', { prepareRequest: fail }],
    ['handleAnswer gives something else', { handleAnswer: () => 'ok' }],
    ['handleAnswer throws', { handleAnswer: fail }],
  ])('give 3002 if %s', async (_, callbacks) => {
    const { client, one } = await agentBetween(callbacks);
    await client.send(client.ccr());
    for (const request of one.take()) await one.send(one.answer(request));
    expect(client.take()).toMatchObject([{ msg: { 'Result-Code': 3002 } }]);
  });

  test('include handleError, and evalPacket and eval see the 3002', async () => {
    const seen: any[] = [];
    const { client, one } = await agentBetween({
      handleRequest: () =>
        relay({ evalPacket: ({ header }) => seen.push(header.isError), eval: () => seen.push('eval') }),
      handleError: ({ code }) => {
        seen.push(code);
        return 'handled';
      },
    });
    await client.send(client.ccr());
    await one.close();
    expect(seen).toEqual(['failover', true, 'eval']);
    expect((await client.next()).msg['Result-Code']).toBe(3002);
  });

  test.each([
    [undefined, 2001, 0],
    ['callback', 2001, 1],
    ['discard', 3002, 0],
  ])(
    'with answerErrors %s, a faulty answer gives %i and reaches handleAnswer %i times',
    async (answerErrors, code, times) => {
      let calls = 0;
      const { client, one } = await agentBetween({
        dictionary: creditControl,
        answerErrors,
        handleAnswer: () => void calls++,
      });
      await client.send(client.ccr());
      await one.reply('CCR', { 'CC-Request-Type': undefined });
      expect([(await client.next()).msg['Result-Code'], calls]).toEqual([code, times]);
    },
  );
});

describe('retry()', () => {
  const retryIfBusy = (options?) => ({
    handleAnswer: ({ header }) => (header.isError ? retry(options) : undefined),
  });

  test('sends the same request to a peer that has not had it, without the T flag', async () => {
    const { client, one, two } = await agentBetween(retryIfBusy(), TWO);
    await client.send(client.ccr());
    const first = await one.reply('CCR', { 'Result-Code': 3004 });
    const second = await two.reply('CCR');
    expect(withoutHopByHop(second.bin)).toBe(withoutHopByHop(first.bin));
    expect(client.take()).toMatchObject([{ msg: { 'Result-Code': 2001 } }]);
  });

  test('leaves the last answer standing when every peer has had the request', async () => {
    const { client, one, two } = await agentBetween(retryIfBusy(), TWO);
    await client.send(client.ccr());
    await one.reply('CCR', { 'Result-Code': 3004 });
    await two.reply('CCR', { 'Result-Code': 3004 });
    expect(client.take()).toMatchObject([{ msg: { 'Result-Code': 3004, 'Origin-Host': TWO[1] } }]);
    expect(one.take()).toEqual([]);
  });

  test("takes a filter in place of the first, and keeps the first's time limit", async () => {
    const { clock, client, one, two } = await agentBetween(
      retryIfBusy({ filter: { realm: 'example.edu' } }),
      [TWO[0]!, 'two.example.edu'],
    );
    await client.send(client.ccr());
    await clock.advance(4000);
    await one.reply('CCR', { 'Result-Code': 3004 });
    expect(two.names()).toEqual(['CCR']);
    await clock.advance(1000);
    expect(client.take()).toMatchObject([{ msg: { 'Result-Code': 3002 } }]);
  });

  test('works for a call too', async () => {
    const { agent, clock, one, two } = await agentBetween(
      { dictionary: creditControl, ...retryIfBusy() },
      TWO,
    );
    const call = agent.call('cc', 'CCR', ccr(), { filter: 'realm' });
    const first = await one.reply('CCR', { 'Result-Code': 3004 });
    const second = await two.reply('CCR');
    expect(second.header).toEqual(first.header);
    expect((await clock.run(call)).msg['Origin-Host']).toBe(TWO[1]);
  });
});
