import { answerMessage } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import gx from 'diameter-actors/dictionaries/gx';
import { creditControlClient } from 'diameter-actors/sessions';
import { describe, expect, test } from 'vitest';
import { drain, exactlyAfter, fail, gate, track } from '../support/async.js';
import { never } from '../support/network.js';
import { codeOf, FIRST, gatewayRig, plainServer, result, sessionNetwork } from './support.js';

const BUSY = answerMessage(3004);

async function opened(given: any = {}, firstAnswer = result(2001)) {
  const rig = await gatewayRig(given);
  rig.script.push(firstAnswer);
  const session: any = await rig.run(
    rig.app.open(given.dictionary === gx ? { 'Destination-Realm': 'example.net' } : FIRST),
  );
  return { ...rig, session };
}

// What the server does, the failure handling, and then the status, whether the service is granted, and the reason.
const PENDING_ROWS: any[] = [
  ['success', result(2001), 'terminate', 'open', true, undefined],
  ['a temporary error', BUSY, 'continue', 'idle', true, 'uncontrolled'],
  ['a temporary error', BUSY, 'terminate', 'idle', false, 'failed'],
  ['a temporary error', BUSY, 'retry-and-terminate', 'idle', false, 'failed'],
  ['END_USER_SERVICE_DENIED', result(4010), 'continue', 'idle', false, 'refused'],
  ['CREDIT_LIMIT_REACHED', result(4012), 'continue', 'idle', false, 'refused'],
  ['CREDIT_CONTROL_NOT_APPLICABLE', result(4011), 'terminate', 'idle', true, 'uncontrolled'],
  ['a failed answer', result(5031), 'continue', 'idle', true, 'uncontrolled'],
  ['a failed answer', result(5031), 'terminate', 'idle', false, 'refused'],
  ['a failed answer', result(5031), 'retry-and-terminate', 'idle', false, 'refused'],
].map(([what, step, failureHandling, status, granted, reason]) => ({
  what,
  step,
  failureHandling,
  outcome: { status, granted, reason },
}));

describe('RFC 8506 table 3, PendingI', () => {
  test.each([
    ...PENDING_ROWS,
    { what: 'USER_UNKNOWN', step: result(5030), failureHandling: 'continue', outcome: { granted: false } },
  ])('$what with $failureHandling', async ({ step, failureHandling, outcome }) => {
    const { session, ended } = await opened({ failureHandling }, step);
    expect(session).toMatchObject(outcome);
    expect([codeOf(session.answer), ended]).toEqual([step['Result-Code'] ?? 3004, []]);
  });

  test.each(['continue', 'terminate', 'retry-and-terminate'])(
    'a failure to send with %s',
    async (failureHandling) => {
      const { app, hangUp, clock } = await gatewayRig({ failureHandling });
      await hangUp();
      const outcome = track(app.open(FIRST));
      await clock.advance();
      expect(outcome).toMatchObject(
        failureHandling === 'continue'
          ? { value: { granted: true, status: 'idle' } }
          : { error: { code: 'no_connection' } },
      );
      expect(app.sessions()).toEqual([]);
    },
  );

  test('Tx expires with terminate, and the late answer does no harm', async () => {
    const { app, script, after, clock, logs } = await gatewayRig();
    script.push(after(11_000, result(2001)));
    const outcome = track(app.open(FIRST));
    await exactlyAfter(clock, 10_000, () => outcome.settled);
    await clock.advance(5000);
    expect([outcome.error.code, app.sessions(), logs.filter(({ level }) => level >= 50)]).toEqual([
      'timeout',
      [],
      [],
    ]);
  });

  test.each(['continue', 'retry-and-terminate'])(
    'Tx expires with %s; requests queue; the late answer opens the session',
    async (failureHandling) => {
      const late: number[] = [];
      const { app, script, after, run, clock, sent, actors } = await gatewayRig({
        failureHandling,
        lateAnswer: (_: any, answer: any) => late.push(codeOf(answer)),
      });
      script.push(after(12_000, result(2002)));
      const session: any = await run(app.open(FIRST));
      expect([clock.now(), session.granted, session.answer, actors('session')[0].state]).toEqual([
        10_000,
        true,
        undefined,
        'pendingI',
      ]);
      await run(Promise.all([session.update(), session.terminate()]));
      expect([late, sent('CC-Request-Type'), sent('CC-Request-Number'), actors('session')]).toEqual([
        [2002],
        [1, 2, 3],
        [0, 1, 2],
        [],
      ]);
    },
  );
});

