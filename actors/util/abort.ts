import { DiameterError } from '../../dictionaries/error.js';

/** Node warns past ten listeners on a signal and removes them in linear time, so calls share one. */
const hooksOf = new WeakMap<AbortSignal, Set<() => void>>();

function runHooks(this: AbortSignal): void {
  for (const hook of hooksOf.get(this) ?? []) hook();
}

/** Calls `hook` when `signal` aborts. Returns a function that removes it. */
export function onAbort(signal: AbortSignal, hook: () => void): () => void {
  const hooks = hooksOf.get(signal) ?? new Set();
  if (hooks.size === 0) {
    hooksOf.set(signal, hooks);
    signal.addEventListener('abort', runHooks);
  }
  hooks.add(hook);
  return () => {
    if (hooks.delete(hook) && hooks.size === 0) signal.removeEventListener('abort', runHooks);
  };
}

export function abortError(signal: AbortSignal): DiameterError {
  return new DiameterError('cancel', 'The signal was aborted', { cause: signal.reason });
}
