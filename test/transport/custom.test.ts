import { defineTransport, discard, memory, reply } from 'diameter-actors';
import { expect, test, vi } from 'vitest';
import { fail } from '../support/async.js';
import { closedReasons, eventTypes } from '../support/events.js';
import { cca, ccr, flatten, network, never } from '../support/network.js';
import { ccrBytes, cerBytes, resultIn } from './bare-peer.js';

const saying =
  (...events: unknown[]) =>
  (self) => {
    for (const event of events) self.parent.send(event);
    return () => {};
  };
const CONNECTED = { type: 'diameter.connected' };
const connectedThen = (handle: unknown) => (self) => {
  self.parent.send(CONNECTED);
  return handle;
};
const guarding = (listener: unknown) => (self) => {
  self.guard(listener)();
  return () => {};
};

const faults: [string, any, RegExp][] = [
  ['throws as it starts', fail, /boom/],
  ['is an async function', async () => fail(), /must return the function/],
  ['returns rubbish', () => 7, /must return the function/],
  ['never connects', () => () => {}, /did not connect in time/],
  ['throws in a guarded listener', guarding(fail), /boom/],
  ['rejects in a guarded listener', guarding(async () => fail()), /boom/],
  ['sends nothing as an event', saying(undefined), /type of a transport's event/],
  ['sends a message meant for the peer actor', saying(CONNECTED, { type: 'peer.admit' }), /"peer.admit"/],
  ['passes on a string', saying(CONNECTED, { type: 'diameter.recv', message: 'CER' }), /needs a Buffer/],
  ['passes on a message too soon', saying({ type: 'diameter.recv', message: cerBytes() }), /must follow/],
  ['has a name for an address', saying({ ...CONNECTED, localAddresses: ['here'] }), /localAddresses\[0\]/],
  ['makes up a certificate', saying({ ...CONNECTED, certificate: {} }), /X509Certificate/],
  [
    'has a backlog of NaN',
    saying(CONNECTED, { type: 'diameter.backlog', bytes: Number.NaN }),
    /bytes must be/,
  ],
];

test.each([
  ...faults,
  ['throws at a command', connectedThen(fail), /boom/],
  ['rejects at a command', connectedThen(async () => fail()), /boom/],
  ['hangs at a command', connectedThen(never), /No CEA came/],
])('a dialler that %s is tried again, and harms no other connection', async (_, start, why) => {
  const { clock, server, service, connect, diameter } = network();
  const pgw = await service('pgw.example.com');
  await connect(pgw, await server());
  const dial = vi.fn(start);
  await pgw.addTransport({
    connect: defineTransport({ name: 'odd', connect: dial }),
    connectTimer: 10,
    capxTimeout: 50,
  });
  await clock.advance(2000);

  expect(dial.mock.calls.length).toBeGreaterThan(20);
  expect(closedReasons(pgw)[0].message).toMatch(why);
  expect(eventTypes(pgw)).not.toContain('down');
  expect(flatten(diameter.debug.tree()).filter(({ restarts }) => restarts > 0)).toEqual([]);
  expect((await pgw.call('cc', 'CCR', ccr())).msg['Result-Code']).toBe(2001);
});

/** A listener whose context the test holds. */
async function listenOn(service: any) {
  const contexts: any[] = [];
  const close = vi.fn();
  const listen = (context) => {
    contexts.push(context);
    return { address: { address: 'here' }, close };
  };
  await service.addTransport({ listen: defineTransport({ name: 'odd', listen }) });
  return { contexts, close };
}

test.each(faults)('an accepted connection that %s harms no other', async (_, start, why) => {
  const { clock, server, service, connect, actors } = network();
  const ocs = await server();
  const pgw = await service('pgw.example.com');
  await connect(pgw, ocs);
  const { contexts } = await listenOn(ocs);
  for (let count = 0; count < 30; count++) contexts[0].accept(start);
  await clock.advance(10_000);

  const reasons = closedReasons(ocs).map(({ message }) => message);
  expect(reasons).toEqual(Array(30).fill(expect.stringMatching(why)));
  expect(actors('transport', 'server')).toHaveLength(1);
  expect((await pgw.call('cc', 'CCR', ccr())).msg['Result-Code']).toBe(2001);
});

test.each([
  ['throws', fail, /Cannot listen on odd: boom/],
  ['rejects', async () => fail(), /Cannot listen on odd: boom/],
  ['returns rubbish', () => 7, /must return \{ close \}/],
])('a listen that %s rejects addTransport', async (_, listen: any, message) => {
  const ocs = await network().server();
  await expect(ocs.addTransport({ listen: defineTransport({ name: 'odd', listen }) })).rejects.toMatchObject({
    code: 'listen',
    message: expect.stringMatching(message),
  });
});

test('a listener that fails is closed, and opened again where it was', async () => {
  const { clock, service } = network();
  const { contexts, close } = await listenOn(await service('ocs.example.net'));
  contexts[0].fail(new Error('Lost'));
  await clock.advance(1000);
  expect(close).toHaveBeenCalledOnce();
  expect(contexts.map(({ previous }) => previous)).toEqual([undefined, { address: 'here' }]);
});

test('transportData comes back with the answer, and diameter.ack brings a send for every request', async () => {
  const { clock, server } = network();
  const CCR = (request) =>
    ({ a: cca(request), b: discard(), c: reply(cca(request), { transportData: 'own' }) })[
      request.transportData as string
    ];
  const ocs = await server('ocs.example.net', { handleRequest: { CCR } });
  const { contexts } = await listenOn(ocs);
  const sent: any[] = [];
  contexts[0].accept((self) => {
    self.parent.send({ ...CONNECTED, localAddresses: ['192.0.2.1', '192.0.2.2'] });
    self.parent.send({ type: 'diameter.ack' });
    self.parent.send({ type: 'diameter.recv', message: cerBytes(), transportData: 'cer' });
    for (const [id, transportData] of ['a', 'b', 'c'].entries())
      self.parent.send({ type: 'diameter.recv', message: ccrBytes(id), transportData });
    return ({ type, message, transportData }) => {
      if (type === 'diameter.send') sent.push([transportData, message && resultIn(message)]);
    };
  });
  await clock.advance();
  expect(sent).toEqual([
    ['cer', 2001],
    ['a', 2001],
    ['b', false],
    ['own', 2001],
  ]);
  expect(ocs.info().connections[0].peer.local['Host-IP-Address']).toEqual(['192.0.2.1', '192.0.2.2']);
});

test('a definition with no name, or with nothing to call, is refused', () => {
  expect(() => defineTransport({ connect: fail } as any)).toThrow(/needs a name/);
  expect(() => defineTransport({ name: 'idle' })).toThrow(/connect or listen/);
});

test('the memory transport takes a name, and nothing else', () => {
  expect(memory({ name: 'gx link' }).name).toBe('gx link');
  expect(() => memory({ port: 1 } as any)).toThrow('memory has an unknown option "port"');
});
