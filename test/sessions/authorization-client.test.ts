import { answerMessage, reply } from 'diameter-actors';
import nasreq from 'diameter-actors/dictionaries/nasreq';
import rx from 'diameter-actors/dictionaries/rx';
import { authorizationClient } from 'diameter-actors/sessions';
import { describe, expect, test } from 'vitest';
import { exactlyAfter, track } from '../support/async.js';
import { never } from '../support/network.js';
import { clientRig, codeOf, result } from './support.js';

const AAR = { 'Destination-Realm': 'example.net', 'Auth-Request-Type': 3, 'User-Name': 'alice' };
const STATELESS = { 'Auth-Session-State': 1 };

async function opened(given: any = {}, avps = {}) {
  const rig = await clientRig(authorizationClient, nasreq, given);
  rig.script.push(result(2001, avps));
  const session: any = await rig.run(rig.app.open(AAR));
  const names = () => rig.requests.map(({ name }) => name);
  return { ...rig, session, names };
}

describe('RFC 6733 8.1, client', () => {
  test.each(['ASR', 'RAR'])('Idle, an %s for an unknown session', async (name) => {
    const { run, push } = await opened();
    expect(codeOf(await run(push(name, 'none')))).toBe(5002);
  });

  test.each([
    ['a success', {}, 'open', true],
    ['a success with no state', STATELESS, 'stateless', true],
    ['a call for another round', result(1001), 'open', false],
    ['a failure', result(5003), 'idle', false],
  ])('Pending, %s', async (_, avps, status, granted) => {
    expect((await opened({}, avps)).session).toMatchObject({ status, granted });
  });

  test('Pending, a success that cannot be processed is followed by an STR', async () => {
    const { app, script, run, sent } = await clientRig(authorizationClient, nasreq);
    const avps = [
      { name: 'Result-Code', value: 2001 },
      { name: 'Origin-Host', value: 'ocs.example.net' },
    ];
    script.push(reply({ avps }));
    await expect(run(app.open(AAR))).rejects.toMatchObject({ code: 'failure' });
    expect([sent('Termination-Cause'), app.sessions()]).toEqual([[undefined, 3], []]);
  });

  test.each([
    ['a success', result(2001), 'open', []],
    ['a failure', result(5003), 'idle', ['refused']],
    ['a temporary error', answerMessage(3004), 'open', []],
  ])('Open, a request that gets %s', async (_, step, status, reasons) => {
    const { session, script, run, ended, sent } = await opened();
    script.push(step);
    await run(session.update());
    expect([session.status, session.granted, ended, sent('Destination-Host')]).toEqual([
      status,
      status === 'open',
      reasons,
      [undefined, 'ocs.example.net'],
    ]);
  });

  test.each([
    ['RAR', undefined, 2001, ['AAR', 'AAR'], []],
    ['RAR', result(5012), 5012, ['AAR'], ['refused']],
    ['ASR', undefined, 2001, ['AAR', 'STR'], ['aborted']],
    ['ASR', result(5012), 5012, ['AAR'], []],
  ])('Open, an %s to which the user says %j', async (name, refusal, code, requests, reasons) => {
    const { session, run, push, names, ended } = await opened(
      refusal && { reauthorize: () => refusal, aborted: () => refusal },
    );
    expect([codeOf(await run(push(name, session.id))), names(), ended]).toEqual([code, requests, reasons]);
  });

  test.each([
    ['Session-Timeout', { 'Session-Timeout': 5 }, 8, []],
    [
      'Authorization-Lifetime and Auth-Grace-Period',
      { 'Authorization-Lifetime': 3, 'Auth-Grace-Period': 2 },
      6,
      [3000],
    ],
  ])('Open, %s expires', async (_, avps, cause, renewals) => {
    const renewed: number[] = [];
    const { clock, ended, sent } = await opened({ renew: () => renewed.push(clock.now()) }, avps);
    await exactlyAfter(clock, 5000, () => ended.length > 0);
    expect([ended, sent('Termination-Cause'), renewed]).toEqual([['expired'], [undefined, cause], renewals]);
  });

  test('Discon, an ASR and then the STA; the STR has the Class of the answer', async () => {
    const { session, script, after, run, push, ended, requests } = await opened({}, { Class: ['gold'] });
    script.push(after(1000, result(2001)));
    const last = session.terminate();
    expect([codeOf(await run(push('ASR', session.id))), session.status]).toEqual([2001, 'discon']);
    await run(last);
    expect([ended, requests.length, String(requests[1].msg.Class), requests[1].msg['User-Name']]).toEqual([
      ['terminated'],
      2,
      'gold',
      'alice',
    ]);
  });

  test('Discon, no STA comes', async () => {
    const { session, script, run, ended } = await opened();
    script.push(never);
    await expect(run(session.terminate())).rejects.toMatchObject({ code: 'timeout' });
    expect(ended).toEqual(['terminated']);
  });

  test.each(['expired', 'terminated'])('stateless, a session that has %s sends no STR', async (reason) => {
    const { session, clock, ended, names } = await opened({}, { ...STATELESS, 'Session-Timeout': 5 });
    if (reason === 'terminated') track(session.terminate());
    await clock.advance(5000);
    expect([ended, names(), session.granted]).toEqual([[reason], ['AAR'], false]);
  });
});

test('a renewal that is sent as the lifetime ends is waited for, with no grace', async () => {
  const { session, script, after, clock } = await opened(
    { renew: (session: any) => session.update() },
    { 'Authorization-Lifetime': 3 },
  );
  script.push(after(500, result(2001)));
  await clock.advance(10_000);
  expect(session).toMatchObject({ status: 'open', granted: true });
});

test('on Rx an RAR is news, and asks for no request', async () => {
  const { app, run, push, requests } = await clientRig(authorizationClient, rx);
  const session: any = await run(app.open({ 'Destination-Realm': 'example.net' }));
  expect([codeOf(await run(push('RAR', session.id, { 'Specific-Action': [2] }))), requests.length]).toEqual([
    2001, 1,
  ]);
});
