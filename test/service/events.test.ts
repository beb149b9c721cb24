import { expect, test } from 'vitest';
import { drain, fail, track } from '../support/async.js';
import { eventTypes } from '../support/events.js';
import { dialling, TW } from '../support/local-service.js';
import { network } from '../support/network.js';
import { dialledBy } from '../support/raw-peer.js';

const typesIn = async (events: AsyncIterable<any>) => (await drain(events).done).map(({ type }) => type);

test('events tell the whole life of a connection, between start and stop', async () => {
  const { local, raw, clock } = await dialling({ service: { recovery: 'paced' } });
  const peer = await local.waitForPeer();
  await raw.close();
  raw.onDial = 'refuse';
  await clock.advance(TW);
  await local.stop();
  await clock.advance(10 * TW);
  const common = { service: 'local', transport: raw.transport };
  expect(local.seen).toEqual([
    { type: 'start', service: 'local' },
    { type: 'watchdog', ...common, peer, from: 'initial', to: 'okay' },
    { type: 'up', ...common, peer, packet: expect.objectContaining({ name: 'CEA' }) },
    { type: 'watchdog', ...common, peer, from: 'okay', to: 'down' },
    { type: 'down', ...common, peer },
    { type: 'reconnect', ...common },
    { type: 'closed', ...common, reason: expect.objectContaining({ type: 'transport', expected: 'CEA' }) },
    { type: 'stop', service: 'local' },
  ]);
});

test('a listener hears each event once, until it is unsubscribed in any of three ways', async () => {
  const { diameter, local, raw } = await dialling();
  const heard: string[] = [];
  const [a, b, c, kept] = ['a', 'b', 'c', 'kept'].map(
    (name) => (event) => heard.push(`${name} ${event.type}`),
  );
  const undo = local.subscribe(a);
  for (const listener of [b, c, kept, kept]) diameter.subscribe('local', listener);
  undo();
  local.unsubscribe(b);
  diameter.unsubscribe('local', c);
  await raw.close();
  expect(heard).toEqual(['kept watchdog', 'kept down']);
});

test('a subscription is to one name, and outlasts the service', async () => {
  const { diameter, service } = network();
  const heard: string[] = [];
  diameter.subscribe('a', (event) => heard.push(`${event.service} ${event.type}`));
  await service('b.example.com');
  await (await service('a.example.com')).stop();
  await service('a.example.com');
  expect(heard).toEqual(['a start', 'a stop', 'a start']);
});

test.each([fail, async () => fail()])(
  'a listener that fails is logged, and the next still hears (%#)',
  async (bad) => {
    const { diameter, service, logs } = network();
    diameter.subscribe('a', bad);
    const { seen } = await service('a.example.com');
    expect([seen.length, logs]).toMatchObject([
      1,
      [{ msg: 'An event listener failed', err: { message: 'boom' } }],
    ]);
  },
);

test('a listener may stop the service', async () => {
  const { service, clock } = network();
  const local = await service('local.example.com');
  local.subscribe(({ type }) => type === 'up' && local.stop());
  const raw = await dialledBy(local, clock);
  await raw.reply('DPR');
  expect(eventTypes(local)).toEqual(['start', 'watchdog', 'up', 'watchdog', 'down', 'stop']);
});

test('for await gives the events from then on, and ends with stop', async () => {
  const { diameter, service, clock } = network();
  const early = typesIn(diameter.events('local'));
  const local = await service('local.example.com');
  const unread = local.events();
  await dialledBy(local, clock);
  await clock.run(local.stop());
  const rest = ['watchdog', 'up', 'watchdog', 'down', 'stop'];
  expect([await early, await typesIn(unread), await typesIn(local.events())]).toEqual([
    ['start', ...rest],
    rest,
    [],
  ]);
});

test('for await ends when its signal aborts, or the node stops without that service', async () => {
  const { diameter, clock } = network();
  const controller = new AbortController();
  const [aborted, orphan] = [{ signal: controller.signal }, {}].map((each) =>
    track(typesIn(diameter.events('x', each))),
  );
  controller.abort();
  await clock.advance();
  expect([aborted.value, orphan.settled]).toEqual([[], false]);
  await clock.run(diameter.stop());
  expect(orphan.value).toEqual([]);
});
