import { VirtualClock } from 'diameter-actors/testing';
import { describe, expect, test } from 'vitest';
import { exactlyAfter, fail } from '../support/async.js';
import { eventsOf, transitions } from '../support/events.js';
import { dialling, listening, PACED, TW } from '../support/local-service.js';
import { identity } from '../support/network.js';
import { RawPeer } from '../support/raw-peer.js';

describe('watchdogTimer', () => {
  test('sets TwInit', async () => {
    const { raw, clock } = await dialling({ transport: { watchdogTimer: 6000 } });
    await exactlyAfter(clock, 6000, () => raw.names().includes('DWR'));
  });

  test('gets up to two seconds of jitter either way, drawn anew each time', async () => {
    let chance = 0;
    const { raw, clock } = await dialling({ node: { random: () => chance } });
    for (const [tw, next] of [
      [TW - 2000, 0.999_999],
      [TW + 2000, 0.25],
      [TW - 1000, 0],
    ]) {
      await clock.advance(tw);
      chance = next;
      expect((await raw.reply('DWR')).at).toBe(clock.now());
    }
  });

  test.each([
    [0.52, TW],
    [0.53, TW + 100],
  ])('of an idle peer expires on a tenth of a second (chance %d)', async (chance, tw) => {
    const { raw, clock } = await dialling({ node: { random: () => chance } });
    await exactlyAfter(clock, tw, () => raw.names().includes('DWR'));
  });

  test('counts from when it is set, however long the thread was held just before', async () => {
    let held = 0;
    const clock = new (class extends VirtualClock {
      override now = () => super.now() + held;
    })();
    let hold = 0;
    const watchdogTimer = () => {
      held += hold;
      hold = 0;
      return TW;
    };
    const { raw, state } = await dialling({ node: { clock }, transport: { watchdogTimer } });
    hold = TW;
    await clock.advance(TW);
    expect([raw.names(), state()]).toEqual([['DWR'], 'okay']);
    await exactlyAfter(clock, TW, () => state() === 'suspect');
  });

  test('as a function gives each Tw as it is', async () => {
    let tw = 100;
    const { raw, clock } = await dialling({
      node: { random: () => 0 },
      transport: { watchdogTimer: () => tw },
    });
    await clock.advance(100);
    tw = 250;
    expect((await raw.reply('DWR')).at).toBe(100);
    await exactlyAfter(clock, 250, () => raw.names().includes('DWR'));
  });

  test.each([fail, () => 0, () => Number.NaN, () => '5'])(
    'falls back to 30 s when it fails (%#)',
    async (timer) => {
      const { raw, clock, logs } = await dialling({ transport: { watchdogTimer: timer } });
      await exactlyAfter(clock, 30_000, () => raw.names().includes('DWR'));
      expect(logs[0]).toMatchObject({ msg: 'A callback failed', callback: 'watchdogTimer' });
    },
  );

  test('sends no DWR while traffic keeps coming', async () => {
    const { raw, clock } = await dialling();
    for (let count = 0; count < 10; count++) {
      await clock.advance(TW - 1);
      expect((await raw.ask(raw.ccr())).name).toBe('CCA');
    }
  });
});

describe('watchdogConfig', () => {
  test('suspect counts the timeouts before SUSPECT', async () => {
    const { clock, state, raw } = await dialling({ transport: { watchdogConfig: { suspect: 3 } } });
    await exactlyAfter(clock, 4 * TW, () => state() === 'suspect');
    expect(raw.names()).toEqual(['DWR']);
  });

  test('suspect: 0 stays OKAY', async () => {
    const { clock, local } = await dialling({ transport: { watchdogConfig: { suspect: 0 } } });
    await clock.advance(20 * TW);
    expect(transitions(local)).toEqual(['initial>okay']);
  });

  test.each([
    [0, 'okay', []],
    [1, 'reopen', ['DWR']],
  ])('okay: %i counts the DWAs that end REOPEN', async (okay, first, dwrs) => {
    const { clock, raw, state } = await dialling({ service: PACED, transport: { watchdogConfig: { okay } } });
    await raw.close();
    await clock.advance(TW);
    await raw.accept();
    expect(state()).toBe(first);
    for (const name of dwrs) await raw.reply(name);
    expect([state(), raw.names()]).toEqual(['okay', []]);
  });
});

describe('DWR and DWA', () => {
  test.each([
    [77, 77],
    [0, undefined],
    [undefined, undefined],
  ])('carry a configured Origin-State-Id of %s as %s', async (given, sent) => {
    const capabilities = { ...identity('local.example.com'), 'Origin-State-Id': given };
    const { raw, clock } = await dialling({ service: { capabilities } });
    const dwa = await raw.ask(raw.request('DWR', {}, { hopByHopId: 0x9000000a }));
    await clock.advance(TW);
    const dwr = await raw.next('DWR');
    expect(dwa).toMatchObject({
      name: 'DWA',
      header: { hopByHopId: 0x9000000a },
      msg: { 'Result-Code': 2001 },
    });
    expect([dwa.msg['Origin-State-Id'], dwr.msg['Origin-State-Id']]).toEqual([sent, sent]);
  });

  test('a faulty DWR gets its error, and the connection stays', async () => {
    const { raw, state } = await dialling();
    const dwa = await raw.ask(raw.request('DWR', { 'Origin-Realm': undefined }));
    expect([dwa.name, dwa.msg['Result-Code'], state()]).toEqual(['DWA', 5005, 'okay']);
  });

  test('a DWA with a foreign Hop-by-Hop is discarded', async () => {
    const { raw, clock, state } = await dialling();
    await clock.advance(TW + 1000);
    await raw.reply('DWR', {}, { hopByHopId: 1 });
    await exactlyAfter(clock, TW - 1000, () => state() === 'suspect');
  });
});

describe('a listener', () => {
  test('runs a watchdog for each connection, which ends with it', async () => {
    const { raw, clock, local, diameter } = await listening();
    await raw.dial();
    await exactlyAfter(clock, 3 * TW, () => !raw.connected);
    expect(transitions(local)).toEqual(['initial>okay', 'okay>suspect', 'suspect>down']);
    expect([diameter.whichWatchdogs(), eventsOf(local, 'reconnect')]).toEqual([[], []]);
  });

  test.each([
    [undefined, 59_999, 'reopen'],
    [undefined, 60_000, 'okay'],
    [5000, 4999, 'reopen'],
    [5000, 5000, 'okay'],
  ])(
    'with connectTimer %s takes a peer that is back after %i ms to %s',
    async (connectTimer, away, expected) => {
      const { raw, clock, state } = await listening({ transport: { connectTimer } });
      await raw.dial();
      await raw.close();
      await clock.advance(away);
      await raw.dial({ 'Origin-Host': 'RAW.example.net' });
      expect(state()).toBe(expected);
    },
  );

  test('does not put one peer through REOPEN for the failure of another', async () => {
    const { raw, clock, state } = await listening();
    await raw.dial();
    await raw.close();
    await new RawPeer(clock, 'other.example.net', raw).dial();
    expect(state()).toBe('okay');
  });

  test('has no REOPEN when connections are not restricted, since it cannot tell which one is back', async () => {
    const { raw, state } = await listening({ service: { restrictConnections: false } });
    await raw.dial();
    await raw.close();
    await raw.dial();
    expect(state()).toBe('okay');
  });
});
