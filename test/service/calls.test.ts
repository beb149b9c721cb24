import { getEventListeners } from 'node:events';
import { runInThisContext } from 'node:vm';
import { DiameterError, memory } from 'diameter-actors';
import { describe, expect, test, vi } from 'vitest';
import { exactlyAfter, track } from '../support/async.js';
import { dialling, listening } from '../support/local-service.js';
import { ccr, network, never } from '../support/network.js';

describe('a call', () => {
  test('resolves with its own answer, in whatever order they come and whatever the Result-Code', async () => {
    const { local, raw, clock } = await dialling();
    const calls = [0, 1].map((number) => local.call('cc', 'CCR', ccr({ 'CC-Request-Number': number })));
    await clock.advance();
    const [first, second] = raw.take();
    await raw.send(raw.answer(second, { 'Result-Code': 5030 }), raw.answer(first));
    expect(await Promise.all(calls)).toMatchObject([
      { msg: { 'CC-Request-Number': 0, 'Result-Code': 2001 } },
      { msg: { 'CC-Request-Number': 1, 'Result-Code': 5030 } },
    ]);
    expect(first.msg).toMatchObject({ 'Origin-Host': 'local.example.com', 'Auth-Application-Id': 4 });
  });

  test('goes down a connection that was accepted, with the P bit', async () => {
    const { local, raw } = await listening();
    await raw.dial();
    const rar = { 'Session-Id': 's', 'Destination-Realm': 'example.net', 'Destination-Host': raw.host };
    const call = local.call('cc', 'RAR', { ...rar, 'Re-Auth-Request-Type': 0 });
    expect((await raw.reply('RAR')).header.isProxiable).toBe(true);
    expect((await call).name).toBe('RAA');
  });

  test('takes header fields and transportData, or exact AVPs', async () => {
    const { local, raw } = await dialling();
    const header = { endToEndId: 7, isRetransmitted: true };
    track(local.call('cc', { name: 'CCR', msg: ccr(), header, transportData: 'stream' }));
    expect(await raw.next('CCR')).toMatchObject({ header, transportData: 'stream' });
    const avps = [{ name: 'Session-Id', value: 's' }];
    track(local.call('cc', { header: { commandCode: 272, applicationId: 4 }, avps }));
    expect((await raw.next('CCR')).avps).toMatchObject(avps);
  });

  test.each([
    [undefined, 5000],
    [120, 120],
  ])('with timeout %s fails after %i ms, naming the peer', async (timeout, wait) => {
    const { local, clock } = await dialling();
    const call = track(local.call('cc', 'CCR', ccr(), { timeout }));
    await exactlyAfter(clock, wait, () => call.settled);
    expect(call.error).toBeInstanceOf(DiameterError);
    expect(call.error).toMatchObject({
      code: 'timeout',
      message: `No answer came from "raw.example.net" within ${wait} ms`,
    });
  });

  test('with detach resolves once it is encoded, and its outcome goes to the callbacks', async () => {
    const application = { handleAnswer: vi.fn(), handleError: vi.fn() };
    const { local, raw, clock } = await dialling({ application });
    for (const _ of [1, 2])
      expect(await clock.run(local.call('cc', 'CCR', ccr(), { detach: true }), 0)).toBeUndefined();
    await expect(local.call('cc', 'CCR', {}, { detach: true })).rejects.toMatchObject({ code: 'encode' });
    await raw.reply('CCR');
    await clock.advance(5000);
    expect(application.handleAnswer.mock.calls).toMatchObject([[{ name: 'CCA' }, {}]]);
    expect(application.handleError.mock.calls).toMatchObject([[{ code: 'timeout' }, {}]]);
  });

  test('over limits.maxPendingCalls is refused, until another ends', async () => {
    const { local, raw } = await dialling({ service: { limits: { maxPendingCalls: 1 } } });
    track(local.call('cc', 'CCR', ccr()));
    await expect(local.call('cc', 'CCR', ccr())).rejects.toMatchObject({ code: 'overload' });
    await raw.reply('CCR');
    track(local.call('cc', 'CCR', ccr()));
    await raw.next('CCR');
  });
});

describe('a signal', () => {
  test('that is already aborted sends nothing', async () => {
    const { local, raw, clock } = await dialling();
    const call = track(local.call('cc', 'CCR', ccr(), { signal: AbortSignal.abort('why') }));
    await clock.advance();
    expect([call.error.code, call.error.cause, raw.names()]).toEqual(['cancel', 'why', []]);
  });

  test.each([
    ['its answer', {}],
    ['pickPeer', { pickPeer: never }],
    ['prepareRequest', { prepareRequest: never }],
    ['handleAnswer', { handleAnswer: never }],
  ])('cancels a call that awaits %s', async (step, application) => {
    const { local, raw, clock } = await dialling({ application });
    const controller = new AbortController();
    const call = track(local.call('cc', 'CCR', ccr(), { signal: controller.signal }));
    if (step === 'handleAnswer') await raw.reply('CCR');
    controller.abort('why');
    await clock.advance();
    expect([call.error.code, call.error.cause, local.info('pendingCalls')]).toEqual(['cancel', 'why', 0]);
  });

  test('is heard by handleError, which can neither delay nor undo it', async () => {
    for (const handleError of [vi.fn(never), vi.fn(() => 'recovered')]) {
      const { local, clock } = await dialling({ application: { handleError } });
      const controller = new AbortController();
      const call = track(local.call('cc', 'CCR', ccr(), { signal: controller.signal }));
      controller.abort();
      await clock.advance();
      expect([call.error?.code, handleError.mock.calls]).toMatchObject([
        'cancel',
        [[{ code: 'cancel' }, {}]],
      ]);
    }
  });

  test('shared by many calls has one listener, and none once they end', async () => {
    const { local, clock } = await dialling();
    const { signal } = new AbortController();
    for (let count = 0; count < 20; count++) track(local.call('cc', 'CCR', ccr(), { signal }));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    await clock.advance(5000);
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  });
});

