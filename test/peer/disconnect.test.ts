import base from 'diameter-actors/dictionaries/base';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import { describe, expect, test, vi } from 'vitest';
import { exactlyAfter, fail, gate, track } from '../support/async.js';
import { eventsOf, transitions } from '../support/events.js';
import { dialling, diallingMany, listening, PACED, TW } from '../support/local-service.js';
import { cca, ccr, never } from '../support/network.js';

const [REBOOTING, BUSY, GO_AWAY] = [0, 1, 2];
const dpr = (raw: any, cause = REBOOTING) => raw.request('DPR', { 'Disconnect-Cause': cause });

describe('when we disconnect', () => {
  test.each([
    ['transport', GO_AWAY, ({ local }) => local.removeTransport(true)],
    ['service', REBOOTING, ({ local }) => local.stop()],
    ['application', REBOOTING, ({ diameter }) => diameter.stop()],
  ])(
    'for the %s, a DPR with cause %i goes, and its DPA closes the connection',
    async (reason, cause, stop) => {
      const disconnectCb = vi.fn(() => 'dpr');
      const net = await dialling({ transport: { disconnectCb } });
      const { raw, local, logs } = net;
      const stopped = track(stop(net));
      const request = await raw.next('DPR');
      expect([request.msg['Disconnect-Cause'], raw.connected, stopped.settled]).toEqual([cause, true, false]);
      await raw.send(raw.answer(request));
      expect([raw.connected, stopped.settled, logs]).toEqual([false, true, []]);
      expect(disconnectCb.mock.calls).toEqual([
        [eventsOf(local, 'down')[0].peer, { service: 'local', reason }],
      ]);
    },
  );

  test.each([
    [{}, 1000],
    [{ dpaTimeout: 2500 }, 2500],
    [{ dpaTimeout: 2500, disconnectCb: () => ({ timeout: 40 }) }, 40],
  ])(
    'with %j, the DPA is awaited for %i ms, and one with a foreign Hop-by-Hop is discarded',
    async (transport, wait) => {
      const { raw, clock, local } = await dialling({ transport });
      const stopped = track(local.stop());
      await raw.reply('DPR', {}, { hopByHopId: 1 });
      await exactlyAfter(clock, wait, () => !raw.connected);
      expect(stopped.settled).toBe(true);
    },
  );

  test('with drain 0 the DPR goes at once: no new call goes, while what is in flight still passes', async () => {
    const { raw, local } = await dialling({ service: { drain: 0 } });
    const call = track(local.call('cc', 'CCR', ccr()));
    const request = await raw.next('CCR');
    track(local.removeTransport(true));
    await raw.next('DPR');
    await expect(local.call('cc', 'CCR', ccr())).rejects.toMatchObject({ code: 'no_connection' });
    await raw.send(raw.answer(request), raw.ccr());
    expect([call.value.name, raw.names()]).toEqual(['CCA', ['CCA']]);
  });

  test('a DPR that crosses ours is answered', async () => {
    const { raw, local } = await dialling();
    const stopped = track(local.stop());
    const ours = await raw.next('DPR');
    expect((await raw.ask(dpr(raw))).name).toBe('DPA');
    await raw.send(raw.answer(ours));
    expect(stopped.settled).toBe(true);
  });

  test('a connection that is not OKAY is closed without a DPR', async () => {
    const disconnectCb = vi.fn();
    const { raw, clock, local } = await dialling({ transport: { disconnectCb } });
    await clock.advance(2 * TW);
    await local.stop();
    expect([raw.connected, raw.names(), disconnectCb.mock.calls]).toEqual([false, ['DWR'], []]);
    expect(transitions(local).at(-1)).toBe('suspect>down');
  });
});

describe('disconnectCb', () => {
  const causesSent = async (disconnectCb: unknown) => {
    const { raw, clock, local, logs } = await dialling({ transport: { disconnectCb } });
    await clock.run(local.removeTransport(true));
    return { causes: raw.take().map(({ msg }) => msg['Disconnect-Cause']), logs, took: clock.now() };
  };

  test.each([
    ['close', []],
    ['ignore', [GO_AWAY]],
    [{}, [GO_AWAY]],
    [{ cause: 'rebooting' }, [REBOOTING]],
    [{ cause: 'busy' }, [BUSY]],
    [{ cause: 0 }, [REBOOTING]],
  ])('that returns %j sends causes %j', async (decision, causes) => {
    expect(await causesSent(() => decision)).toMatchObject({ causes, logs: [] });
    expect(await causesSent(async () => decision)).toMatchObject({ causes, logs: [] });
  });

  test("may be a list, asked in order until one does not say 'ignore'", async () => {
    const { causes, logs } = await causesSent([() => 'ignore', () => ({ cause: 'busy' }), fail]);
    expect([causes, logs]).toEqual([[BUSY], []]);
  });

  test.each([fail, async () => fail(), () => ({ cause: 7 })])(
    'that fails is passed over (%#)',
    async (callback) => {
      const { causes, logs } = await causesSent([callback, () => ({ cause: 'busy' })]);
      expect(causes).toEqual([BUSY]);
      expect(logs).toMatchObject([{ msg: 'A callback failed', callback: 'disconnectCb' }]);
    },
  );

  test('that hangs holds a stop for five seconds', async () => {
    expect(await causesSent(never)).toMatchObject({ causes: [], took: 5000 });
  });
});

