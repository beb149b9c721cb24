import { answerMessage } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import gx from 'diameter-actors/dictionaries/gx';
import ro from 'diameter-actors/dictionaries/ro';
import { describe, expect, test } from 'vitest';
import { exactlyAfter, fail, gate, track } from '../support/async.js';
import { never } from '../support/network.js';
import {
  codeOf,
  EVENT,
  ID,
  INITIAL,
  ocsRig,
  plainClient,
  result,
  sessionNetwork,
  startOcs,
  TERMINATION,
  UPDATE,
} from './support.js';

describe('RFC 8506 table 6', () => {
  test.each([
    ['Idle', 'initial', INITIAL, 2001, 'open', []],
    ['Idle', 'initial', INITIAL, 4012, undefined, []],
    ['Idle', 'event', EVENT, 2001, undefined, []],
    ['Idle', 'event', EVENT, 4012, undefined, []],
    ['Open', 'update', UPDATE, 2001, 'open', []],
    ['Open', 'update', UPDATE, 4012, undefined, ['refused']],
    ['Open', 'termination', TERMINATION, 2001, undefined, ['terminated']],
    ['Open', 'termination', TERMINATION, 5031, undefined, ['terminated']],
  ])('%s, %s request (type %i) answered with %i', async (from, handler, type, code, status, reasons) => {
    const { app, ask, run, send, ended } = await ocsRig({ [handler]: () => result(code) });
    if (from === 'Open') await ask(INITIAL, 0);
    const { msg } = await run(send(type, 1));
    expect(msg).toMatchObject({ 'Result-Code': code, 'CC-Request-Type': type, 'CC-Request-Number': 1 });
    expect([(await app.find(ID))?.status, ended]).toEqual([status, reasons]);
  });

  test.each([
    ['idleTimeout', {}, 7000],
    ['twice the Validity-Time', { 'Validity-Time': 2 }, 4000],
    [
      'twice the longest of the services',
      { 'Multiple-Services-Credit-Control': [{ 'Validity-Time': 1 }, { 'Validity-Time': 5 }] },
      10_000,
    ],
  ])('Open, Tcc expires after %s, and each update restarts it', async (_, avps, tcc) => {
    const grant = () => result(2001, avps);
    const { ask, clock, ended } = await ocsRig({ idleTimeout: 7000, initial: grant, update: grant });
    await ask(INITIAL, 0);
    await clock.advance(3000);
    await ask(UPDATE, 1);
    await exactlyAfter(clock, tcc, () => ended.length > 0);
    expect([await ask(UPDATE, 1), await ask(UPDATE, 2), ended]).toEqual([5002, 5002, ['expired']]);
  });

  test('a request that the table does not list is refused without a handler', async () => {
    const { ask, calls } = await ocsRig();
    expect([await ask(UPDATE, 1), await ask(TERMINATION, 1)]).toEqual([5002, 5002]);
    await ask(INITIAL, 0);
    expect([await ask(INITIAL, 1), await ask(EVENT, 1), await ask(UPDATE, 1)]).toEqual([5012, 5012, 2001]);
    expect(calls).toEqual(['initial', 'update']);
  });

  test.each([
    ['ro', ro],
    ['gx', gx],
  ])('holds for %s', async (name, dictionary) => {
    const { ask, ended } = await ocsRig({ dictionary, initial: () => ({}) });
    const more = name === 'gx' ? { 'Service-Context-Id': undefined } : {};
    for (const type of [INITIAL, UPDATE, TERMINATION]) expect(await ask(type, type, more)).toBe(2001);
    expect(ended).toEqual(['terminated']);
  });
});

