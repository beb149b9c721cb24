/** What users are told of sessions. Apart from the machines, since xstate's declarations fail the strictest checks. */

export const END_REASONS = ['terminated', 'expired', 'refused', 'aborted', 'peer-restarted'] as const;

/** Why a server's session ended. */
export type ServerEndReason = (typeof END_REASONS)[number];

/** Why a client's session ended. */
export type ClientEndReason =
  /** You terminated it. */
  | 'terminated'
  /** The server refused a request, or you refused its RAR. */
  | 'refused'
  /** The server aborted it. */
  | 'aborted'
  /** Its Session-Timeout, or its Authorization-Lifetime and grace, ran out. */
  | 'expired'
  /** No server took a request, and the service must end. */
  | 'failed'
  /** The service goes on without credit control: `granted` is still true. */
  | 'uncontrolled'
  /** The Diameter service stopped. */
  | 'stopped';

/** Why a record will never reach a server. */
export type DropReason =
  /** The buffer is full, or Accounting-Realtime-Required forbids its use. */
  | 'not-stored'
  /** A server answered it with a failure. */
  | 'refused'
  /** The service stopped while it was in the buffer. */
  | 'stopped';

/** One session, as it is now. */
export interface SessionInfo<State = unknown> {
  readonly id: string;
  /** Its state in the RFC's table, such as `open`. */
  readonly status: string;
  /** The Origin-Host of the other end, once that is known. */
  readonly host: string | undefined;
  /** When it ends if nothing more happens. */
  readonly expires: Date | undefined;
  /** The highest request number so far, where requests have numbers. */
  readonly number: number | undefined;
  /** The user's own. A server gives a copy. */
  readonly state: State;
}
