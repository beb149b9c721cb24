import net from 'node:net';
import { createDiameter, memory, tcp } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, test } from 'vitest';
import { exactlyAfter, fail, track } from '../support/async.js';
import { dialling } from '../support/local-service.js';
import { ccr, identity, network } from '../support/network.js';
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

describe('addTransport', () => {
  test('before the service exists starts with it', async () => {
    const { diameter, service, clock } = network();
    const raw = new RawPeer(clock);
    const transport = await diameter.addTransport('late', { connect: raw.wire });
    await clock.advance(5);
    const late = await service('late.example.com');
    await raw.accept();
    expect(raw.dials).toEqual([5]);
    expect((await late.waitForPeer()).transport).toBe(transport);
  });

  test('rejects, and adds nothing, if it cannot listen', async () => {
    const { diameter, server, service } = network();
    const [{ wire }, second] = [await server(), await service('b.example.net')];
    await expect(second.addTransport({ listen: wire })).rejects.toMatchObject({ code: 'listen' });
    expect([diameter.whichTransports('b'), second.info('transport')]).toEqual([[], []]);
  });

  test('of a listener that cannot start fails the later startService', async () => {
    const { diameter, server, service } = network();
    await diameter.addTransport('b', { listen: (await server()).wire });
    await expect(service('b.example.net')).rejects.toMatchObject({ code: 'listen' });
    expect(diameter.services()).toEqual(['server']);
  });
});

describe('removeTransport', () => {
  async function three() {
    const { diameter, service } = network();
    const local = await service('local.example.com');
    const refs = [
      await local.addTransport({ listen: memory(), private: { site: 'north' } }),
      await local.addTransport({ connect: memory(), private: { site: 'north' }, connectTimer: 1000 }),
      await local.addTransport({ connect: memory(), private: { site: 'south' } }),
    ];
    return { diameter, local, refs };
  }

  test.each([
    ['true', () => true, [0, 1, 2]],
    ['false', () => false, []],
    ['a transport', (refs) => refs[1], [1]],
    ['a function', () => (ref) => ref.options.private.site === 'south', [2]],
    ['a type', () => ({ type: 'connect' }), [1, 2]],
    ['options', () => ({ private: { site: 'north' } }), [0, 1]],
    ['a type and options', () => ({ type: 'connect', private: { site: 'north' } }), [1]],
    ['a transport value', (refs) => ({ connect: refs[2].options.connect }), [2]],
  ])('takes %s', async (_, predicate, expected) => {
    const { diameter, local, refs } = await three();
    const ids = (list) => list.map(({ id }) => id);
    expect(ids(await local.removeTransport(predicate(refs)))).toEqual(
      expected.map((index) => refs[index].id),
    );
    const rest = ids(refs.filter((_ref, index) => !expected.includes(index)));
    expect(ids(diameter.whichTransports())).toEqual(rest);
    expect(ids(local.info('transport').map(({ transport }) => transport))).toEqual(rest);
  });

  test.each([
    [(ref) => ref.type === 'listen' || fail(), /boom/],
    [async () => false, /predicate cannot be async/],
    [undefined, /predicate must be a transport/],
    [{ privat: 1 }, /unknown option "privat".*private/],
  ])('removes nothing when its predicate is faulty (%#)', async (predicate, words) => {
    const { diameter, local } = await three();
    await expect(local.removeTransport(predicate)).rejects.toThrow(words);
    expect(diameter.whichTransports()).toHaveLength(3);
  });

  test('works while the service is stopped, and only on the service that it names', async () => {
    const { diameter, local } = await three();
    const other = await diameter.addTransport('other', { connect: memory() });
    await local.stop();
    expect(await diameter.removeTransport('local', true)).toHaveLength(3);
    expect(diameter.whichTransports()).toEqual([other]);
  });

  test('ends the dialling', async () => {
    const { raw, local, clock } = await dialling();
    await raw.close();
    await local.removeTransport(raw.transport);
    expect(clock.pendingTimers).toBe(0);
  });

  test("frees a listener's port by the time it resolves, even with a peer connected", async () => {
    const diameter = createDiameter();
    const applications = { cc: { dictionary: creditControl } };
    const [ocs, pgw] = await Promise.all(
      ['ocs', 'pgw'].map((name) =>
        diameter.startService(name, { capabilities: identity(`${name}.example`), applications }),
      ),
    );
    const listener = await ocs.addTransport({ listen: tcp({ host: '127.0.0.1', port: 0 }) });
    const address = { host: '127.0.0.1', port: listener.address!.port };
    await pgw.addTransport({ connect: tcp(address) });
    await ocs.waitForPeer();
    await ocs.removeTransport(listener);
    const server = net.createServer();
    await new Promise((resolve, reject) =>
      server.on('error', reject).listen(address, () => resolve(undefined)),
    );
    expect(server.listening).toBe(true);
    server.close();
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