describe('RFC 8506 table 4', () => {
  test.each(PENDING_ROWS)(
    'PendingU, $what with $failureHandling',
    async ({ step, failureHandling, outcome }) => {
      const { session, script, run, ended } = await opened({ failureHandling });
      script.push(step);
      expect(codeOf(await run(session.update()))).toBe(step['Result-Code'] ?? 3004);
      expect(session).toMatchObject(outcome);
      expect(ended).toEqual(outcome.reason ? [outcome.reason] : []);
    },
  );

  test.each([
    [0, { error: { code: 'timeout' } }, 'idle', 'failed'],
    [1, { value: undefined }, 'pendingU', 'uncontrolled'],
    [2, { value: undefined }, 'pendingU', 'failed'],
  ])(
    "PendingU, Tx expires with the server's failure handling %i, and then the request fails",
    async (handling, told, status, reason) => {
      const { session, script, clock, ended } = await opened(
        {},
        result(2001, { 'Credit-Control-Failure-Handling': handling }),
      );
      script.push(never);
      const outcome = track(session.update());
      await exactlyAfter(clock, 10_000, () => outcome.settled);
      expect([outcome, session.status, session.granted]).toMatchObject([told, status, status !== 'idle']);
      await clock.advance(20_000);
      expect([ended, session.granted]).toEqual([[reason], reason === 'uncontrolled']);
    },
  );

  test.each([
    ['success', result(2001)],
    ['a temporary error', BUSY],
    ['a failed answer', result(5031)],
    ['no answer', never],
  ])('PendingT, %s; an update meanwhile is not sent', async (_, step) => {
    const { session, script, clock, ended, sent } = await opened({ failureHandling: 'continue' });
    script.push(step);
    const last = track(session.terminate());
    await expect(session.update()).rejects.toThrow('is being terminated');
    await clock.advance(30_000);
    expect([ended, session.granted, sent('Termination-Cause'), last.error?.code]).toEqual([
      ['terminated'],
      false,
      [undefined, 1],
      step === never ? 'timeout' : undefined,
    ]);
  });

  test('Open, each Validity-Time elapses by itself, whatever later answers say of other services', async () => {
    const renewed: any[] = [];
    const services = (...pairs: number[][]) =>
      result(2001, {
        'Multiple-Services-Credit-Control': pairs.map(([group, time]) => ({
          'Rating-Group': group,
          'Validity-Time': time,
        })),
      });
    const { session, script, run, clock } = await opened(
      {
        renew: (_: any, grants: any[]) =>
          renewed.push([clock.now(), ...grants.map((each) => each['Rating-Group'])]),
      },
      services([1, 5], [2, 8], [3, 8]),
    );
    await clock.advance(1000);
    script.push(services([1, 2]));
    await run(session.update());
    await clock.advance(20_000);
    expect(renewed).toEqual([
      [3000, 1],
      [8000, 2, 3],
    ]);
  });

  test('Open, with no callbacks a Validity-Time and an RAR each send an update', async () => {
    const { session, clock, requests, run, push } = await opened({}, result(2001, { 'Validity-Time': 5 }));
    await exactlyAfter(clock, 5000, () => requests.length === 2);
    expect([codeOf(await run(push('RAR', session.id))), requests.length]).toEqual([2002, 3]);
  });

  test.each([
    ['sync', (session: any) => void session.update()],
    ['async and awaits it', async (session: any) => await session.update()],
    ['async and makes it later', (session: any) => Promise.resolve().then(() => session.update())],
  ])('Open, the RAA precedes the update of a callback that is %s', async (_, reauthorize) => {
    const { session, run, push, diameter } = await opened({ reauthorize });
    const { entries } = drain(diameter.debug.messages({ service: 'pgw' }));
    expect(codeOf(await run(push('RAR', session.id)))).toBe(2002);
    expect(entries.map(({ packet }) => packet.name)).toEqual(['RAR', 'RAA', 'CCR', 'CCA']);
  });

  test('PendingU, an RAR is only acknowledged, unless it is for one service', async () => {
    const seen: any[] = [];
    const { session, script, run, push } = await opened({
      reauthorize: (_: any, { msg }: any) => void seen.push(msg['Rating-Group']),
    });
    script.push(never);
    track(session.update());
    expect([
      codeOf(await run(push('RAR', session.id))),
      codeOf(await run(push('RAR', session.id, { 'Rating-Group': 7 }))),
      seen,
    ]).toEqual([2001, 2002, [7]]);
  });
});

