/** Keeps `AsyncLocalStorage` stores apart. Actors share one scheduler, so they would inherit whoever woke it. */
import { AsyncResource } from 'node:async_hooks';

const TYPE = 'diameter-actors';

/** Made as the module loads, before any request has a store. */
const empty = new AsyncResource(TYPE);

/** The current stores, to run later work with. */
export const captureContext = (): AsyncResource => new AsyncResource(TYPE);

/** A context with no stores. Each is new, since `enterWith` changes the current one for good. */
export const emptyContext = (): AsyncResource => empty.runInAsyncScope(captureContext);

export const inEmptyContext = <T>(work: () => T): T => emptyContext().runInAsyncScope(work);