describe('a failed call says why', () => {
  const errorOf = (call: Promise<unknown>) =>
    call.then(
      () => expect.unreachable(),
      (error) => error,
    );

  test.each([
    [{ 'CC-Request-Number': -1 }, /CC-Request-Number.*expected/i],
    [{ 'Service-Context-Id': undefined }, /Service-Context-Id/],
    [{ 'Sesion-Id': 's' }, /Sesion-Id.*Session-Id/],
    [
      { 'Multiple-Services-Credit-Control': [{}, { 'Requested-Service-Unit': { 'CC-Time': 'long' } }] },
      /Multiple-Services-Credit-Control\[1\].*Requested-Service-Unit.*CC-Time.*expected/i,
    ],
  ])("encode names the AVP's path, and sends nothing (%#)", async (more, words) => {
    const { local, raw, clock } = await dialling();
    expect(await errorOf(local.call('cc', 'CCR', ccr(more)))).toMatchObject({
      code: 'encode',
      message: expect.stringMatching(words),
    });
    await clock.advance();
    expect(raw.names()).toEqual([]);
  });

  test('an unknown alias or request gets a suggestion', async () => {
    const { local } = await dialling();
    await expect(local.call('c', 'CCR', ccr())).rejects.toThrow(/no application "c".*cc/);
    await expect(local.call('cc', 'CCA', ccr())).rejects.toThrow(/no request named "CCA".*CCR/);
  });

  test('no_connection gives the state of each transport and its last error', async () => {
    const { service, clock } = network();
    const local = await service('local.example.com');
    const failure = () => errorOf(local.call('cc', 'CCR', ccr()));
    expect((await failure()).message).toContain('has no transports; call addTransport');
    await local.addTransport({ connect: memory() });
    await local.addTransport({ listen: memory() });
    await clock.advance();
    const { code, message } = await failure();
    expect(code).toBe('no_connection');
    expect(message).toMatch(
      /^No peer is up for "cc"\. Transport 1 \(connect memory\): 1 initial; last error: .*refused/,
    );
    expect(message).toContain('Transport 2 (listen memory): no connections.');
  });

  test('no_connection tells a filter or a named peer from a lost connection', async () => {
    const { local, raw } = await dialling();
    const peer = await local.waitForPeer();
    const elsewhere = ccr({ 'Destination-Realm': 'example.org' });
    await expect(local.call('cc', 'CCR', elsewhere, { filter: 'realm' })).rejects.toThrow(
      'No peer passes the filter (Destination-Realm "example.org")',
    );
    await raw.close(new Error('read ECONNRESET'));
    await expect(local.call('cc', 'CCR', ccr(), { peer })).rejects.toThrow(
      /No peer that the peer option names is up.*1 down; last error: read ECONNRESET/,
    );
  });

  const unknownAvp = { AVP: [{ code: 99_999, isMandatory: true, data: Buffer.alloc(4) }] };

  test.each([
    [unknownAvp, 99_999],
    [{ 'CC-Request-Type': undefined }, 416],
    [{ 'CC-Request-Type': [1, 2] }, 416],
  ])(
    'a faulty answer carries the packet, the AVP and rules that do tolerate it (%#)',
    async (more, avpCode) => {
      const outcome = async (service = {}) => {
        const { local, raw } = await dialling({ service });
        const call = track(local.call('cc', 'CCR', ccr()));
        await raw.reply('CCR', more);
        return call;
      };
      const refused = await outcome();
      const advice = /^"raw.example.net" answered with 2001, .*set tolerate: (.*) on the service$/s;
      expect(refused.error).toMatchObject({ code: 'failure', message: expect.stringMatching(advice) });
      const accepted = await outcome({
        tolerate: runInThisContext(`(${advice.exec(refused.error.message)[1]})`),
      });
      expect(refused.error.message).toMatch(/99999|CC-Request-Type/);
      expect(refused.error.packet.errors[0].avp.code).toBe(avpCode);
      expect(accepted.value.errors).toEqual([]);
    },
  );

  test('an answer to another command is a failure', async () => {
    const { local, raw } = await dialling();
    const call = track(local.call('cc', 'CCR', ccr()));
    const { header, msg } = await raw.next('CCR');
    await raw.send(raw.answer({ name: 'RAR', header, msg }));
    expect(call.error).toMatchObject({
      code: 'failure',
      message: '"raw.example.net" answered with 2001, but answered command 272 with command 258',
    });
  });
});

test.each([
  [undefined, 'failure', 1],
  ['discard', 'failure', 0],
  ['report', 'failure', 1],
  ['callback', undefined, 0],
])(
  'answerErrors %s ends a call with a faulty answer as %s, with %i warnings',
  async (answerErrors, code, warnings) => {
    const application = {
      answerErrors,
      handleAnswer: vi.fn(({ errors }) => errors[0].code),
      handleError: vi.fn(),
    };
    const { local, raw, logs } = await dialling({ application });
    const call = track(local.call('cc', 'CCR', ccr()));
    await raw.reply('CCR', { 'CC-Request-Type': undefined });
    expect([call.error?.code, call.value, logs.length]).toEqual([code, code ? undefined : 5005, warnings]);
    expect([application.handleAnswer.mock.calls.length, application.handleError.mock.calls]).toEqual([
      code ? 0 : 1,
      [],
    ]);
  },
);
