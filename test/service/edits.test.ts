import { encode, proxy, reply, retry } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, test, vi } from 'vitest';
import { agentBetween, names, TWO } from '../agents/support.js';
import { track } from '../support/async.js';
import { dialling, diallingMany } from '../support/local-service.js';
import { cca, ccr, identity, never } from '../support/network.js';

const bytesOf = (name: string, msg: object) =>
  encode(creditControl, { name, msg: { ...identity('other.example.com'), ...msg } }).bin;

describe('a failover keeps what prepareRequest did', () => {
  const hiding = {
    set: () => ({ set: { 'User-Name': 'hidden' } }),
    'remove and add': () => ({ remove: ['User-Name'], add: [{ name: 'User-Name', value: 'hidden' }] }),
    msg: ({ msg }) => ({ msg: { ...msg, 'User-Name': 'hidden' } }),
    bin: () => ({ bin: bytesOf('CCR', ccr({ 'User-Name': 'hidden' })) }),
  };
  const again = {
    nothing: () => {},
    'the request': (request) => request,
    set: () => ({ set: { 'Origin-State-Id': 1 } }),
    msg: ({ msg }) => ({ msg: { ...msg, 'Origin-State-Id': 1 } }),
    'the same': undefined,
  };

  describe.each(Object.keys(hiding))('by %s', (how) => {
    test.each(Object.keys(again))('when prepareRetransmit returns %s', async (then) => {
      const application = { prepareRequest: hiding[how], prepareRetransmit: again[then] ?? hiding[how] };
      const { local, raws } = await diallingMany(TWO, { application });
      track(local.call('cc', 'CCR', ccr({ 'User-Name': 'secret' })));
      const first = await raws[0].next('CCR');
      await raws[0].close();
      expect(await raws[1].next('CCR')).toMatchObject({
        errors: [],
        header: { isRetransmitted: true, endToEndId: first.header.endToEndId },
        msg: { 'User-Name': 'hidden', ...(['set', 'msg'].includes(then) && { 'Origin-State-Id': 1 }) },
      });
    });
  });

  test('in a relay, with one Route-Record', async () => {
    const { client, one, two } = await agentBetween(
      { prepareRequest: hiding.set, prepareRetransmit: again.set },
      TWO,
    );
    await client.send(client.ccr({ 'User-Name': 'secret' }));
    await one.close();
    expect((await two.next('CCR')).msg).toMatchObject({
      'User-Name': 'hidden',
      'Origin-State-Id': 1,
      'Route-Record': [client.host],
    });
  });

  test('when it overtakes a prepareRequest that is asked anew', async () => {
    const prepareRequest = vi.fn(never).mockImplementationOnce(hiding.set as any);
    const application = { prepareRequest, handleAnswer: () => retry(), handleError: () => retry() };
    const { local, raws, clock } = await diallingMany(TWO, { application });
    track(local.call('cc', 'CCR', ccr({ 'User-Name': 'secret' })));
    await raws[0].reply('CCR');
    await clock.advance(5000);
    expect((await raws[1].next('CCR')).msg['User-Name']).toBe('hidden');
  });

  test('but a retry() of an answer prepares anew', async () => {
    const prepareRequest = (_, { peer }) => ({ add: [{ name: 'User-Name', value: peer.host }] });
    const { local, raws } = await diallingMany(TWO, {
      application: { prepareRequest, handleAnswer: () => retry() },
    });
    track(local.call('cc', 'CCR', ccr()));
    await raws[0].reply('CCR');
    expect(await raws[1].next('CCR')).toMatchObject({ errors: [], msg: { 'User-Name': TWO[1] } });
  });
});

describe('{ bin }', () => {
  test('from prepareRequest is sent with the identifiers of the call, and is not changed', async () => {
    const bin = bytesOf('CCR', ccr({ 'CC-Request-Number': 9 }));
    const before = Buffer.from(bin);
    const { local, raw } = await dialling({ application: { prepareRequest: async () => ({ bin }) } });
    const calls = [1, 2].map(() => track(local.call('cc', 'CCR', ccr())));
    for (const _ of calls) await raw.reply('CCR');
    expect([...calls.map(({ value }) => value.msg['CC-Request-Number']), bin]).toEqual([9, 9, before]);
  });

  test.each([
    ['text', 'x'],
    ['part of a message', bytesOf('CCR', ccr()).subarray(0, 24)],
    ['another command', new Uint8Array(bytesOf('CCR', ccr())).fill(1, 7, 8)],
  ])('that is %s fails the call', async (_, bin) => {
    const { local } = await dialling({ application: { prepareRequest: () => ({ bin }) } });
    await expect(local.call('cc', 'CCR', ccr())).rejects.toThrow('bin must be');
  });

  test("from a proxy replaces the request and the answer, which keep the client's identifiers", async () => {
    const answer = bytesOf('CCA', { 'Session-Id': 's', ...cca({ msg: ccr() }, { 'Result-Code': 4012 }) });
    const edits = {
      request: { bin: bytesOf('CCR', ccr({ 'User-Name': 'new' })) },
      answer: () => ({ bin: answer }),
    };
    const { client, one } = await agentBetween({ handleRequest: () => proxy(edits) });
    await client.send(client.ccr({}, { hopByHopId: 5, endToEndId: 6 }));
    expect(await one.reply('CCR')).toMatchObject({ header: { endToEndId: 6 }, msg: { 'User-Name': 'new' } });
    expect(await client.next()).toMatchObject({
      header: { hopByHopId: 5, endToEndId: 6 },
      msg: { 'Result-Code': 4012 },
    });
  });
});

describe('a handler that answers with { header, avps }', () => {
  const avps = [
    { name: 'Result-Code', value: 2001 },
    { code: 99_999, data: Buffer.alloc(4) },
  ];

  test.each([
    ['alone', () => ({ avps })],
    ["with the request's header", async ({ header }) => ({ header, avps })],
    ['in reply()', () => reply({ header: { hopByHopId: 1 }, avps })],
  ])('%s sends exactly those AVPs, as the answer to the request', async (_, CCR) => {
    const { raw } = await dialling({ application: { handleRequest: { CCR } } });
    const answer = await raw.ask(raw.ccr({}, { hopByHopId: 5, endToEndId: 6, isRetransmitted: true }));
    expect(names(answer)).toEqual(['Result-Code', 99_999]);
    expect(answer.header).toMatchObject({
      commandCode: 272,
      hopByHopId: 5,
      endToEndId: 6,
      isRequest: false,
      isProxiable: true,
      isRetransmitted: false,
    });
  });

  test.each([
    [{ avps, 'Result-Code': 4012 }, 'cannot also have "Result-Code"'],
    [{ avps: { 'Result-Code': 2001 } }, 'avps must be an array'],
  ])('gets 5012 for what would be lost (%#)', async (answer, words) => {
    const { raw, logs } = await dialling({ application: { handleRequest: { CCR: () => answer } } });
    expect([(await raw.ask(raw.ccr())).msg['Result-Code'], logs[0].err.message]).toEqual([
      5012,
      expect.stringContaining(words),
    ]);
  });
});

test('pickPeer may return the state that it was given without callMutatesState', async () => {
  const pickPeer = ([peer], { state }) => ({ peer, state });
  const { local, raw } = await dialling({ application: { pickPeer, state: { turn: 0 } } });
  const call = track(local.call('cc', 'CCR', ccr()));
  await raw.reply('CCR');
  expect(call.value.name).toBe('CCA');
});
