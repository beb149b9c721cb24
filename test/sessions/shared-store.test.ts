import { AsyncLocalStorage } from 'node:async_hooks';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, test } from 'vitest';
import { fail, gate, sleepOn, track } from '../support/async.js';
import { never } from '../support/network.js';
import {
  codeOf,
  ID,
  INITIAL,
  ocsRig,
  plainClient,
  remoteStore,
  result,
  sessionNetwork,
  startOcs,
  TERMINATION,
  UPDATE,
} from './support.js';

const SCOPE = 'credit-control-4';
const isSave = (method: string, record: any) => method === 'compareAndSet' && record.lockedUntil === 0;

/** Two servers, each with its own connection to one store, and a client of both. */
async function twoNodes(givenA: any = {}, givenB: any = {}) {
  const net = sessionNetwork();
  const first = remoteStore();
  const second = remoteStore(first.inner);
  const a = { ...first, ...(await startOcs(net, 'a.example.net', { store: first.store, ...givenA })) };
  const b = { ...second, ...(await startOcs(net, 'b.example.net', { store: second.store, ...givenB })) };
  const { service, send } = await plainClient(net, 'pgw.example.com', creditControl);
  for (const { ocs } of [a, b]) await net.connect(service, ocs);
  const to = (name: string, type: number, number: number) =>
    send(type, number, {}, { filter: { host: `${name}.example.net` } });
  const ask = async (name: string, type: number, number: number) =>
    codeOf(await net.run(to(name, type, number)));
  return { ...net, a, b, to, ask };
}

describe('two nodes', () => {
  test('carry one session between them, and answer copies for each other', async () => {
    const { a, b, ask } = await twoNodes();
    expect([
      await ask('a', INITIAL, 0),
      await ask('b', UPDATE, 1),
      await ask('a', UPDATE, 1),
      await ask('a', TERMINATION, 2),
      await ask('b', TERMINATION, 2),
    ]).toEqual(Array(5).fill(2001));
    expect([a.calls, b.calls, a.ended, b.ended]).toEqual([
      ['initial', 'termination'],
      ['update'],
      ['terminated'],
      [],
    ]);
  });

  test('run only one handler when both get the first request at once', async () => {
    const { a, b, to, run } = await twoNodes();
    expect((await run(Promise.all([to('a', INITIAL, 0), to('b', INITIAL, 0)]))).map(codeOf)).toEqual([
      2001, 2001,
    ]);
    expect([...a.calls, ...b.calls]).toEqual(['initial']);
  });

  test('never run handlers at once, however long one takes', async () => {
    const held = gate();
    const { b, ask, to, run, clock } = await twoNodes({ update: () => held.promise });
    await ask('a', INITIAL, 0);
    const slow = to('a', UPDATE, 1);
    await clock.advance(10_000);
    expect([await ask('b', UPDATE, 2), b.calls]).toEqual([3004, []]);
    const next = to('b', UPDATE, 2);
    await clock.advance(500);
    held.open(result(2001));
    expect((await run(Promise.all([slow, next]))).map(codeOf)).toEqual([2001, 2001]);
  });

  test('end an expired session once, and not one whose deadline the other has moved', async () => {
    const { a, b, ask, clock } = await twoNodes({ idleTimeout: 3000 }, { idleTimeout: 3000 });
    await ask('a', INITIAL, 0);
    await clock.advance(2000);
    await ask('b', UPDATE, 1);
    a.store.due = () => [ID];
    await clock.advance(2999);
    expect([...a.ended, ...b.ended]).toEqual([]);
    await clock.advance(5000);
    expect([...a.ended, ...b.ended]).toEqual(['expired']);
  });

  test('a handler whose node is cut off before the save runs again elsewhere, with the same key', async () => {
    const keys: string[] = [];
    const update = (_: any, { key }: any) => keys.push(key) && {};
    const { a, ask } = await twoNodes({ update }, { update });
    await ask('a', INITIAL, 0);
    a.control.before = () => keys.length > 0 && fail();
    expect([await ask('a', UPDATE, 1), await ask('b', UPDATE, 1), await ask('b', UPDATE, 2)]).toEqual([
      3004, 2001, 2001,
    ]);
    expect(keys).toEqual([1, 1, 2].map((number) => `${ID}/update/${number}`));
  });

  test('a node that has lost its lock does not save over the one that took it', async () => {
    const held = gate();
    const setting = (state: string, answer: any) => (_: any, session: any) =>
      Object.assign(session, { state }) && answer;
    const { a, b, ask, to, run, clock } = await twoNodes(
      { update: setting('a', held.promise) },
      { update: setting('b', {}) },
    );
    await ask('a', INITIAL, 0);
    const slow = to('a', UPDATE, 1);
    await clock.advance();
    a.control.before = fail;
    await ask('b', UPDATE, 1);
    a.control.before = () => {};
    held.open({});
    expect([codeOf(await run(slow)), (await b.app.find(ID)).state]).toEqual([3004, 'b']);
  });

  test('an end that a dead node had saved is announced by the other, with the same key', async () => {
    const keys: string[] = [];
    const { a, b, ask, clock, actors, diameter } = await twoNodes(
      { ended: ({ key }: any) => keys.push(key) && never() },
      { ended: ({ key }: any) => keys.push(key) },
    );
    await ask('a', INITIAL, 0);
    expect(await ask('a', TERMINATION, 1)).toBe(2001);
    a.control.before = fail;
    diameter.debug.kill(actors('session')[0].id);
    await clock.advance(10_000);
    expect([b.ended, keys.length, new Set(keys).size]).toEqual([['terminated'], 2, 1]);
  });
});

