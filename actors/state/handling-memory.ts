/** Ordinary requests decode to about this many times their bytes. Empty groups decode to far more. */
export const USUAL_GROWTH = 4;
/** The heap that a request's actors, timers and packet take, when it is relayed. */
const HANDLING_OVERHEAD = 2048;

/** An estimate of the memory of requests that are being handled. `weight` is their bytes, or more if they grow more. */
export const memoryOf = (requests: number, weight: number): number =>
  requests * HANDLING_OVERHEAD + weight * USUAL_GROWTH;
