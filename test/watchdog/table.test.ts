/** One test for each row of the table in RFC 3539 appendix A, as a peer sees it with `recovery: 'paced'`. */
import { describe, expect, test } from 'vitest';
import { exactlyAfter, track } from '../support/async.js';
import { eventsOf, transitions } from '../support/events.js';
import { dialling, PACED, TW } from '../support/local-service.js';
import { ccr, network } from '../support/network.js';
import { RawPeer } from '../support/raw-peer.js';

const times = (packets: any[]) => packets.map(({ name, at }) => `${name}@${at}`);

async function initial(onDial: RawPeer['onDial']) {
  const net = network();
  const local = await net.service('local.example.com', {}, PACED);
  const raw = Object.assign(new RawPeer(net.clock), { onDial });
  await local.addTransport({ connect: raw.wire, connectTimer: 7000, strictCapx: false });
  return { ...net, local, raw, state: () => net.diameter.whichWatchdogs()[0]?.state };
}

/** At 2 Tw, with the DWR of Tw unanswered. */
async function suspect() {
  const net = await dialling({ service: PACED });
  await net.clock.advance(2 * TW);
  expect(net.state()).toBe('suspect');
  return { ...net, dwr: await net.raw.next('DWR') };
}

/** At 0. */
async function down() {
  const net = await dialling({ service: PACED, transport: { strictCapx: false } });
  await net.raw.close();
  expect(net.state()).toBe('down');
  return net;
}

/** At Tw, with the first DWR unread. */
async function reopen() {
  const net = await down();
  await net.clock.advance(TW);
  await net.raw.accept();
  expect(net.state()).toBe('reopen');
  return net;
}

const strayDwa = (raw: RawPeer) => raw.answer({ name: 'DWR', msg: {}, header: { applicationId: 0 } });

describe('INITIAL', () => {
  test.each(['DWA', 'non-DWA'])('a %s is thrown away', async (kind) => {
    const { raw, state, local } = await initial('connect');
    await raw.next('CER');
    await raw.send(kind === 'DWA' ? strayDwa(raw) : raw.request('DWR'));
    expect([state(), raw.connected, raw.names(), transitions(local)]).toEqual(['initial', true, [], []]);
  });

  test('the timer attempts to open, every connectTimer', async () => {
    const { raw, clock, state, local } = await initial('refuse');
    await clock.advance(21_000);
    expect(raw.dials).toEqual([0, 7000, 14_000, 21_000]);
    expect(eventsOf(local, 'reconnect')).toHaveLength(3);
    expect(state()).toBe('initial');
  });

  test('a connection leads to OKAY, and sets the timer to Tw', async () => {
    const { raw, clock, local } = await initial('connect');
    await clock.advance(500);
    await raw.accept();
    await clock.advance(TW);
    expect(transitions(local)).toEqual(['initial>okay']);
    expect(times(raw.take())).toEqual([`DWR@${500 + TW}`]);
  });
});

