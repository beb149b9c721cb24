import { memory } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, test } from 'vitest';
import { exactlyAfter, track } from '../support/async.js';
import { dialling } from '../support/local-service.js';
import { ccr, network } from '../support/network.js';
import { dialledBy, RawPeer } from '../support/raw-peer.js';

describe('services', () => {
  test('are listed and found by name while they run', async () => {
    const { diameter, service } = network();
    const [, b] = [await service('a.example.com'), await service('b.example.com')];
    await diameter.stopService('a');
    expect([diameter.services(), diameter.service('a')]).toEqual([['b'], undefined]);
    expect(diameter.service('b')).toBe(b);
  });

  test('cannot share a name, and an unknown one cannot be stopped', async () => {
    const { diameter, service } = network();
    await service('gateway.example.com');
    await expect(service('gateway.example.com')).rejects.toMatchObject({ code: 'already_started' });
    await expect(diameter.stopService('gatway')).rejects.toThrow(/No service "gatway" is running.*gateway/);
  });

  test('refuse work once stopped, and an old handle does not stop their successor', async () => {
    const { diameter, service, clock } = network();
    const old = await service('a.example.com');
    await old[Symbol.asyncDispose]();
    await service('a.example.com');
    for (const work of [
      () => old.call('cc', 'CCR', ccr()),
      () => old.waitForPeer(),
      () => old.addTransport({ connect: memory() }),
    ])
      await expect(work()).rejects.toMatchObject({ code: 'stopped' });
    await clock.run(old.stop());
    expect(diameter.services()).toEqual(['a']);
  });

  test('keep their transports through a stop, and a new start waits for that stop', async () => {
    const { diameter, service, local, raw, clock } = await dialling();
    track(local.stop());
    const started = track(service('local.example.com'));
    await exactlyAfter(clock, 1000, () => started.settled);
    expect([diameter.whichTransports(), raw.names()]).toEqual([[raw.transport], ['DPR', 'CER']]);
  });

  test('can be stopped before they have started', async () => {
    const { diameter, service, clock } = network();
    const starting = track(service('a.example.com'));
    await clock.run(diameter.stopService('a'));
    expect([starting.error.code, diameter.services()]).toEqual(['stopped', []]);
  });

  test('cannot be started on a node that has stopped, which can be stopped again', async () => {
    const { diameter, service } = network();
    await diameter[Symbol.asyncDispose]();
    await expect(service('a.example.com')).rejects.toMatchObject({ code: 'stopped' });
    await expect(diameter.addTransport('a', { connect: memory() })).rejects.toMatchObject({
      code: 'stopped',
    });
    await diameter.stop();
  });
});

describe('waitForPeer', () => {
  test.each([{ host: 'B.example.org' }, { realm: 'Example.ORG' }, { application: 'acct' }])(
    'waits for %j',
    async (wanted) => {
      const applications = { cc: { dictionary: creditControl }, acct: { dictionary: accounting } };
      const { local, clock } = await dialling({ service: { applications } });
      const waiting = track(local.waitForPeer(wanted));
      await dialledBy(local, clock, {}, 'a.example.net');
      expect(waiting.settled).toBe(false);
      const raw = new RawPeer(clock, 'b.example.org');
      await local.addTransport({ connect: raw.wire });
      await raw.accept({ 'Acct-Application-Id': [3] });
      expect(waiting.value.host).toBe('b.example.org');
    },
  );

  test('ends with its timeout, its signal or a stop', async () => {
    const { service, clock } = network();
    const local = await service('local.example.com');
    await local.addTransport({ connect: memory() });
    const controller = new AbortController();
    const [timed, aborted, endless] = [{ timeout: 70 }, { signal: controller.signal }, {}].map((options) =>
      track(local.waitForPeer(options)),
    );
    await exactlyAfter(clock, 70, () => timed.settled);
    expect(timed.error).toMatchObject({
      code: 'timeout',
      message: expect.stringContaining('Connection refused'),
    });
    controller.abort();
    await clock.advance(100_000);
    expect([aborted.error.code, endless.settled]).toEqual(['cancel', false]);
    await local.stop();
    expect(endless.error.code).toBe('cancel');
  });
});

test('a Session-Id has the form of RFC 6733 8.8, and never repeats', async () => {
  const { diameter, service } = network();
  const local = await service('local.example.com');
  const ids = [local.sessionId(), diameter.sessionId('local.example.com'), local.sessionId()];
  for (const id of ids) expect(id).toMatch(/^local\.example\.com;\d{1,10};\d{1,10}(;\w+)?$/);
  expect(new Set(ids).size).toBe(3);
});

test('originStateId is the start of the node, in seconds since the earliest Diameter Time', async () => {
  const { diameter, clock } = network();
  const expected = (clock.wallTime() - Date.parse('1968-01-20T03:14:08Z')) / 1000;
  await clock.advance(10_000);
  expect(diameter.originStateId()).toBe(expected);
});
