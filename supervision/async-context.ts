/** Keeps `AsyncLocalStorage` stores apart. Actors share one scheduler, so they would inherit whoever woke it. */
import { AsyncResource } from 'node:async_hooks';

const TYPE = 'diameter-actors';

/** Made as the module loads, before any request has a store. */
const empty = new AsyncResource(TYPE);

/** The current stores, to run later work with. */
export const captureContext = (): AsyncResource => new AsyncResource(TYPE);

/** Runs `work` with no stores. It gets a resource of its own, since `enterWith` changes the current one for good. */
export function inEmptyContext<T>(work: () => T): T {
  return empty.runInAsyncScope(captureContext).runInAsyncScope(work);
}
