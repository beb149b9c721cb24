import { expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../supervision/index.js';

test("a delay longer than Node's longest timeout is kept, and can be cancelled late", () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const [kept, cancelled] = [vi.fn(), vi.fn()];
  systemClock.setTimer(kept, 2 ** 32);
  const cancel = systemClock.setTimer(cancelled, 2 ** 32);
  vi.advanceTimersByTime(2 ** 32 - 1);
  expect(kept).not.toHaveBeenCalled();
  cancel();
  vi.advanceTimersByTime(1);
  expect(kept).toHaveBeenCalledOnce();
  expect(cancelled).not.toHaveBeenCalled();
});
