import { expect, test } from 'vitest';
import { report, simulate } from './simulate.js';

test('sixty troubled networks keep every guarantee, and between them meet every outcome', async () => {
  const outcomes = new Set();
  for (let seed = 1; seed <= 60; seed++) {
    const world = await simulate(seed);
    expect(world.violations, report(seed, world)).toEqual([]);
    for (const { outcome } of world.calls) outcomes.add(outcome);
    for (const { endings } of world.sessions.lives) outcomes.add(endings[0]?.reason);
  }
  const expected = [
    2001,
    3002,
    3004,
    3006,
    5012,
    'no_connection',
    'encode',
    'timeout',
    'failover',
    'cancel',
    'failure',
    'stopped',
    'terminated',
    'expired',
    'aborted',
  ];
  expect([...outcomes]).toEqual(expect.arrayContaining(expected));
}, 300_000);

test("an RAR that ends while its sessions' actor restarts is not logged as a failure of the store", async () => {
  expect((await simulate(18_262)).violations).toEqual([]);
});

test('a seed replays exactly', async () => {
  const { history } = await simulate(7);
  expect((await simulate(7)).history).toEqual(history);
  expect((await simulate(8)).history).not.toEqual(history);
});
