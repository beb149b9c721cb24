/** What passes on an open connection. Its disconnect statechart decides. */
export interface Traffic {
  /** Whether our new requests may be sent on it. */
  readonly calls: boolean;
  /** What becomes of the peer's new requests: they are handled, answered with 3004, or dropped. */
  readonly requests: 'serve' | 'refuse' | 'discard';
  /** Whether anything is read at all. */
  readonly reads: boolean;
}

export const ALL_TRAFFIC: Traffic = { calls: true, requests: 'serve', reads: true };
export const NO_TRAFFIC: Traffic = { calls: false, requests: 'discard', reads: false };
