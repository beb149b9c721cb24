import { describe, expect, test } from 'vitest';
import { RawPeer } from '../support/raw-peer.js';
import { CAPACITY, cpuBound, loaded, p99, poolBound, refused, seeded, served } from './simulation.js';

const times = (factor: number, more = {}) => ({ perSecond: factor * CAPACITY, ...more });
const UPDATE = { 'CC-Request-Type': 2 };
const drmp = (value: number) => ({ AVP: [{ code: 301, data: Buffer.from([0, 0, 0, value]) }] });
const ofKind = (outcomes: any[], kind: number) => outcomes.filter((each) => each.kind === kind);
const warnings = (logs: any[]) =>
  logs.map((each) => JSON.stringify(each)).filter((each) => /over a second/.test(each));

describe.each([
  ['CPU', cpuBound],
  ['a pool', poolBound],
])('a handler that is short of %s', (_, work) => {
  test.each([2, 5])('serves its capacity promptly at %i times that, and recovers', async (factor) => {
    const { offer, clock, server } = await loaded(work);
    const before = await offer(1000, times(0.8));
    const onset = await offer(1000, times(factor));
    const during = await offer(2000, times(factor));
    expect(server.info('overload')).toMatchObject({ shedding: true });
    expect(server.info('overload').waitingTime).toBeGreaterThan(20);
    await offer(500, times(0.8));
    const after = await offer(1000, times(0.8));
    await clock.advance(500);
    expect([refused(before), refused(after)]).toEqual([[], []]);
    expect(served(during).length / (2 * CAPACITY)).toBeGreaterThan(0.95);
    expect(p99(onset)).toBeLessThan(500);
    expect(p99(during)).toBeLessThan(180);
    expect(p99(after)).toBeLessThan(100);
    expect(server.info('overload')).toMatchObject({ shedding: false, waitingTime: 0 });
  });

  test('is protected when the overload is there from the start', async () => {
    const { offer, clock } = await loaded(work);
    await offer(1000, times(5));
    const during = await offer(1000, times(5));
    await clock.advance(500);
    expect(served(during).length / CAPACITY).toBeGreaterThan(0.9);
    expect(p99(during)).toBeLessThan(200);
  });

  test('sheds a slight overload too', async () => {
    const { offer, clock } = await loaded(work);
    await offer(2000, times(1.2));
    const during = await offer(1000, times(1.2));
    await clock.advance(500);
    expect(p99(during)).toBeLessThan(250);
  });

  test('serves the whole of a burst that takes several times the target delay', async () => {
    const { offer, burst, clock } = await loaded(work);
    await offer(500, times(0.5));
    const all = [...burst(CAPACITY / 2), ...(await offer(1500, times(0.5)))];
    await clock.advance(500);
    expect(served(all)).toHaveLength(all.length);
  });

  test('by default sheds nothing, and warns once, naming the option', async () => {
    const { offer, clock, logs } = await loaded(work, { overload: undefined });
    await offer(1000, times(0.8));
    expect(warnings(logs)).toEqual([]);
    const all = await offer(1200, times(4));
    await clock.advance(5000);
    expect(served(all)).toHaveLength(all.length);
    expect(warnings(logs)).toEqual([expect.stringContaining("overload: 'shed'")]);
  });
});

test('a pool whose queries are slow is kept full', async () => {
  const { offer, clock } = await loaded((clock) => poolBound(clock, 100));
  await offer(1000, times(0.8));
  await offer(2000, times(2));
  const during = await offer(3000, times(2));
  await clock.advance(1000);
  expect(served(during).length / (3 * CAPACITY)).toBeGreaterThan(0.85);
  expect(p99(during)).toBeLessThan(400);
});

test('targetDelay sets how long requests wait', async () => {
  const { offer, clock } = await loaded(cpuBound, { shedding: { targetDelay: 20 } });
  await offer(300, times(2));
  const during = await offer(500, times(2));
  await clock.advance(100);
  expect(p99(during)).toBeLessThan(35);
});

test.each<[string, (random: () => number, now: number) => number]>([
  ['always takes 1.5 s', () => 1500],
  ['takes up to 2 s', (random) => 2000 * random()],
  ['has a long tail', (random) => -500 * Math.log(random())],
  ['takes from 0.5 to 1.5 s', (random) => 500 + 500 * (random() + random())],
  ['is slow for one request in three', (random) => (random() < 0.33 ? 1500 : 5)],
  ['suddenly becomes slower', (_, now) => (now < 1000 ? 10 : 600)],
])('a handler that %s at any load is not shed, even as the load rises', async (_, duration) => {
  const random = seeded();
  const { offer, clock } = await loaded((clock) => () => clock.sleep(duration(random, clock.now())));
  const all = [...(await offer(2500, { perSecond: 100 })), ...(await offer(2500, { perSecond: 400 }))];
  await clock.advance(6000);
  expect(served(all)).toHaveLength(all.length);
});

