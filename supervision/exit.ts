/** Why an actor ended. */
export type ExitReason =
  /** Its work is done. */
  | { readonly type: 'normal' }
  /** It was told to stop, its owner ended, or something it expects to fail did: not a crash. */
  | { readonly type: 'shutdown'; readonly cause?: unknown }
  /** It was killed, or did not shut down in time. */
  | { readonly type: 'killed' }
  /** It threw, or a promise that it returned was rejected. */
  | { readonly type: 'error'; readonly error: unknown };

export const NORMAL: ExitReason = { type: 'normal' };
export const SHUTDOWN: ExitReason = { type: 'shutdown' };
export const KILLED: ExitReason = { type: 'killed' };

export function isCrash(reason: ExitReason): boolean {
  return reason.type === 'error' || reason.type === 'killed';
}

/** The error or cause that a reason carries, if any. */
export function causeOf(reason: ExitReason): unknown {
  if (reason.type === 'error') return reason.error;
  return reason.type === 'shutdown' ? reason.cause : undefined;
}