describe('a failing store', () => {
  test.each([
    ['is down', fail],
    ['is silent', never],
  ])('that %s gives 3004 and runs no handler', async (_, fault) => {
    const { store, control } = remoteStore();
    const { ask, calls, app, run } = await ocsRig({ store });
    await ask(INITIAL, 0);
    control.before = fault;
    expect([await ask(UPDATE, 1), calls]).toEqual([3004, ['initial']]);
    await expect(run(app.reauthorize(ID))).rejects.toMatchObject({ code: 'failure' });
    control.before = () => {};
    expect(await ask(UPDATE, 1)).toBe(2001);
  });

  test('holds the answer until its state is saved', async () => {
    const { store, control } = remoteStore();
    const { send, clock } = await ocsRig({ store });
    control.before = (method, ...args) => isSave(method, args[3]) && sleepOn(clock, 500);
    const answer = track(send(INITIAL, 0));
    await clock.advance(499);
    expect(answer.settled).toBe(false);
    await clock.advance(1);
    expect(codeOf(answer.value)).toBe(2001);
  });

  test.each(['before', 'after'] as const)(
    'that fails once, %s it saves, does not make a handler run twice',
    async (when) => {
      const { store, control } = remoteStore();
      const { ask, calls, logs } = await ocsRig({ store });
      let failures = 1;
      control[when] = (method, ...args) => isSave(method, args[3]) && failures-- > 0 && fail();
      expect([await ask(INITIAL, 0), await ask(INITIAL, 0), calls]).toEqual([3004, 2001, ['initial']]);
      expect(logs.flatMap(({ err }) => err?.message ?? [])).toEqual(['boom']);
    },
  );

  test('that loses the reply to a renewal of the lock still saves the answer', async () => {
    const { store, control } = remoteStore();
    const rig: any = await ocsRig({ store, initial: () => sleepOn(rig.clock, 1500).then(() => ({})) });
    control.after = (method) => method === 'compareAndSet' && rig.clock.now() === 1000 && fail();
    expect(await rig.ask(INITIAL, 0)).toBe(2001);
  });

  test("ends a restarted host's sessions once it is back", async () => {
    const { store, control } = remoteStore();
    const { ask, clock, ended } = await ocsRig({ store });
    await ask(INITIAL, 0, { 'Origin-State-Id': 1 });
    control.before = fail;
    await ask(INITIAL, 0, { 'Origin-State-Id': 2, 'Session-Id': 'new' });
    control.before = () => {};
    await clock.advance(1000);
    expect(ended).toEqual(['peer-restarted']);
  });

  test("a damaged record is refused, and does not have its host's records read every second", async () => {
    const { store, inner, control } = remoteStore();
    const { ask, clock } = await ocsRig({ store });
    await ask(INITIAL, 0, { 'Origin-State-Id': 1 });
    const { version, record } = inner.read(SCOPE, ID);
    inner.compareAndSet(SCOPE, ID, version, { ...record, status: 'idle' });
    const searches: number[] = [];
    control.before = (method) => method === 'ofHost' && searches.push(clock.now());
    expect(await ask(UPDATE, 1, { 'Origin-State-Id': 2 })).toBe(3004);
    await clock.advance(20_000);
    expect(searches).toEqual([0, 1000, 3000, 7000, 15_000]);
  });

  test('records of another format are left alone, and do not keep others from expiring', async () => {
    const { store, inner } = remoteStore();
    const { ask, clock, ended } = await ocsRig({ store, idleTimeout: 1000 });
    for (let id = 0; id < 300; id++)
      inner.compareAndSet(SCOPE, `${id}`, undefined, { format: 2, deadline: 1, open: true, host: 'h' });
    expect([await ask(UPDATE, 1, { 'Session-Id': '7' }), await ask(INITIAL, 0)]).toEqual([3004, 2001]);
    await clock.advance(1000);
    expect([ended, inner.count(SCOPE).records]).toEqual([['expired'], 300]);
  });
});