test('handlers that hang do not keep the places of later ones', async () => {
  let hangs = false;
  const { offer, clock } = await loaded((clock) => {
    const query = poolBound(clock);
    return () => (hangs ? new Promise(() => {}) : query());
  });
  await offer(1000, times(2));
  hangs = true;
  await offer(200, times(2));
  hangs = false;
  await offer(1200, times(0.5));
  const after = await offer(500, times(0.5));
  await clock.advance(200);
  expect(served(after)).toHaveLength(after.length);
});

describe('fairness', () => {
  test('among 700 flooders, a quiet peer is answered at once, and one that awaits each answer gets them all', async () => {
    const { offer, burst, clock } = await loaded(cpuBound, {}, 702);
    const flood = times(14, { peers: Array.from({ length: 700 }, (_, index) => index + 2), avps: UPDATE });
    await offer(1200, flood);
    const quiet = burst(1);
    const steady = burst(1, UPDATE, 1);
    const during = [];
    for (let step = 0; step < 30; step++) {
      during.push(...(await offer(50, flood)));
      if (steady.at(-1)!.answeredAt !== undefined) steady.push(...burst(1, UPDATE, 1));
    }
    await clock.advance(1200);
    expect(served(quiet)).toHaveLength(1);
    expect(p99(quiet)).toBeLessThan(250);
    expect(steady.length).toBeGreaterThan(2);
    expect(served(steady)).toHaveLength(steady.length);
    expect(served(during).length / (1.5 * CAPACITY)).toBeGreaterThan(0.9);
  });

  test('peers get equal shares, and one that wants less gets all it wants', async () => {
    const { offer, clock } = await loaded(cpuBound, {}, 3);
    const streams = [times(4), times(1, { peers: [1] }), times(0.1, { peers: [2] })];
    await offer(500, ...streams);
    const during = await offer(1500, ...streams);
    await clock.advance(500);
    expect(refused(ofKind(during, 2))).toEqual([]);
    expect(served(ofKind(during, 0)).length / served(ofKind(during, 1)).length).toBeCloseTo(1, 0.7);
  });
});

describe('what goes first', () => {
  const chooses = ({ msg }) => (msg['CC-Request-Number'] === 7 ? 0 : undefined);
  test.each<[string, object, object, object]>([
    ['a new session, before an update', {}, {}, UPDATE],
    ['a new session, before a termination', {}, {}, { 'CC-Request-Type': 3 }],
    ['a lower DRMP priority', { trustDrmp: ['P0.example.com'] }, UPDATE, drmp(2)],
    ['a new session, whatever DRMP an untrusted peer gives it', {}, drmp(0), UPDATE],
    [
      'what has no DRMP, if defaultPriority is low',
      { trustDrmp: true, defaultPriority: 15 },
      UPDATE,
      drmp(12),
    ],
    [
      'what the function ranks lower',
      { trustDrmp: true, priority: chooses },
      drmp(1),
      { 'CC-Request-Number': 7 },
    ],
  ])('%s', async (_, shedding, loser, winner) => {
    const { offer, clock } = await loaded(cpuBound, { shedding });
    const all = await offer(800, times(2, { avps: loser }), times(0.6, { avps: winner }));
    await clock.advance(300);
    expect(refused(ofKind(all, 1))).toEqual([]);
    expect(refused(ofKind(all, 0)).length).toBeGreaterThan(400);
  });

  test('a priority function that fails is logged, and its requests are served', async () => {
    const { burst, clock, logs } = await loaded(cpuBound, { shedding: { priority: () => 16 } });
    const all = burst(20);
    await clock.advance(100);
    expect(served(all)).toHaveLength(20);
    expect(JSON.stringify(logs)).toContain('shedding.priority');
  });
});

describe('with a full queue', () => {
  test('a DWR is answered, and the counts include what was shed', async () => {
    const { offer, clock, ends, base, server } = await loaded(cpuBound);
    const all = await offer(600, times(5));
    ends[0].parent.send({ type: 'diameter.recv', message: new RawPeer(clock).request('DWR') });
    await clock.advance(10);
    expect(base).toEqual([257, 280]);
    await clock.advance(300);
    const shed = refused(all).length;
    expect(server.info('overload').shed).toBe(shed);
    expect(server.info('statistics').find(({ commandCode }) => commandCode === 272)).toMatchObject({
      requestsReceived: all.length,
      resultsSent: { 2001: all.length - shed, 3004: shed },
    });
  });

  test('a stop answers every request, and leaves no timer', async () => {
    const { offer, clock, diameter } = await loaded(poolBound);
    const all = await offer(800, times(3));
    const began = clock.now();
    await clock.run(diameter.stop({ drain: 5000 }));
    expect(clock.now() - began).toBeLessThan(500);
    expect(served(all).length + refused(all).length).toBe(all.length);
    await clock.advance(200);
    expect(clock.pendingTimers).toBe(0);
  });

  test('a lost connection takes its requests with it, and the others are served', async () => {
    const { burst, clock, ends } = await loaded(cpuBound, {}, 2);
    const [lost, kept] = [burst(200), burst(100, {}, 1)];
    await clock.advance(20);
    ends[0].exit();
    await clock.advance(250);
    expect(served(lost).length).toBeLessThan(30);
    expect(served(kept)).toHaveLength(100);
  });
});
