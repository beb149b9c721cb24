/** `recovery: 'quick'`, the default. The table test has `'paced'`. */
import { describe, expect, test } from 'vitest';
import { exactlyAfter, gate } from '../support/async.js';
import { eventsOf, transitions } from '../support/events.js';
import { dialling, listening, PACED, TW } from '../support/local-service.js';
import { cca, ccr, network } from '../support/network.js';
import { RawPeer } from '../support/raw-peer.js';

const resultOf = ({ msg }: any) => msg['Result-Code'];
const gaps = (times: number[]) => times.slice(1).map((time, index) => time - times[index]);

async function answerThreeDwrs(raw: RawPeer) {
  for (let count = 0; count < 3; count++) await raw.reply('DWR');
}

/** A peer that crashed and has dialled again, with the first DWR unread. */
async function returned(setup = {}) {
  const net = await listening(setup);
  const { raw } = net;
  await raw.dial();
  await raw.close();
  await raw.dial();
  return net;
}

describe('in REOPEN', () => {
  test('each DWA prompts the next DWR, and the requests that waited are then served in order', async () => {
    const { raw, state, clock } = await returned();
    await raw.send(raw.ccr({ 'CC-Request-Number': 1 }));
    await raw.reply('DWR');
    await raw.send(raw.ccr({ 'CC-Request-Number': 2 }));
    await raw.reply('DWR');
    const last = await raw.next('DWR');
    expect([state(), raw.names()]).toEqual(['reopen', []]);
    await raw.send(raw.answer(last), raw.ccr({ 'CC-Request-Number': 3 }));
    expect(raw.take().map(({ msg }) => msg['CC-Request-Number'])).toEqual([1, 2, 3]);
    expect([state(), clock.now()]).toEqual(['okay', 0]);
  });

  test('with overload: answer, those past maxUnanswered get 3004 and the rest wait', async () => {
    const { raw } = await returned({ service: { overload: 'answer', limits: { maxUnanswered: 2 } } });
    const dwr = await raw.next('DWR');
    await raw.send(raw.ccr(), raw.ccr(), raw.ccr());
    expect(raw.take().map(resultOf)).toEqual([3004]);
    await raw.send(raw.answer(dwr));
    await raw.reply('DWR');
    await raw.reply('DWR');
    expect(raw.take().map(resultOf)).toEqual([2001, 2001]);
  });

  test('more requests than the limit do not keep the DWAs behind them from being read', async () => {
    const { clock, server, service, connect, actors, diameter } = network();
    const ocs = await server(undefined, {}, { limits: { maxUnanswered: 2 } });
    const pgw = await service('pgw.example.com', {}, { watchdogConfig: { okay: 0 } });
    await connect(pgw, ocs);
    diameter.debug.kill(actors('transport', 'pgw')[0].id);
    const calls: Promise<any>[] = [];
    pgw.subscribe(({ type }) => {
      if (type === 'up') for (let count = 0; count < 50; count++) calls.push(pgw.call('cc', 'CCR', ccr()));
    });
    await clock.advance(500);
    expect((await clock.run(Promise.all(calls))).map(resultOf)).toEqual(Array(50).fill(2001));
    expect(transitions(ocs).slice(2)).toEqual(['initial>reopen', 'reopen>okay']);
  });

  test('a peer that answers no DWR is never served, and its requests do not hold up a stop', async () => {
    const { raw, clock, local } = await returned();
    await raw.send(raw.ccr());
    await exactlyAfter(clock, 2 * TW, () => !raw.connected);
    await clock.run(local.stop());
    expect([raw.names(), clock.now()]).toEqual([['DWR'], 2 * TW]);
  });
});