describe('state', () => {
  const counting = (_: any, session: any) => result(2001, { 'Validity-Time': ++session.state.count + 100 });

  test('starts as a copy of the option, keeps bigints, Buffers and Dates, and reaches ended', async () => {
    const state = { count: 0, octets: 2n ** 63n, token: Buffer.from('ab'), since: new Date(5) };
    const last: any[] = [];
    const { app, ask } = await ocsRig({
      state,
      initial: counting,
      update: counting,
      ended: (session: any) => last.push(session.state),
    });
    await ask(INITIAL, 0);
    await ask(UPDATE, 1);
    (await app.find(ID)).state.count = 99;
    await ask(TERMINATION, 2);
    expect([last, state.count]).toEqual([[{ ...state, count: 2 }], 0]);
  });

  test.each([
    ['throws', fail, /boom/],
    ['rejects', async () => fail(), /boom/],
    ['never finishes', never, /callbackTimeout/],
    ['returns nothing', () => {}, /must return the answer's AVPs/],
    [
      'keeps a Map',
      (session: any) => Object.assign(session.state, { seen: new Map() }) && {},
      /instance of Map at "seen"/,
    ],
    [
      'keeps a cycle',
      (session: any) => Object.assign(session.state, { self: session.state }) && {},
      /a cycle/,
    ],
    [
      'keeps too much',
      (session: any) => Object.assign(session.state, { text: 'x'.repeat(70_000) }) && {},
      /maxSessionBytes/,
    ],
  ])(
    'a handler that %s gives 5012, and the session ends with the state that it had',
    async (_, act: any, message) => {
      const last: any[] = [];
      const { ask, ended, logs, calls } = await ocsRig({
        state: { count: 0 },
        update: (_: any, session: any) => ++session.state.count && act(session),
        ended: (session: any) => last.push(session.state),
      });
      await ask(INITIAL, 0);
      expect([await ask(UPDATE, 1), await ask(UPDATE, 1)]).toEqual([5012, 5012]);
      expect([calls, ended, last]).toEqual([['initial', 'update'], ['refused'], [{ count: 0 }]]);
      expect(logs.find(({ callback }) => callback === 'update').err.message).toMatch(message);
    },
  );

  test('a protocol error from a handler leaves no trace, so the request can come again', async () => {
    const answers = [answerMessage(3004), result(2001)];
    const { app, ask } = await ocsRig({
      state: { count: 0 },
      update: (_: any, session: any) => ++session.state.count && answers.shift(),
    });
    await ask(INITIAL, 0);
    expect([await ask(UPDATE, 1), await ask(UPDATE, 1), (await app.find(ID)).state]).toEqual([
      3004,
      2001,
      { count: 1 },
    ]);
  });

  test('without endOnRefusal, a refused update leaves the session open', async () => {
    const { ask, ended } = await ocsRig({ endOnRefusal: false, update: () => result(4012) });
    expect([await ask(INITIAL, 0), await ask(UPDATE, 1), await ask(TERMINATION, 2)]).toEqual([
      2001, 4012, 2001,
    ]);
    expect(ended).toEqual(['terminated']);
  });

  test('an ended that throws is logged, and is not run again', async () => {
    const { ask, clock, ended, logs } = await ocsRig({ ended: fail });
    expect([await ask(INITIAL, 0), await ask(TERMINATION, 1)]).toEqual([2001, 2001]);
    await clock.advance(10_000);
    expect([ended, logs.filter(({ callback }) => callback === 'ended').length]).toEqual([['terminated'], 1]);
  });
});

describe('order and copies', () => {
  test("one session's requests run in turn, as an actor, and another's are not held up", async () => {
    const held = gate();
    const { ask, send, clock, calls, actors } = await ocsRig({
      initial: (_: any, { id }: any) => (id === ID ? held.promise : {}),
    });
    const waiting = [send(INITIAL, 0), send(INITIAL, 0), send(UPDATE, 1)];
    expect(await ask(INITIAL, 0, { 'Session-Id': 'other' })).toBe(2001);
    expect([calls, actors('session').map(({ name }) => name)]).toEqual([['initial', 'initial'], [ID]]);
    held.open(result(2001));
    expect((await clock.run(Promise.all(waiting))).map(codeOf)).toEqual([2001, 2001, 2001]);
    expect([calls, actors('session')]).toEqual([['initial', 'initial', 'update'], []]);
  });

  test('updates may come out of order, and each runs once', async () => {
    const { run, send, ask, calls } = await ocsRig({
      update: ({ msg }: any) => result(2001, { 'Validity-Time': 100 * msg['CC-Request-Number'] }),
    });
    await ask(INITIAL, 0);
    for (const number of [3, 1, 3, 2, 1, 2])
      expect((await run(send(UPDATE, number))).msg['Validity-Time']).toBe(100 * number);
    expect(calls).toHaveLength(4);
  });

  test.each([
    ['a termination', TERMINATION],
    ['an event', EVENT],
  ])('a copy of %s is answered for duplicateWindow, and then forgotten', async (_, type) => {
    const { ask, clock, calls, app } = await ocsRig({
      duplicateWindow: 5000,
      termination: () => result(2002),
      event: () => result(2002),
    });
    if (type === TERMINATION) await ask(INITIAL, 0);
    await ask(type, 1);
    const runs = calls.length;
    await clock.advance(4999);
    expect([await ask(type, 1), await ask(UPDATE, 2), calls.length, await app.count()]).toEqual([
      2002,
      5002,
      runs,
      0,
    ]);
    await clock.advance(1);
    expect(await ask(type, 1)).toBe(type === EVENT ? 2002 : 5002);
    expect(calls.length).toBe(type === EVENT ? runs + 1 : runs);
  });

  test('a copy whose answer is no longer kept is refused, and never run again', async () => {
    const { ask, clock, calls } = await ocsRig({ duplicateWindow: 5000 });
    await ask(INITIAL, 0);
    for (let number = 1; number <= 9; number++) await ask(UPDATE, number);
    expect([await ask(UPDATE, 1), await ask(UPDATE, 2)]).toEqual([5012, 2001]);
    await clock.advance(5000);
    expect([
      await ask(UPDATE, 8),
      await ask(UPDATE, 9),
      await ask(TERMINATION, 10),
      await ask(INITIAL, 0),
    ]).toEqual([5012, 2001, 2001, 5012]);
    expect(calls).toHaveLength(11);
  });

  test('a copy that comes by another relay gets the stored answer', async () => {
    const net = sessionNetwork();
    const held = gate();
    const { ocs, calls } = await startOcs(net, 'ocs.example.net', { initial: () => held.promise });
    const { service, send } = await plainClient(net, 'pgw.example.com', creditControl);
    const relays = [await net.startRelay('a.example.org'), await net.startRelay('b.example.org')];
    for (const relay of relays) await net.connect(relay, ocs);
    await net.connect(service, relays[0]);
    const answer = send(INITIAL, 0);
    await net.connect(service, relays[1]);
    await net.run(relays[0].stop({ drain: 0 }));
    held.open(result(2002));
    expect([codeOf(await net.run(answer)), calls]).toEqual([2002, ['initial']]);
  });
});

describe('limits', () => {
  test('beyond maxSessions an initial request gets 3004, counting those in hand, until one ends', async () => {
    const { ask, run, send } = await ocsRig({ maxSessions: 2, initial: async () => ({}) });
    const answers = await run(
      Promise.all(['a', 'b', 'c'].map((id) => send(INITIAL, 0, { 'Session-Id': id }))),
    );
    expect(answers.map(codeOf)).toEqual([2001, 2001, 3004]);
    expect(answers[2].msg['Error-Message']).toMatch(/2 sessions \(maxSessions\)/);
    await ask(TERMINATION, 1, { 'Session-Id': 'a' });
    expect(await ask(INITIAL, 0, { 'Session-Id': 'c' })).toBe(2001);
  });

  test('an event is refused when its answer could not be kept', async () => {
    const { ask } = await ocsRig({ maxSessions: 1 });
    expect([await ask(EVENT, 0), await ask(EVENT, 0, { 'Session-Id': 'b' })]).toEqual([2001, 3004]);
  });

  test('only so many requests wait behind a slow one, and a Session-Id only so long is kept', async () => {
    const { ask, send, clock } = await ocsRig({ initial: never });
    const outcomes = Array.from({ length: 66 }, (_, number) =>
      track(send(number ? UPDATE : INITIAL, number)),
    );
    await clock.advance();
    expect(outcomes.filter(({ settled }) => settled).map(({ value }) => codeOf(value))).toEqual([3004]);
    expect(await ask(INITIAL, 0, { 'Session-Id': 'x'.repeat(1025) })).toBe(5012);
  });

  test('more sessions than one batch expire together', async () => {
    const { run, send, clock, ended, app } = await ocsRig({ idleTimeout: 2000 });
    await run(
      Promise.all(Array.from({ length: 300 }, (_, id) => send(INITIAL, 0, { 'Session-Id': `${id}` }))),
    );
    await clock.advance(2000);
    expect([ended.length, await app.count()]).toEqual([300, 0]);
  });
});

describe('Origin-State-Id', () => {
  test("a higher one ends that host's older sessions, and no others", async () => {
    const { ask, app, clock, ended } = await ocsRig();
    const open = (id: string, stateId?: number, host = 'pgw.example.com') =>
      ask(INITIAL, 0, { 'Session-Id': id, 'Origin-State-Id': stateId, 'Origin-Host': host });
    await open('old', 5);
    await open('unknown', 0);
    await open('neighbour', 5, 'other.example.com');
    await open('new', 6, 'PGW.example.com');
    await open('straggler', 4);
    await clock.advance(2000);
    expect([ended, await app.find('old'), await app.count()]).toEqual([['peer-restarted'], undefined, 4]);
  });

  test('a restarted host may use a Session-Id again', async () => {
    const { ask, calls, ended } = await ocsRig();
    for (const stateId of [5, 6]) await ask(INITIAL, 0, { 'Origin-State-Id': stateId });
    expect([calls, ended]).toEqual([['initial', 'initial'], ['peer-restarted']]);
  });

  test('the one in a CER counts, with no request', async () => {
    const net = sessionNetwork();
    const { ocs, ended } = await startOcs(net, 'ocs.example.net');
    for (const stateId of [5, 6]) {
      const { service, ask } = await plainClient(net, 'pgw.example.com', creditControl, {
        name: `pgw${stateId}`,
        capabilities: { 'Origin-State-Id': stateId },
      });
      await net.connect(service, ocs);
      if (stateId === 5) await ask(INITIAL, 0);
      await net.run(service.stop());
    }
    expect(ended).toEqual(['peer-restarted']);
  });
});

describe('RAR and ASR', () => {
  test("go to the session's own host through an agent, and never to another client", async () => {
    const net = sessionNetwork();
    const { app, ocs } = await startOcs(net, 'ocs.example.net');
    const relay = await net.startRelay();
    const own = await plainClient(net, 'pgw.example.com', creditControl);
    const other = await plainClient(net, 'other.example.com', creditControl);
    await net.connect(relay, ocs);
    await net.connect(own.service, relay);
    await net.connect(other.service, ocs);
    await own.ask(INITIAL, 0);
    for (let count = 0; count < 2; count++) await net.run(app.reauthorize(ID, { 'Rating-Group': 7 }));
    expect(own.pushed.map(({ msg }) => [msg['Destination-Host'], msg['Rating-Group']])).toEqual(
      Array(2).fill(['pgw.example.com', 7]),
    );
    await net.run(relay.stop());
    await expect(net.run(app.reauthorize(ID))).rejects.toMatchObject({ code: 'no_connection' });
    await expect(net.run(app.reauthorize('none'))).rejects.toThrow('No session "none" is open');
    expect(other.pushed).toEqual([]);
  });

  test('an RAA of 5002 ends the session', async () => {
    const { app, ask, run, control, ended } = await ocsRig();
    await ask(INITIAL, 0);
    control.respond = () => result(5002);
    expect([codeOf(await run(app.reauthorize(ID))), ended]).toEqual([5002, ['refused']]);
  });

  test('an aborted session still takes its last usage, or ends after abortTimeout', async () => {
    const { app, ask, run, clock, calls, ended } = await ocsRig({ abortTimeout: 4000 });
    for (const id of [ID, 'silent']) {
      await ask(INITIAL, 0, { 'Session-Id': id });
      await run(app.abort(id));
    }
    expect([await ask(TERMINATION, 1), calls.at(-1), ended]).toEqual([2001, 'termination', ['aborted']]);
    await ask(UPDATE, 1, { 'Session-Id': 'silent' });
    await exactlyAfter(clock, 4000, () => ended.length > 1);
    expect(ended).toEqual(['aborted', 'aborted']);
  });

  test('on Gx, abort is an RAR with a Session-Release-Cause', async () => {
    const { app, ask, run, pushed } = await ocsRig({ dictionary: gx });
    await ask(INITIAL, 0, { 'Service-Context-Id': undefined });
    await run(app.abort(ID));
    expect(pushed).toMatchObject([{ name: 'RAR', msg: { 'Session-Release-Cause': 0 } }]);
  });

  test("one that a handler starts waits for that handler's answer to be saved", async () => {
    const sent: any[] = [];
    const rig: any = await ocsRig({
      initial: async (_: any, { id }: any) => sent.push(rig.app.reauthorize(id)) && {},
    });
    await rig.ask(INITIAL, 0);
    expect(codeOf(await rig.run(sent[0]))).toBe(2001);
  });
});