describe('OKAY', () => {
  test('the timer sends a DWR when none is pending', async () => {
    const { raw, clock, state } = await dialling({ service: PACED });
    await clock.advance(TW);
    expect([times(raw.take()), state()]).toEqual([[`DWR@${TW}`], 'okay']);
  });

  test('a DWA clears Pending and restarts the timer', async () => {
    const { raw, clock, state } = await dialling({ service: PACED });
    await clock.advance(TW + 700);
    await raw.reply('DWR');
    await clock.advance(TW);
    expect([times(raw.take()), state()]).toEqual([[`DWR@${2 * TW + 700}`], 'okay']);
  });

  test.each(['CCR', 'DWR'])('a %s restarts the timer', async (name) => {
    const { raw, clock } = await dialling({ service: PACED });
    await clock.advance(12_345);
    await raw.ask(name === 'CCR' ? raw.ccr() : raw.request('DWR'));
    await clock.advance(TW);
    expect(times(raw.take())).toEqual([`DWR@${12_345 + TW}`]);
  });

  test('a non-DWA leaves Pending set', async () => {
    const { raw, clock, state } = await dialling({ service: PACED });
    await clock.advance(TW + 1000);
    await raw.next('DWR');
    await raw.ask(raw.ccr());
    await exactlyAfter(clock, TW, () => state() === 'suspect');
    expect(raw.names()).toEqual([]);
  });

  test('what we send does not restart the timer', async () => {
    const { raw, clock, local } = await dialling({ service: PACED });
    await clock.advance(TW - 1000);
    track(local.call('cc', 'CCR', ccr()));
    await clock.advance(1000);
    expect(raw.names()).toEqual(['CCR', 'DWR']);
  });

  test('the timer with a DWR pending fails over, and leads to SUSPECT', async () => {
    const { raw, clock, local, state } = await dialling({ service: PACED });
    const call = track(local.call('cc', 'CCR', ccr(), { timeout: 10 * TW }));
    await exactlyAfter(clock, 2 * TW, () => state() === 'suspect');
    expect([call.error.code, raw.connected, raw.names()]).toEqual(['failover', true, ['CCR', 'DWR']]);
    await expect(local.call('cc', 'CCR', ccr())).rejects.toMatchObject({ code: 'no_connection' });
  });

  test('a lost connection fails over, leads to DOWN and restarts the timer', async () => {
    const { raw, clock, local } = await dialling({ service: PACED });
    await clock.advance(1000);
    const call = track(local.call('cc', 'CCR', ccr()));
    await raw.close();
    expect([call.error.code, transitions(local)]).toEqual(['failover', ['initial>okay', 'okay>down']]);
    await exactlyAfter(clock, TW, () => raw.dials.length === 2);
  });
});

describe('SUSPECT', () => {
  test('a DWA fails back, clears Pending and restarts the timer', async () => {
    const { raw, clock, local, dwr, state } = await suspect();
    await clock.advance(100);
    await raw.send(raw.answer(dwr));
    const [first, second] = eventsOf(local, 'up');
    expect(second.peer).toBe(first.peer);
    expect([first.packet.name, second.packet]).toEqual(['CEA', undefined]);
    await clock.advance(TW);
    expect([times(raw.take()), state()]).toEqual([[`DWR@${3 * TW + 100}`], 'okay']);
  });

  test('a non-DWA fails back and is served, with Pending still set', async () => {
    const { raw, clock, state } = await suspect();
    await clock.advance(100);
    expect((await raw.ask(raw.ccr())).name).toBe('CCA');
    expect(state()).toBe('okay');
    await exactlyAfter(clock, TW, () => state() === 'suspect');
    expect(raw.names()).toEqual([]);
  });

  test('the timer closes the connection, leads to DOWN and restarts the timer', async () => {
    const { raw, clock, state, local } = await suspect();
    await exactlyAfter(clock, TW, () => !raw.connected);
    expect([state(), raw.names(), eventsOf(local, 'down').length]).toEqual(['down', [], 1]);
    await exactlyAfter(clock, TW, () => raw.dials.length === 2);
  });

  test('a lost connection leads to DOWN and restarts the timer', async () => {
    const { raw, clock, local } = await suspect();
    await clock.advance(100);
    await raw.close();
    expect(transitions(local).at(-1)).toBe('suspect>down');
    await exactlyAfter(clock, TW, () => raw.dials.length === 2);
  });
});

describe('DOWN', () => {
  test.each(['DWA', 'non-DWA'])('a %s is thrown away', async (kind) => {
    const { raw, clock, state } = await down();
    await clock.advance(TW);
    await raw.next('CER');
    await raw.send(kind === 'DWA' ? strayDwa(raw) : raw.ccr());
    expect([state(), raw.names()]).toEqual(['down', []]);
  });

  test('the timer attempts to open, every Tw', async () => {
    const { raw, clock, state } = await dialling({ service: PACED, transport: { connectTimer: 1000 } });
    raw.onDial = 'refuse';
    await raw.close();
    await clock.advance(3 * TW);
    expect([raw.dials, state()]).toEqual([[0, TW, 2 * TW, 3 * TW], 'down']);
  });

  test('a connection sends a DWR at once and leads to REOPEN, where calls are not sent', async () => {
    const { raw, local } = await reopen();
    expect(times(raw.take())).toEqual([`DWR@${TW}`]);
    expect(eventsOf(local, 'up')).toHaveLength(1);
    await expect(local.call('cc', 'CCR', ccr())).rejects.toThrow(/1 reopen/);
  });
});

