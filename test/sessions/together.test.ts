import creditControl from 'diameter-actors/dictionaries/credit-control';
import nasreq from 'diameter-actors/dictionaries/nasreq';
import { authorizationClient, authorizationServer, creditControlClient } from 'diameter-actors/sessions';
import { expect, test } from 'vitest';
import { codeOf, FIRST, recording, remoteStore, sessionNetwork, startOcs } from './support.js';

test.each([['memory'], ['async']])(
  'a gateway and a server carry a session, with a store that is %s',
  async (kind) => {
    const net = sessionNetwork();
    const { app, ocs, calls, ended } = await startOcs(
      net,
      'ocs.example.net',
      kind === 'async' ? { store: remoteStore().store } : {},
    );
    const gateway = creditControlClient({ dictionary: creditControl });
    await net.connect(await net.start('pgw.example.com', gateway), ocs);
    const session = await net.run(gateway.open(FIRST));
    expect(session).toMatchObject({ granted: true, status: 'open' });
    expect(codeOf(await net.run(session.update()))).toBe(2001);
    expect(codeOf(await net.run(app.reauthorize(session.id)))).toBe(2002);
    expect(codeOf(await net.run(app.abort(session.id)))).toBe(2001);
    expect(calls).toEqual(['initial', 'update', 'update', 'termination']);
    expect([ended, session.reason, await app.count()]).toEqual([['aborted'], 'aborted', 0]);
    expect(net.logs).not.toContainEqual(expect.objectContaining({ level: 50 }));
  },
);

test('an access device and a server carry an authorization', async () => {
  const net = sessionNetwork();
  const { calls, ended, options } = recording(['initial', 'update', 'termination'], {});
  const server: any = authorizationServer({ dictionary: nasreq, ...options });
  const nas = authorizationClient({ dictionary: nasreq });
  await net.connect(await net.start('nas.example.com', nas), await net.start('aaa.example.net', server));
  const session = await net.run(nas.open({ 'Destination-Realm': 'example.net', 'Auth-Request-Type': 3 }));
  expect(codeOf(await net.run(server.reauthorize(session.id)))).toBe(2001);
  expect(codeOf(await net.run(session.terminate()))).toBe(2001);
  expect([calls, ended, session.reason]).toEqual([
    ['initial', 'update', 'termination'],
    ['terminated'],
    'terminated',
  ]);
});
