import accounting from 'diameter-actors/dictionaries/accounting';
import { accountingClient } from 'diameter-actors/sessions';
import { describe, expect, test } from 'vitest';
import { track } from '../support/async.js';
import { never } from '../support/network.js';
import { clientRig, result } from './support.js';

const ACR = { 'Destination-Realm': 'example.net' };
const [DELIVER, STORE, LOSE] = ['deliver-and-grant', 'grant-and-store', 'grant-and-lose'];
const [OK, OUT_OF_SPACE, FAILED] = [2001, 4002, 5012];

async function rig(given: any = {}) {
  const dropped: any[] = [];
  const note = (avps: any, reason: string) => dropped.push([avps['Accounting-Record-Number'], reason]);
  const started = await clientRig(accountingClient, accounting, { dropped: note, ...given });
  return { ...started, dropped, reasons: () => dropped.map(([, reason]) => reason) };
}

describe('RFC 6733 8.2, client', () => {
  describe.each(['PendingS', 'PendingI'])('%s', (state) => {
    test.each([
      [OK, STORE, 1, 'open', 0, []],
      [OUT_OF_SPACE, STORE, 1, 'open', 1, []],
      [OUT_OF_SPACE, LOSE, 1, 'open', 1, []],
      [OUT_OF_SPACE, DELIVER, 1, 'idle', 0, ['not-stored']],
      [OUT_OF_SPACE, LOSE, 0, 'open', 0, ['not-stored']],
      [OUT_OF_SPACE, STORE, 0, 'idle', 0, ['not-stored']],
      [FAILED, LOSE, 1, 'open', 0, ['refused']],
      [FAILED, STORE, 1, 'idle', 0, ['refused']],
    ])('%i with %s and space for %i', async (code, realtime, maxBuffered, status, buffered, lost) => {
      const { app, script, run, reasons } = await rig({ realtime, maxBuffered });
      if (state === 'PendingI') script.push(result(OK));
      script.push(result(code));
      const session: any = await run(app.open(ACR));
      if (state === 'PendingI') await run(session.update());
      expect([session.status, session.granted, app.buffered, reasons()]).toEqual([
        status,
        status === 'open',
        buffered,
        lost,
      ]);
    });
  });

  describe.each(['PendingE', 'PendingL'])('%s', (state) => {
    test.each([
      [OK, 1, 0, []],
      [OUT_OF_SPACE, 1, 1, []],
      [OUT_OF_SPACE, 0, 0, ['not-stored']],
      [FAILED, 1, 0, ['refused']],
    ])('%i with space for %i', async (code, maxBuffered, buffered, lost) => {
      const { app, script, run, reasons, sent } = await rig({ maxBuffered });
      const session: any = state === 'PendingL' && (await run(app.open(ACR)));
      script.push(result(code));
      await run(session ? session.terminate() : app.event(ACR));
      expect([app.sessions(), app.buffered, reasons(), sent('Accounting-Record-Type').at(-1)]).toEqual([
        [],
        buffered,
        lost,
        session ? 4 : 1,
      ]);
    });
  });

  test.each([
    [OK, 0, []],
    [OUT_OF_SPACE, 1, []],
    [FAILED, 0, ['refused']],
  ])('PendingB, %i', async (code, buffered, lost) => {
    const { app, script, run, clock, reasons, requests } = await rig();
    script.push(result(OUT_OF_SPACE), result(code));
    expect(await run(app.event(ACR))).toMatchObject({ granted: true, stored: true });
    await clock.advance(5000);
    expect([requests.length, app.buffered, reasons()]).toEqual([2, buffered, lost]);
  });

  test('PendingI, the stop record is kept even if the interim one ends the session', async () => {
    const { app, script, run, clock, sent, ended } = await rig();
    const session: any = await run(app.open(ACR));
    script.push(result(FAILED));
    await run(Promise.all([session.update(), session.terminate()]));
    await clock.advance(5000);
    expect([sent('Accounting-Record-Type'), sent('Accounting-Record-Number'), ended]).toEqual([
      [2, 3, 4],
      [0, 1, 2],
      ['refused'],
    ]);
  });

  test("Open, interim records follow the server's interval, the first a little early", async () => {
    const times: number[] = [];
    const { app, script, run, clock, sent } = await rig({
      interimInterval: 1000,
      interim: async () => times.push(clock.now()) && { 'Accounting-Sub-Session-Id': times.length },
    });
    script.push(result(OK, { 'Acct-Interim-Interval': 10 }));
    const session: any = await run(app.open(ACR));
    await clock.advance(30_000);
    await run(session.terminate());
    await clock.advance(30_000);
    expect([times, sent('Accounting-Sub-Session-Id')]).toEqual([
      [9500, 19_500, 29_500],
      [undefined, 1n, 2n, 3n, undefined],
    ]);
  });
});

test('records are kept while no server is there, and sent in order as soon as one is', async () => {
  const { app, net, pgw, service, hangUp, run, clock, requests, sent } = await rig({ interimInterval: 1000 });
  await hangUp();
  const session: any = await run(app.open(ACR));
  await clock.advance(20_000);
  await run(session.terminate());
  expect(app.buffered).toBe(22);
  await net.connect(pgw, service);
  expect([app.buffered, sent('Accounting-Record-Number')]).toEqual([0, [...Array(22).keys()]]);
  expect(requests.filter(({ header }) => header.isRetransmitted)).toEqual([]);
});

test('a stop hands over the records that are in the buffer, pending or waiting', async () => {
  const { app, pgw, script, run, clock, dropped, ended } = await rig();
  script.push(result(OUT_OF_SPACE), never);
  const session: any = await run(app.open(ACR));
  const outcomes = [track(session.update()), track(session.terminate())];
  await clock.advance();
  await run(pgw.stop({ drain: 0 }));
  expect(dropped).toEqual([0, 1, 2].map((number) => [number, 'stopped']));
  expect([outcomes.map(({ settled }) => settled), ended.length, app.buffered]).toEqual([[true, true], 1, 0]);
});