describe('requests from the server', () => {
  test.each(['RAR', 'ASR'])('an %s for an unknown session gets 5002', async (name) => {
    const { run, push } = await opened();
    expect(codeOf(await run(push(name, 'none')))).toBe(5002);
  });

  test.each([
    ['is absent', undefined, undefined],
    ['throws', fail, undefined],
    [
      'gives AVPs that do not encode',
      (session: any) => void track(session.terminate({ Nonsense: 1 })),
      undefined,
    ],
    ['terminates it', (session: any) => session.terminate({ 'Service-Identifier': 9 }), 9],
  ])('an ASR ends the session if the callback %s', async (_, aborted, identifier) => {
    const { session, run, push, requests, ended } = await opened({ aborted });
    expect([codeOf(await run(push('ASR', session.id))), ended]).toEqual([2001, ['aborted']]);
    expect(
      requests
        .slice(1)
        .map(({ msg }) => [msg['CC-Request-Type'], msg['Termination-Cause'], msg['Service-Identifier']]),
    ).toEqual([[3, 4, identifier]]);
  });

  test('an ASR that the callback refuses leaves it open', async () => {
    const { session, run, push } = await opened({ aborted: async () => result(5012) });
    expect([codeOf(await run(push('ASR', session.id))), session.status, session.granted]).toEqual([
      5012,
      'open',
      true,
    ]);
  });

  test('a callback that never finishes does not hold up the session', async () => {
    const { session, run, push, clock, script, after } = await opened({ reauthorize: never });
    script.push(after(1000, result(2001)));
    const updates = Promise.all([session.update(), session.update()]);
    track(push('RAR', session.id, { 'Rating-Group': 1 }));
    await run(updates);
    expect([codeOf(await run(session.terminate())), clock.now()]).toEqual([2001, 1000]);
  });

  test('on Gx an RAR brings rules and asks for no update, and with a Session-Release-Cause it aborts', async () => {
    const { session, run, push, sent, ended } = await opened({
      dictionary: gx,
      reauthorize: async () => ({ 'RAT-Type': 1004 }),
    });
    expect(((await run(push('RAR', session.id))) as any).msg).toMatchObject({
      'Result-Code': 2001,
      'RAT-Type': 1004,
    });
    await run(push('RAR', session.id, { 'Session-Release-Cause': 0 }));
    expect([sent('CC-Request-Type'), ended]).toEqual([[1, 3], ['aborted']]);
  });
});

describe.each(['directly', 'through a relay'])('with two servers, reached %s', (how) => {
  async function twoServers(failover: number, given = {}) {
    const net = sessionNetwork();
    const servers = [
      await plainServer(net, 'a.example.net', creditControl),
      await plainServer(net, 'b.example.net', creditControl),
    ];
    const app = creditControlClient({
      dictionary: creditControl,
      failureHandling: 'retry-and-terminate',
      ...given,
    });
    const pgw = await net.start('pgw.example.com', app);
    const relay = how === 'directly' ? undefined : await net.startRelay();
    if (relay) await net.connect(pgw, relay);
    for (const { service, script } of servers) {
      await net.connect(relay ?? pgw, service);
      script.push(result(2001, { 'CC-Session-Failover': failover }));
    }
    const session = await net.run(app.open(FIRST));
    const [own, other] = servers[0]!.requests.length > 0 ? servers : servers.reverse();
    return { ...net, session, own: own!, other: other! };
  }

  test('the session stays with the one that answered', async () => {
    const { session, run, own, other } = await twoServers(1);
    for (let count = 0; count < 3; count++) await run(session.update());
    expect([own.sent('Destination-Host').slice(1), other.requests]).toEqual([
      Array(3).fill(`${own.service.name}.example.net`),
      [],
    ]);
  });

  test.each([0, 1])(
    'when that dies with a request pending, CC-Session-Failover %i decides',
    async (failover) => {
      const { session, run, clock, own, other } = await twoServers(failover);
      own.script.push(never);
      track(session.update());
      await clock.advance();
      await run(own.service.stop({ drain: 0 }));
      await clock.advance();
      expect([session.status, other.requests.length]).toEqual(failover ? ['open', 1] : ['idle', 0]);
      if (!failover) return;
      await run(session.update());
      expect(other.requests[0].header).toMatchObject({
        endToEndId: own.requests[1].header.endToEndId,
        isRetransmitted: true,
      });
      expect([other.sent('CC-Request-Number'), other.sent('Destination-Host')]).toEqual([
        [1, 2],
        [undefined, `${other.service.name}.example.net`],
      ]);
    },
  );

  test('a 3004 moves it, even with terminate', async () => {
    const { session, run, own, other } = await twoServers(1, { failureHandling: 'terminate' });
    own.script.push(BUSY);
    expect([codeOf(await run(session.update())), other.requests.length]).toEqual([2001, 1]);
  });
});

