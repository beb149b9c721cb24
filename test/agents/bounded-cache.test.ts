import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { BoundedCache } from '../../src/routing/bounded-cache.js';

beforeEach(() => void vi.useFakeTimers({ now: 0 }));
afterEach(() => void vi.useRealTimers());

const clock = { now: () => Date.now() };

test.each([
  ['in the order of their expiry', [5000, 9000]],
  ['in another order', [9000, 5000]],
])('entries added %s are let go when they expire, though nobody uses the cache', (_, times) => {
  const cache = new BoundedCache(10, 1000);
  for (const expiresAt of times) cache.add({ key: `${expiresAt}`, expiresAt, bytes: 1 }, clock);
  const sizes = [4000, 1000, 4000].map((wait) => {
    vi.advanceTimersByTime(wait);
    return cache.size;
  });
  expect(sizes).toEqual([2, 1, 0]);
  expect(vi.getTimerCount()).toBe(0);

  cache.add({ key: 'later', expiresAt: 10_000, bytes: 1 }, clock);
  vi.advanceTimersByTime(1000);
  expect(cache.size).toBe(0);
});
