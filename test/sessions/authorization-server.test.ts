import nasreq from 'diameter-actors/dictionaries/nasreq';
import rx from 'diameter-actors/dictionaries/rx';
import { authorizationServer } from 'diameter-actors/sessions';
import { describe, expect, test } from 'vitest';
import { exactlyAfter, gate, track } from '../support/async.js';
import { never } from '../support/network.js';
import { codeOf, ID, plainClient, recording, result, sessionNetwork } from './support.js';

async function rig(given: any = {}, dictionary: any = nasreq) {
  const net = sessionNetwork();
  const { calls, ended, options } = recording(['initial', 'update', 'termination'], given);
  const app: any = authorizationServer({ dictionary, ...options });
  const client = await plainClient(net, 'pgw.example.com', dictionary);
  await net.connect(client.service, await net.start('aaa.example.net', app));
  const send = async (name: string, more: any, header = {}) =>
    codeOf(
      await net.run(
        client.service.call('app', {
          name,
          header,
          msg: { 'Session-Id': ID, 'Destination-Realm': 'example.net', ...more },
        }),
      ),
    );
  const aar = (more = {}, header = {}) =>
    send('AAR', dictionary === nasreq ? { 'Auth-Request-Type': 3, ...more } : more, header);
  const str = () => send('STR', { 'Termination-Cause': 1 });
  const status = async () => (await app.find(ID))?.status ?? 'idle';
  return { ...net, ...client, app, calls, ended, aar, str, status };
}

async function opened(given: any = {}) {
  const started = await rig(given);
  await started.aar();
  return started;
}

describe('RFC 6733 8.1, server', () => {
  test.each([
    ['authorized', result(2001), 'open'],
    ['not authorized', result(5003), 'idle'],
    ['authorized with no state', result(2001, { 'Auth-Session-State': 1 }), 'idle'],
  ])('Idle, a request that is %s', async (_, answer, to) => {
    const { aar, status, ended } = await rig({ initial: () => answer });
    expect([await aar(), await status(), ended]).toEqual([answer['Result-Code'], to, []]);
  });

  test.each([
    [2001, 'open', []],
    [5003, 'idle', ['refused']],
  ])('Open, a request answered with %i', async (code, to, reasons) => {
    const { aar, status, ended } = await opened({ update: () => result(code) });
    expect([await aar(), await status(), ended]).toEqual([code, to, reasons]);
  });

  test.each([
    [2001, 'open', []],
    [5012, 'idle', ['refused']],
    [3004, 'open', []],
  ])('Open, an RAR; Pending, an RAA with %i', async (code, to, reasons) => {
    const { app, control, clock, run, status, ended } = await opened();
    const held = gate();
    control.respond = () => held.promise;
    const answer = app.reauthorize(ID);
    await clock.advance();
    expect(await status()).toBe('pending');
    held.open(result(code));
    expect([codeOf(await run(answer)), await status(), ended]).toEqual([code, to, reasons]);
  });

  test.each([
    [
      'Authorization-Lifetime and Auth-Grace-Period',
      { 'Authorization-Lifetime': 3, 'Auth-Grace-Period': 2, 'Session-Timeout': 9 },
      5000,
    ],
    ['Session-Timeout', { 'Session-Timeout': 4 }, 4000],
    [
      'idleTimeout, if they are unlimited',
      { 'Authorization-Lifetime': 0xffffffff, 'Session-Timeout': 0 },
      7000,
    ],
  ])('Open, the session expires after %s', async (_, avps, delay) => {
    const { clock, ended } = await opened({ idleTimeout: 7000, initial: () => result(2001, avps) });
    await exactlyAfter(clock, delay, () => ended.length > 0);
    expect(ended).toEqual(['expired']);
  });

  test('Open, an ASR; Discon, a failure to send it; Discon, an ASA; and the STR that follows', async () => {
    const { app, control, clock, run, status, ended, pushed, str } = await opened();
    const answers = [result(3004), result(3004), result(2001)];
    control.respond = () => answers.shift();
    expect([codeOf(await run(app.abort(ID))), await status()]).toEqual([3004, 'discon']);
    await exactlyAfter(clock, 10_000, () => ended.length > 0);
    expect([pushed.length, await str(), ended]).toEqual([3, 2001, ['aborted']]);
  });

  test('Discon, a client that is never reached is given up after abortTimeout', async () => {
    const { app, service, run, clock, ended } = await opened();
    await run(service.stop());
    await expect(run(app.abort(ID))).rejects.toMatchObject({ code: 'no_connection' });
    await exactlyAfter(clock, 30_000, () => ended.length > 0);
  });

  test.each([
    ['open', undefined, 'terminated'],
    ['pending', 'reauthorize', 'terminated'],
    ['discon', 'abort', 'aborted'],
  ])(
    'an STR ends a session that is %s, and an answer after that changes nothing',
    async (from, method, reason) => {
      const { app, control, clock, status, str, ended, calls } = await opened();
      const held = gate();
      control.respond = () => held.promise;
      if (method) track(app[method](ID));
      await clock.advance();
      expect([await status(), await str()]).toEqual([from, 2001]);
      held.open(result(2001));
      await clock.advance();
      expect([ended, calls.at(-1), await str()]).toEqual([[reason], 'termination', 5002]);
    },
  );
});

test('the request that an RAR asks for may overtake the RAA', async () => {
  const { app, control, clock, aar, status } = await opened();
  control.respond = never;
  track(app.reauthorize(ID));
  await clock.advance();
  expect([await aar(), await status()]).toEqual([2001, 'open']);
});

test('a copy is known by its End-to-End Identifier', async () => {
  const { aar, calls } = await rig();
  for (const endToEndId of [7, 7, 3, 3, 7]) await aar({}, { endToEndId });
  expect(calls).toEqual(['initial', 'update']);
});

test('on Rx, an update of an unknown session gets 5002, and RAR and ASR have their own AVPs', async () => {
  const refusal = { 'Experimental-Result': { 'Vendor-Id': 10415, 'Experimental-Result-Code': 5063 } };
  const { app, aar, run, pushed, ended, status } = await rig(
    { endOnRefusal: false, update: () => refusal },
    rx,
  );
  expect([await aar({ 'Rx-Request-Type': 1 }), await aar(), await aar(), await status()]).toEqual([
    5002,
    2001,
    undefined,
    'open',
  ]);
  await run(app.reauthorize(ID, { 'Specific-Action': [2] }));
  await run(app.abort(ID, { 'Abort-Cause': 0 }));
  expect([pushed.map(({ name }) => name), ended]).toEqual([['RAR', 'ASR'], ['aborted']]);
});