describe('RFC 8506 table 5', () => {
  const [DEBIT, REFUND, BALANCE] = [0, 1, 2];
  const DOWN = 'down';
  test.each<any[]>([
    ['success', DEBIT, result(2001), undefined, true, false],
    ['a failure to send an enquiry', BALANCE, DOWN, 'continue', 'no_connection'],
    ['a temporary error to an enquiry', BALANCE, BUSY, 'continue', false, false],
    ['a failed answer to an enquiry', BALANCE, result(5031), 'continue', false, false],
    ['Tx expiring on an enquiry', BALANCE, never, 'continue', 'timeout'],
    ['END_USER_SERVICE_DENIED', DEBIT, result(4010), 'continue', false, false],
    ['USER_UNKNOWN', DEBIT, result(5030), 'continue', false, false],
    ['CREDIT_CONTROL_NOT_APPLICABLE', DEBIT, result(4011), undefined, true, false],
    ['a failure to send a debit, with continue', DEBIT, DOWN, 'continue', true, false],
    ['a temporary error to a debit, with continue', DEBIT, BUSY, 'continue', true, false],
    [
      "a failed answer to a debit, with the server's continue",
      DEBIT,
      result(5031, { 'Direct-Debiting-Failure-Handling': 1 }),
      undefined,
      true,
      false,
    ],
    ['a failed answer to a debit', DEBIT, result(5031), undefined, false, false],
    ['a temporary error to a debit', DEBIT, BUSY, undefined, false, false],
    ['Tx expiring on a debit', DEBIT, never, undefined, true, false],
    ['a failure to send a debit', DEBIT, DOWN, undefined, true, true],
    ['a failed answer to a refund', REFUND, result(5031), undefined, false, false],
    ['a failure to send a refund', REFUND, DOWN, undefined, false, true],
    ['Tx expiring on a refund', REFUND, never, undefined, false, true],
    ['a temporary error to a refund', REFUND, BUSY, undefined, false, true],
  ])('PendingE, %s', async (_, action, step, debitFailureHandling, granted, stored) => {
    const { app, script, hangUp, run } = await gatewayRig({ debitFailureHandling });
    if (step === DOWN) await hangUp();
    else script.push(step);
    const outcome = run(app.event({ ...FIRST, 'Requested-Action': action }));
    if (typeof granted === 'string') await expect(outcome).rejects.toMatchObject({ code: granted });
    else expect(await outcome).toMatchObject({ granted, stored });
    expect(app.buffered).toBe(stored ? 1 : 0);
  });

  test.each([
    ['a temporary error', BUSY, 1],
    ['a denial', result(4010), 0],
    ['a failed answer', result(5031), 0],
  ])('PendingE, %s to a debit after Tx', async (_, step, buffered) => {
    const { app, script, after, run, clock } = await gatewayRig();
    script.push(after(11_000, step));
    await run(app.event(FIRST));
    await clock.advance(1000);
    expect([app.buffered, app.sessions()]).toEqual([buffered, []]);
  });

  test.each([
    [2001, []],
    [5031, ['refused']],
  ])(
    'PendingB, a temporary error keeps the request, which goes as a copy until it gets %i',
    async (code, reasons) => {
      const dropped: string[] = [];
      const { app, script, run, clock, requests } = await gatewayRig({
        dropped: (_: any, reason: string) => dropped.push(reason),
      });
      script.push(never, BUSY, result(code));
      await run(app.event({ ...FIRST, 'Requested-Action': REFUND }));
      await exactlyAfter(clock, 10_000, () => app.buffered === 0);
      expect(requests.map(({ header }) => [header.isRetransmitted, header.endToEndId])).toEqual(
        [false, true, true].map((flag) => [flag, requests[0].header.endToEndId]),
      );
      expect(dropped).toEqual(reasons);
    },
  );
});