describe('stopping and restarts', () => {
  test('a drain lets a handler finish and save, and the next service has the session', async () => {
    const held = gate();
    const { net, app, ocs, service, send, ask, run, clock, ended } = await ocsRig({
      initial: () => held.promise,
    });
    const answer = send(INITIAL, 0);
    await clock.advance();
    const stopped = ocs.stop({ drain: 5000 });
    await clock.advance(2000);
    held.open({});
    await run(stopped);
    await expect(app.reauthorize(ID)).rejects.toMatchObject({ code: 'stopped' });
    await net.connect(service, await net.start('ocs2.example.net', app));
    expect([codeOf(await answer), await ask(UPDATE, 1), ended]).toEqual([2001, 2001, []]);
  });

  test('a stop does not wait long for a handler or a store, and leaves no timer', async () => {
    const { store, control } = remoteStore();
    const { diameter, send, run, clock } = await ocsRig({ store, initial: never });
    track(send(INITIAL, 0));
    await clock.advance();
    control.before = never;
    await clock.advance(1500);
    await run(diameter.stop({ drain: 0 }));
    expect([clock.now() <= 4000, clock.pendingTimers]).toEqual([true, 0]);
  });

  test.each(['session', 'sessions'])(
    'killing the %s actor gives 3004, and the session goes on and expires',
    async (kind) => {
      const answers = [never(), {}];
      const { diameter, actors, ask, send, run, clock, ended } = await ocsRig({
        idleTimeout: 10_000,
        update: () => answers.shift(),
      });
      await ask(INITIAL, 0);
      const waiting = [send(UPDATE, 1), send(UPDATE, 2)];
      await clock.advance();
      diameter.debug.kill(actors(kind)[0].id);
      expect((await run(Promise.all(waiting))).map(codeOf)).toEqual([3004, 3004]);
      expect(await ask(UPDATE, 1)).toBe(2001);
      await clock.advance(11_000);
      expect(ended).toEqual(['expired']);
    },
  );

  test("a handler has its own request's AsyncLocalStorage store after waiting for the store", async () => {
    const storage = new AsyncLocalStorage<number>();
    const seen: unknown[] = [];
    const note = () => seen.push(storage.getStore()) && {};
    const net = sessionNetwork();
    const { app, ocs } = await startOcs(net, 'ocs.example.net', {
      store: remoteStore().store,
      initial: note,
      update: note,
    });
    await net.run(ocs.stop());
    const CCR = (request: any, context: any) =>
      storage.run(request.msg['CC-Request-Number'], app.handleRequest.CCR, request, context);
    const { service, send } = await plainClient(net, 'pgw.example.com', creditControl);
    await net.connect(service, await net.start('ocs2.example.net', { ...app, handleRequest: { CCR } }));
    await net.run(Promise.all([send(INITIAL, 0), send(UPDATE, 1)]));
    storage.disable();
    expect(seen).toEqual([0, 1]);
  });
});
