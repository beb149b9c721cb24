import { createDiameter, tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { expect, test } from 'vitest';
import { eventTypes } from '../support/events.js';
import { cca, ccr, flatten, identity, network, never } from '../support/network.js';

test.each(['127.0.0.1', '::1'])('a client calls a server over TCP on %s', async (host) => {
  const diameter = createDiameter();
  const ocs = await diameter.startService('ocs', {
    capabilities: identity('ocs.example.net'),
    applications: { cc: { dictionary: creditControl, handleRequest: { CCR: (request) => cca(request) } } },
  });
  const { address } = await ocs.addTransport({ listen: tcp({ host, port: 0 }) });
  const pgw = await diameter.startService('pgw', {
    capabilities: identity('pgw.example.com'),
    applications: { cc: { dictionary: creditControl } },
  });
  await pgw.addTransport({ connect: tcp({ host, port: address!.port }) });
  const peer = await pgw.waitForPeer({ timeout: 5000 });
  const sessionId = pgw.sessionId();
  const answer = await pgw.call('cc', 'CCR', ccr({ 'Session-Id': sessionId }));
  await diameter.stop();

  expect(peer.remote['Host-IP-Address']).toEqual([host]);
  expect(answer.msg).toMatchObject({
    'Session-Id': sessionId,
    'Result-Code': 2001,
    'Origin-Host': 'ocs.example.net',
    'Auth-Application-Id': 4,
  });
});

test('the tree has an actor for each part of a connection, and a stop leaves no actor or timer', async () => {
  const { clock, diameter, server, service, connect, logs } = network();
  const ocs = await server('ocs.example.net', { handleRequest: { CCR: never } });
  const pgw = await service('pgw.example.com');
  await connect(pgw, ocs);
  const call = pgw.call('cc', 'CCR', ccr()).catch((error) => error.code);
  await clock.advance();

  const kinds = (name) =>
    flatten(diameter.debug.tree().children.find((each) => each.name === name)).map(({ kind }) => kind);
  const connection = ['supervisor', 'watchdog', 'peer', 'transport'];
  expect(kinds('service:ocs')).toEqual(['supervisor', 'service', 'supervisor', ...connection, 'handler']);
  expect(kinds('service:pgw')).toEqual(['supervisor', 'service', 'supervisor', 'request', ...connection]);

  await clock.run(diameter.stop());
  expect(await call).toBe('cancel');
  expect(diameter.debug.tree().children).toEqual([]);
  expect(clock.pendingTimers).toBe(0);
  expect(logs).toEqual([]);
  expect(eventTypes(pgw)).toEqual(['start', 'watchdog', 'up', 'watchdog', 'down', 'stop']);
});
