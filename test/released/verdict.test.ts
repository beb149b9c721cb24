import { expect, test } from 'vitest';
import { broken, needlesslyListed, notRestored, restorable } from './verdict.js';

const results = [
  { name: 'test/a > passes', errors: [] },
  { name: 'test/a > fails', errors: ['boom'] },
  { name: 'test/a > pries', errors: ['boom'], internal: 'actors/x.js' },
];
const listing = (titles: string[], restore?: object) => ({ reason: 'why', restore, tests: { a: titles } });

test('a failure is a break unless it is listed, or its test uses an internal', () => {
  expect(broken(results, [])).toEqual(['test/a > fails\nboom']);
  expect(broken(results, [listing(['fails'])])).toEqual([]);
});

test('a listed test must exist and fail', () => {
  expect(needlesslyListed(results, [listing(['fails', 'passes', 'gone'])])).toEqual([
    'test/a > passes: it needs no excuse',
    'test/a > gone: there is no such test',
  ]);
});

test('a test gets the options of all its reasons, unless one of them is a corrected result', () => {
  const list = [listing(['x', 'y'], { drain: 0 }), listing(['x'], { recovery: 'paced' }), listing(['y'])];
  expect(restorable(list)).toEqual({ 'test/a > x': { drain: 0, recovery: 'paced' } });
});

test('a test with options must run and pass', () => {
  expect(notRestored(results, restorable([listing(['passes', 'fails', 'gone'], {})]))).toEqual([
    'test/a > fails\nboom',
    'test/a > gone: it did not run',
  ]);
});