describe('a dialler', () => {
  test.each([0, 0.5, 0.999])('with chance %d tries within a second, then backs off to Tw', async (chance) => {
    const { raw, clock } = await dialling({ node: { random: () => chance } });
    raw.onDial = 'refuse';
    await raw.close();
    await clock.advance(20 * TW);
    const waits = gaps(raw.dials);
    expect(waits[0]).toBe(Math.floor(250 + 250 * chance));
    const growing = waits.slice(0, 10);
    expect(growing).toEqual([...new Set(growing)].sort((a, b) => a - b));
    for (const wait of waits.slice(14)) expect(Math.abs(wait - TW)).toBeLessThanOrEqual(2000);
  });

  test('backs off to connectTimer after a DPR that said REBOOTING', async () => {
    const { raw, clock } = await dialling({ transport: { connectTimer: 1000 } });
    await raw.ask(raw.request('DPR', { 'Disconnect-Cause': 0 }));
    raw.onDial = 'refuse';
    await raw.close();
    await clock.advance(4000);
    expect(gaps(raw.dials)).toEqual([375, 562, 843, 1000, 1000]);
  });

  test('starts its backoff afresh only once the peer has been OKAY', async () => {
    const { raw, clock } = await dialling();
    await raw.close();
    await clock.advance(375);
    await raw.accept();
    raw.take();
    await raw.close();
    await clock.advance(562);
    await raw.accept();
    await answerThreeDwrs(raw);
    await raw.close();
    await clock.advance(375);
    expect(gaps(raw.dials)).toEqual([375, 562, 375]);
  });

  test.each([1, 12])('with a pool of %i is back in use within a second', async (poolSize) => {
    const { clock, server, service, connect, actors, diameter } = network();
    const free = { restrictConnections: false };
    const [ocs, pgw] = [await server(undefined, {}, free), await service('pgw.example.com', {}, free)];
    await connect(pgw, ocs, { poolSize });
    for (const { id } of actors('transport', 'server')) diameter.debug.kill(id);
    await clock.advance(1000);
    expect(eventsOf(pgw, 'up')).toHaveLength(2 * poolSize);
  });
});

describe('a CER from a host that seems connected', () => {
  async function contested(setup = {}, at = 0) {
    const net = await listening(setup);
    await net.raw.dial();
    await net.clock.advance(at);
    const knock = async () => {
      const rival = new RawPeer(net.clock, net.raw.host, net.raw);
      await rival.open();
      await rival.send(rival.request('CER', rival.capabilities()));
      return rival;
    };
    return { ...net, knock };
  }

  test('is refused once the old connection answers a DWR', async () => {
    const { raw, knock, local, clock } = await contested();
    const rival = await knock();
    expect(rival.names()).toEqual([]);
    await raw.reply('DWR');
    expect([resultOf(await rival.next('CEA')), rival.connected]).toEqual([4003, false]);
    await clock.advance(10_000);
    expect(transitions(local)).toEqual(['initial>okay']);
  });

  test('is refused if the old connection sends anything else', async () => {
    const { raw, knock, clock } = await contested();
    const rival = await knock();
    await raw.send(raw.ccr());
    await clock.advance(3000);
    expect([resultOf(await rival.next('CEA')), raw.connected]).toEqual([4003, true]);
  });

  test('takes the place after three seconds of silence, by way of REOPEN', async () => {
    const { raw, knock, clock, local } = await contested();
    const rival = await knock();
    await exactlyAfter(clock, 3000, () => !raw.connected);
    expect(resultOf(await rival.next('CEA'))).toBe(2001);
    await answerThreeDwrs(rival);
    expect(resultOf(await rival.ask(rival.ccr()))).toBe(2001);
    expect(transitions(local)).toEqual(['initial>okay', 'okay>down', 'initial>reopen', 'reopen>okay']);
  });

  test('takes the place at once if the DWR brings a reset', async () => {
    const { raw, knock } = await contested();
    const rival = await knock();
    await raw.close(new Error('read ECONNRESET'));
    expect(resultOf(await rival.next('CEA'))).toBe(2001);
  });

  test('takes the place of a SUSPECT connection too', async () => {
    const { knock, clock, state } = await contested({}, 2 * TW);
    expect(state()).toBe('suspect');
    const rival = await knock();
    await clock.advance(3000);
    expect(resultOf(await rival.next('CEA'))).toBe(2001);
  });

  test('just before Tw does not make a live peer SUSPECT', async () => {
    const { raw, knock, clock, local } = await contested({}, TW - 1);
    await knock();
    await clock.advance(100);
    await raw.reply('DWR');
    expect(transitions(local)).toEqual(['initial>okay']);
  });

  test('is refused at once while another waits, and costs no second DWR', async () => {
    const { raw, knock } = await contested();
    await knock();
    expect([(await knock()).take().map(resultOf), raw.names()]).toEqual([[4003], ['DWR']]);
  });

  test('that gives up leaves its turn to the next', async () => {
    const { knock, clock } = await contested();
    await (await knock()).close();
    await clock.advance(1000);
    const second = await knock();
    await clock.advance(2000);
    expect(resultOf(await second.next('CEA'))).toBe(2001);
  });

  test('is refused at once when paced', async () => {
    const { raw, knock } = await contested({ service: PACED });
    expect([(await knock()).take().map(resultOf), raw.names()]).toEqual([[4003], []]);
  });

  test.each(['quick', 'paced'])('when %s, replaces a half-closed connection at once', async (recovery) => {
    const slow = gate();
    const handleRequest = { CCR: (request) => slow.promise.then(() => cca(request)) };
    const { raw, knock } = await contested({ service: { recovery }, application: { handleRequest } });
    await raw.send(raw.ccr());
    await raw.halfClose();
    expect([resultOf(await (await knock()).next('CEA')), raw.connected]).toEqual([2001, false]);
  });
});