describe('a session', () => {
  test('is terminated by leaving its block, and repeats who it is for', async () => {
    const { app, run, sent } = await gatewayRig();
    const session: any = await run(
      app.open({ ...FIRST, 'User-Name': 'alice', 'Service-Identifier': 3 }, { state: 'mine' }),
    );
    expect([app.find(session.id), session.state]).toEqual([session, 'mine']);
    for (let count = 0; count < 2; count++) await run(session[Symbol.asyncDispose]());
    expect([sent('User-Name'), sent('Service-Identifier')]).toEqual([
      ['alice', 'alice'],
      [3, undefined],
    ]);
    await expect(session.update()).rejects.toThrow('has ended (terminated)');
  });

  test('outlives AVPs that do not encode, and skips no number', async () => {
    const { session, run, sent } = await opened();
    for (const method of ['update', 'terminate'])
      await expect(run(session[method]({ Nonsense: 1 }))).rejects.toMatchObject({ code: 'encode' });
    await run(session.update());
    expect(sent('CC-Request-Number')).toEqual([0, 1]);
  });

  test('that a late answer ends turns away the update that lateAnswer makes', async () => {
    const updates: any[] = [];
    const lateAnswer = (session: any) => updates.push(track(session.update()));
    const { session, script, after, run, clock, ended } = await opened({
      failureHandling: 'continue',
      lateAnswer,
    });
    script.push(after(11_000, result(4010)));
    await run(session.update());
    await clock.advance(1000);
    expect([ended, updates[0].error.message]).toEqual([
      ['refused'],
      expect.stringContaining('has ended (refused)'),
    ]);
  });

  test('rejects the updates that were waiting when it ended', async () => {
    const { session, script, run } = await opened();
    script.push(result(4012));
    const outcomes: any = await run(
      Promise.allSettled([session.update(), session.update(), session.terminate()]),
    );
    expect(outcomes).toMatchObject([
      { status: 'fulfilled' },
      { reason: { code: 'stopped' } },
      { value: undefined },
    ]);
  });

  test('finishes its request in a drain, and then ends with the service', async () => {
    const { app, session, pgw, script, run, clock, ended } = await opened();
    const idle: any = await run(app.open(FIRST));
    const held = gate();
    script.push(() => held.promise);
    const outcomes = Promise.allSettled([session.update(), session.update()]);
    const stopped = pgw.stop({ drain: 5000 });
    await clock.advance(1000);
    held.open(result(2001));
    await run(stopped);
    expect(await outcomes).toMatchObject([{ status: 'fulfilled' }, { reason: { code: 'stopped' } }]);
    expect([ended, idle.granted]).toEqual([['stopped', 'stopped'], false]);
    await expect(app.open(FIRST)).rejects.toMatchObject({ code: 'stopped' });
  });

  test.each(['sessions', 'service'])('keeps its timer when the %s actor is killed', async (kind) => {
    const renewed: number[] = [];
    const { diameter, actors, clock } = await opened(
      { renew: () => renewed.push(clock.now()) },
      result(2001, { 'Validity-Time': 5 }),
    );
    await clock.advance(1000);
    diameter.debug.kill(actors(kind, 'pgw')[0].id);
    await clock.advance(10_000);
    expect(renewed).toEqual([5000]);
  });

  test('whose actor is killed has failed to send', async () => {
    const { diameter, actors, session, script, ended } = await opened();
    script.push(never);
    const update = session.update();
    diameter.debug.kill(actors('session')[0].id);
    await expect(update).rejects.toMatchObject({ code: 'failure' });
    expect(ended).toEqual(['failed']);
  });
});