describe('REOPEN', () => {
  test('a DWA leaves the timer running, and the timer then sends the next DWR', async () => {
    const { raw, clock, state } = await reopen();
    await clock.advance(900);
    await raw.reply('DWR');
    await clock.advance(TW);
    expect([times(raw.take()), state()]).toEqual([[`DWR@${2 * TW}`], 'reopen']);
  });

  test('the third DWA fails back, and what follows it in the same read is served', async () => {
    const { raw, clock, state, local } = await reopen();
    for (const _ of [1, 2]) {
      await raw.reply('DWR');
      await clock.advance(TW);
    }
    expect(state()).toBe('reopen');
    await raw.send(raw.answer(await raw.next('DWR')), raw.ccr());
    expect([state(), raw.names()]).toEqual(['okay', ['CCA']]);
    const [first, second] = eventsOf(local, 'up');
    expect(second.peer).not.toBe(first.peer);
    expect(second.packet.name).toBe('CEA');
  });

  test('a non-DWA is thrown away, and leaves the timer running', async () => {
    const { raw, clock, state } = await reopen();
    await raw.reply('DWR');
    await clock.advance(900);
    await raw.send(raw.ccr());
    await clock.advance(TW);
    expect([times(raw.take()), state()]).toEqual([[`DWR@${2 * TW}`], 'reopen']);
  });

  test('the log says why a request got no answer', async () => {
    const { raw, logs } = await reopen();
    await raw.send(raw.ccr());
    expect(logs.at(-1)).toMatchObject({
      msg: 'A message was thrown away in REOPEN',
      why: expect.stringContaining('must first answer 3 DWRs'),
    });
  });

  test('what was thrown away does not count as traffic once it is OKAY', async () => {
    const { raw, clock } = await reopen();
    for (const _ of [1, 2]) {
      await raw.reply('DWR');
      await clock.advance(TW);
    }
    await clock.advance(900);
    await raw.send(raw.ccr());
    await raw.reply('DWR');
    await clock.advance(TW);
    expect(times(raw.take())).toEqual([`DWR@${4 * TW}`]);
  });

  test('a DWR and a DPR are still answered', async () => {
    const { raw } = await reopen();
    raw.take();
    await raw.send(raw.request('DWR'), raw.request('DPR', { 'Disconnect-Cause': 0 }));
    expect(raw.names()).toEqual(['DWA', 'DPA']);
  });

  test('the timer with a DWR pending starts the count again from -1', async () => {
    const { raw, clock, state } = await reopen();
    await raw.reply('DWR');
    await clock.advance(2 * TW);
    const states = [];
    for (const _ of [1, 2, 3, 4]) {
      await raw.reply('DWR');
      states.push(state());
      await clock.advance(TW);
    }
    expect(states).toEqual(['reopen', 'reopen', 'reopen', 'okay']);
  });

  test('a second timeout with a DWR pending closes the connection, and leads to DOWN', async () => {
    const { raw, clock, local } = await reopen();
    await exactlyAfter(clock, 2 * TW, () => !raw.connected);
    expect([raw.names(), transitions(local).at(-1)]).toEqual([['DWR'], 'reopen>down']);
    await exactlyAfter(clock, TW, () => raw.dials.length === 3);
  });

  test('a lost connection leads to DOWN, with no down event, and restarts the timer', async () => {
    const { raw, clock, local } = await reopen();
    await clock.advance(100);
    await raw.close();
    expect([transitions(local).at(-1), eventsOf(local, 'down').length]).toEqual(['reopen>down', 1]);
    await exactlyAfter(clock, TW, () => raw.dials.length === 3);
  });
});