describe('a peer that keeps flapping', () => {
  test('is dialled every Tw after its sixth loss, and quickly again once it has been steady', async () => {
    const { raw, clock } = await dialling({ transport: { watchdogConfig: { okay: 0, suspect: 0 } } });
    for (let count = 0; count < 5; count++) {
      await raw.close();
      await clock.advance(375);
      await raw.accept();
    }
    await raw.close();
    await clock.advance(TW - 100);
    expect(raw.connected).toBe(false);
    await clock.advance(100);
    await raw.accept();
    await clock.advance(120_000);
    await raw.close();
    await exactlyAfter(clock, 375, () => raw.connected);
  });

  test('gets a DWR every Tw from a listener, while other peers recover quickly', async () => {
    const { clock, raw: flapper } = await listening();
    for (let count = 0; count < 6; count++) {
      await flapper.dial();
      flapper.take();
      await flapper.close();
    }
    await flapper.dial();
    await flapper.reply('DWR');
    const other = new RawPeer(clock, 'other.example.net', flapper);
    await other.dial();
    await other.close();
    await other.dial();
    await answerThreeDwrs(other);
    expect(flapper.names()).toEqual([]);
    await clock.advance(TW);
    expect(flapper.names()).toEqual(['DWR']);
  });
});

describe('a listener remembers', () => {
  test('long names apart, though it keeps only a digest of each', async () => {
    const long = 'a'.repeat(30_000);
    const { raw: listener, clock } = await listening();
    const [lost, other] = ['x', 'y'].map((last) => new RawPeer(clock, long + last, listener));
    await lost.dial();
    await lost.close();
    await lost.dial();
    await other.dial();
    expect([lost.names(), other.names()]).toEqual([['DWR'], []]);
  });

  test('no more lost peers than maxConnections', async () => {
    const { raw, clock } = await listening({ transport: { limits: { maxConnections: 2 } } });
    const peers = ['a', 'b', 'c'].map((name) => new RawPeer(clock, `${name}.example.net`, raw));
    for (const peer of peers) {
      await peer.dial();
      await peer.close();
    }
    await peers[0].dial();
    await peers[1].dial();
    expect([peers[0].names(), peers[1].names()]).toEqual([[], ['DWR']]);
  });
});