describe('when the peer sends a DPR', () => {
  test('with drain 0 it gets a DPA at once, no requests pass either way, and answers still do', async () => {
    const slow = gate();
    const handleRequest = { CCR: (request) => slow.promise.then(() => cca(request)) };
    const { raw, local, clock } = await dialling({ application: { handleRequest }, service: { drain: 0 } });
    const call = track(local.call('cc', 'CCR', ccr()));
    const request = await raw.next('CCR');
    await raw.send(raw.ccr());
    expect(await raw.ask(dpr(raw))).toMatchObject({ name: 'DPA', msg: { 'Result-Code': 2001 } });
    await expect(local.call('cc', 'CCR', ccr())).rejects.toThrow(/Disconnect-Cause 0/);
    await raw.send(raw.ccr(), raw.answer(request));
    slow.open();
    await clock.advance();
    expect([call.value.name, raw.names()]).toEqual(['CCA', ['CCA']]);
  });

  test.each([
    [undefined, 5000],
    [300, 300],
  ])('and never closes, dprTimeout %s closes after %i ms', async (dprTimeout, wait) => {
    const { raw, clock, local } = await dialling({ transport: { dprTimeout } });
    await raw.ask(dpr(raw));
    await exactlyAfter(clock, wait, () => !raw.connected);
    expect(eventsOf(local, 'down')).toHaveLength(1);
  });

  test.each([
    [REBOOTING, {}, 375],
    [REBOOTING, PACED, 30_000],
    [REBOOTING, { ...PACED, connectTimer: 2000 }, 2000],
    [BUSY, {}, 300_000],
    [GO_AWAY, { connectTimer: 2000 }, 20_000],
    [GO_AWAY, { stayAwayTimer: 77_000 }, 77_000],
  ])('with cause %i and options %j, we dial after %i ms and skip REOPEN', async (cause, transport, wait) => {
    const { raw, clock, local, logs } = await dialling({ transport });
    await raw.ask(dpr(raw, cause));
    await raw.close();
    await exactlyAfter(clock, wait, () => raw.dials.length === 2);
    await raw.accept();
    expect([transitions(local), logs]).toEqual([['initial>okay', 'okay>down', 'initial>okay'], []]);
  });

  test('to a listener, its next connection skips REOPEN', async () => {
    const { raw, state } = await listening();
    await raw.dial();
    await raw.ask(dpr(raw));
    await raw.close();
    await raw.dial();
    expect(state()).toBe('okay');
  });

  const withAvp = (code: number, data: Buffer) => ({
    'Disconnect-Cause': REBOOTING,
    AVP: [{ code, isMandatory: true, data }],
  });

  test.each([
    ['no cause', {}],
    ['no Origin-Realm', { 'Disconnect-Cause': REBOOTING, 'Origin-Realm': undefined }],
    ['two causes', withAvp(273, Buffer.alloc(4))],
    ['a cause of the wrong length', { AVP: [{ code: 273, isMandatory: true, data: Buffer.alloc(2) }] }],
    ['an unknown cause', { AVP: [{ code: 273, isMandatory: true, data: Buffer.from([0, 0, 0, 9]) }] }],
    ['an unknown AVP with the M bit', withAvp(99_999, Buffer.alloc(4))],
  ])('with %s, it gets 2001 all the same and the connection ends', async (_fault, msg) => {
    const { raw, clock } = await listening();
    await raw.dial();
    expect(await raw.ask(raw.request('DPR', msg))).toMatchObject({
      name: 'DPA',
      msg: { 'Result-Code': 2001 },
    });
    await raw.send(raw.ccr());
    await exactlyAfter(clock, 5000, () => !raw.connected);
    expect(raw.names()).toEqual([]);
  });

  test('a stop sends no DPR of its own, and does not wait', async () => {
    const { raw, local } = await dialling();
    await raw.ask(dpr(raw));
    await local.stop();
    expect([raw.connected, raw.names()]).toEqual([false, []]);
  });
});

describe('sent with call,', () => {
  const service = { applications: { common: { dictionary: base }, cc: { dictionary: creditControl } } };
  const hosts = ['a.example.net', 'b.example.net'];

  test('a DPR resolves with the DPA, closes that connection, and is followed by a fresh dial', async () => {
    const { raws, peers, local, clock } = await diallingMany(hosts, { service });
    const call = track(local.call('common', 'DPR', { 'Disconnect-Cause': BUSY }, { peer: peers[1] }));
    await expect(local.call('cc', 'CCR', ccr(), { peer: peers[1] })).rejects.toMatchObject({
      code: 'no_connection',
    });
    await raws[1].reply('DPR');
    expect([call.value.name, ...raws.map(({ connected }) => connected)]).toEqual(['DPA', true, false]);
    await exactlyAfter(clock, 30_000, () => raws[1].dials.length === 2);
  });

  test('a DPR closes the connection after dpaTimeout, and never goes to another peer', async () => {
    const { raws, local, clock } = await diallingMany(hosts, { service });
    const call = track(local.call('common', 'DPR', { 'Disconnect-Cause': BUSY }));
    await exactlyAfter(clock, 1000, () => !raws[0].connected);
    expect([raws[1].names(), call.error?.code]).toEqual([[], 'failover']);
  });

  test('a DWR is answered to the caller, and never goes to another peer', async () => {
    const { raws, peers, local } = await diallingMany(hosts, { service });
    const answered = track(local.call('common', 'DWR', {}, { peer: peers }));
    await raws[0].reply('DWR');
    const lost = track(local.call('common', 'DWR', {}, { peer: peers }));
    await raws[0].close();
    expect([answered.value.name, raws[1].names(), lost.error?.code]).toEqual(['DWA', [], 'failover']);
  });
});
