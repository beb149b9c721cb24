import dns from 'node:dns';
import { memory, tcp } from 'diameter-actors';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { exactlyAfter } from '../support/async.js';
import { closedReasons, eventsOf, transitions } from '../support/events.js';
import { dialling, PACED, TW } from '../support/local-service.js';
import { ccr, network } from '../support/network.js';
import { RawPeer } from '../support/raw-peer.js';

async function dial(ways: RawPeer['onDial'][], options: (raws: RawPeer[]) => object, serviceOptions = {}) {
  const net = network();
  const local = await net.service('local.example.com', {}, serviceOptions);
  const raws = ways.map((onDial) => Object.assign(new RawPeer(net.clock), { onDial }));
  await local.addTransport({ connect: raws.map(({ wire }) => wire), ...options(raws) });
  return { ...net, local, raws };
}

test('connectTimer defaults to 30 s for a dialler', async () => {
  const { raws, clock } = await dial(['refuse'], () => ({}));
  await clock.advance(60_000);
  expect(raws[0].dials).toEqual([0, 30_000, 60_000]);
});

test('no second attempt starts while one is under way', async () => {
  const { raws, clock } = await dial(['hang'], () => ({ connectTimer: 3000 }));
  await clock.advance(12_000);
  expect(raws[0].dials).toEqual([0, 12_000]);
});

test('a server that is absent, then closes, then resets is dialled again each time, with the same CER', async () => {
  const { raws, clock, local } = await dial(
    ['refuse'],
    () => ({ capabilities: { 'Product-Name': 'mine' } }),
    PACED,
  );
  const [raw] = raws;
  raw.onDial = 'connect';
  const cers = [];
  for (const cause of [undefined, new Error('read ECONNRESET'), undefined]) {
    await clock.advance(TW);
    cers.push((await raw.accept()).msg);
    raw.take();
    await raw.close(cause);
    if (cause) expect(local.info('transport')[0].lastError).toBe('read ECONNRESET');
  }
  expect(cers[0]['Product-Name']).toBe('mine');
  expect(cers).toEqual([cers[0], cers[0], cers[0]]);
});

test('each attempt over TCP looks the name up afresh', async () => {
  const lookup = vi.spyOn(dns, 'lookup').mockImplementation((_name, _options, done: any) => {
    setImmediate(done, new Error('No such name'));
  });
  onTestFinished(() => lookup.mockRestore());
  const { clock, service } = network();
  const local = await service('local.example.com');
  await local.addTransport({ connect: tcp({ host: 'localhost', port: 1 }), connectTimer: 1000 });
  for (const attempts of [1, 2, 3]) {
    await vi.waitFor(() => expect(closedReasons(local)).toHaveLength(attempts));
    expect(lookup).toHaveBeenCalledTimes(attempts);
    await clock.advance(1000);
  }
  expect(closedReasons(local)[0].message).toContain('No such name');
});

test('a connection still passes through REOPEN after a CER in between has failed', async () => {
  const { raw, clock, local } = await dialling({ service: PACED });
  await raw.close();
  await clock.advance(TW);
  await raw.accept({ 'Result-Code': 5012 });
  await clock.advance(TW);
  await raw.accept();
  expect(transitions(local)).toEqual(['initial>okay', 'okay>down', 'down>reopen']);
});

test('two paced services that lose their connection both pass through REOPEN, and carry calls again', async () => {
  const { clock, server, service, connect, actors, diameter } = network();
  const [ocs, pgw] = [await server(undefined, {}, PACED), await service('pgw.example.com', {}, PACED)];
  await connect(pgw, ocs);
  diameter.debug.kill(actors('transport', 'pgw')[0].id);
  await exactlyAfter(clock, 3 * TW, () => eventsOf(pgw, 'up').length === 2);
  expect(transitions(pgw).slice(1)).toEqual(['okay>down', 'down>reopen', 'reopen>okay']);
  expect(transitions(ocs).slice(1)).toEqual(['okay>down', 'initial>reopen', 'reopen>okay']);
  expect((await pgw.call('cc', 'CCR', ccr())).msg['Result-Code']).toBe(2001);
});

describe('fallback transports', () => {
  test('are tried in order, until one connects', async () => {
    const { raws, local } = await dial(['refuse', 'connect', 'connect'], () => ({}));
    await raws[1].accept();
    expect(raws.map(({ dials }) => dials)).toEqual([[0], [0], []]);
    expect([eventsOf(local, 'up').length, closedReasons(local)]).toEqual([1, []]);
  });

  test('each get their timeout, which defaults to capxTimeout', async () => {
    const { raws, clock, local } = await dial(['hang', 'hang', 'hang'], ([a, b, c]) => ({
      connect: [{ transport: a.wire, timeout: 500 }, b.wire, { transport: c.wire, timeout: 100 }],
      capxTimeout: 2000,
    }));
    await exactlyAfter(clock, 2600, () => closedReasons(local).length === 1);
    expect(raws.map(({ dials }) => dials)).toEqual([[0], [500], [2500]]);
    expect(closedReasons(local)[0]).toMatchObject({
      type: 'transport',
      message: 'The transport did not connect in time',
    });
  });

  test('may have no time limit', async () => {
    const { raws, clock } = await dial(['hang', 'connect'], ([a, b]) => ({
      connect: [{ transport: a.wire, timeout: Number.POSITIVE_INFINITY }, b.wire],
    }));
    await clock.advance(600_000);
    expect(raws.map(({ dials }) => dials)).toEqual([[0], []]);
  });

  test('are not tried after a failed exchange, and the next attempt starts from the first', async () => {
    const { raws, clock } = await dial(['refuse', 'connect', 'connect'], () => ({ connectTimer: 1000 }));
    await raws[1].accept({ 'Result-Code': 5010 });
    await clock.advance(1000);
    expect(raws.map(({ dials }) => dials)).toEqual([[0, 1000], [0, 1000], []]);
  });

  test('of a listener are tried until one listens', async () => {
    const { server, service, connect } = network();
    const [taken, second, pgw] = [
      await server(),
      await service('b.example.net'),
      await service('c.example.com'),
    ];
    const wire = memory();
    await second.addTransport({ listen: [taken.wire, wire] });
    await connect(pgw, { wire });
    expect((await pgw.waitForPeer()).host).toBe('b.example.net');
  });
});

describe('poolSize', () => {
  test.each([
    [undefined, 1],
    [3, 3],
  ])('of %s keeps %i connections', async (poolSize, count) => {
    const { server, service, connect } = network();
    const free = { restrictConnections: false };
    const [ocs, pgw] = [
      await server('ocs.example.net', {}, free),
      await service('pgw.example.com', {}, free),
    ];
    await connect(pgw, ocs, { poolSize });
    expect([pgw.info('connections').length, ocs.info('connections').length]).toEqual([count, count]);
  });

  test('does not bound the connections of a listener', async () => {
    const { server, service, connect } = network();
    const ocs = await server('ocs.example.net', {}, {}, { poolSize: 1 });
    for (const host of ['a.example.com', 'b.example.com']) await connect(await service(host), ocs);
    expect(ocs.info('connections')).toHaveLength(2);
  });
});
