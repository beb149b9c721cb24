/** How a connection is ended on purpose. */

/** How to send a DPR. */
export interface DprOptions {
  /** Defaults to `goaway` when the transport is removed, and otherwise to `rebooting`. */
  readonly cause?: 'rebooting' | 'busy' | 'goaway' | 0 | 1 | 2 | undefined;
  /** Milliseconds to wait for the DPA. Defaults to `dpaTimeout`. */
  readonly timeout?: number | undefined;
}

/** Options of `stop` and `removeTransport`. */
export interface StopOptions {
  /** Milliseconds to finish what is in hand, before the DPR. Defaults to the transport's `drain`. */
  drain?: number | undefined;
}

/** Options of `disconnect`. */
export interface DisconnectOptions extends StopOptions {
  /** The DPR's Disconnect-Cause. Defaults to `rebooting`, which invites the peer back. */
  cause?: DprOptions['cause'];
}
