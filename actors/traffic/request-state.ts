/**
 * The states of a request actor. It can end in any of them.
 *
 *     sending   → waiting     a link took the request
 *     waiting   → sending     the link failed or was silent, or a router turned the answer down or holds it
 *     either    → finishing   an answer or an error came, and the application or a pin has a callback for it
 *     finishing → sending     the callback returned `retry()`
 *
 * No state object is entered twice by one request, so an async callback's result is still wanted exactly if the
 * object that it was called in is still the current one.
 */
import type { DiameterError } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Timer } from '../../supervision/index.js';

/** Why the request is being sent. An answer or error here is the call's outcome if no other peer can be tried. */
export type Attempt =
  | { readonly cause: 'first' }
  /** RFC 6733 5.5.4: the last peer's connection failed, or the peer was silent for `attemptTimeout`. */
  | { readonly cause: 'failover' }
  /** `handleError` returned `retry()`. */
  | { readonly cause: 'retryError'; readonly error: DiameterError }
  /** `handleAnswer` returned `retry()`. */
  | { readonly cause: 'retryAnswer'; readonly answer: Packet }
  /** A router's `reroute` named other peers, or the peer is draining, so `handleAnswer` has not seen this answer. */
  | { readonly cause: 'reroute'; readonly answer: Packet };

/** It is choosing a peer and preparing the request. Only an async callback keeps it here between messages. */
export interface Sending {
  readonly name: 'sending';
  readonly attempt: Attempt;
}

/** A peer has the request. */
export interface Waiting {
  readonly name: 'waiting';
  /** What to repeat if the link reports that the request never left. */
  readonly attempt: Attempt;
  readonly attemptTimer: Timer | undefined;
}

/** `handleAnswer`, `handleError` or a pin's `answered` has been called, and no peer's answer is wanted. */
export interface Finishing {
  readonly name: 'finishing';
  /** Whether the call's `timeout` has passed, which decides what `retry()` does. */
  timedOut: boolean;
  callbackTimer: Timer | undefined;
}

export type RequestState = Sending | Waiting | Finishing;

export const FIRST: Attempt = { cause: 'first' };
export const FAILOVER: Attempt = { cause: 'failover' };

// Most requests know only these two states, so all share them and none allocates its own.
export const SENDING_FIRST: Sending = { name: 'sending', attempt: FIRST };
const WAITING_FIRST: Waiting = { name: 'waiting', attempt: FIRST, attemptTimer: undefined };

export function waitingAfter(attempt: Attempt, attemptTimer: Timer | undefined): Waiting {
  if (attempt === FIRST && !attemptTimer) return WAITING_FIRST;
  // Another peer has been tried, so the error that was retried is no longer the outcome.
  return { name: 'waiting', attempt: attempt.cause === 'retryError' ? FAILOVER : attempt, attemptTimer };
}

/** RFC 6733 3: the T flag marks a request that a peer may have received, but did not answer. */
export const isRetransmission = ({ cause }: Attempt): boolean =>
  cause === 'failover' || cause === 'retryError';
