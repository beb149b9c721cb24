export type Awaitable<T> = T | PromiseLike<T>;

export function isThenable<T>(value: Awaitable<T>): value is PromiseLike<T> {
  if (typeof value !== 'object' || value === null) return false;
  // Objects of every shape come here, and V8 then reads a property much faster than it answers `in`.
  const { then }: { then?: unknown } = value;
  return typeof then === 'function';
}
