/** What the options of `tcp()` and `sctp()` have in common. */
import { type Check, type Checks, callable, integer, invalid, refused } from '../util/checks.js';
import { type AcceptRule, checkAccept } from './addresses.js';
import type { MessageCallback } from './message-callback.js';

export const DIAMETER_PORT = 3868;
export const TLS_PORT = 5868;
export const DEFAULT_HOST = 'localhost';

export interface SocketOptions {
  /** Defaults to 3868, or 5868 with `tls`. A listener given 0 takes a free port. */
  port?: number | undefined;
  /** The port to dial from. */
  localPort?: number | undefined;
  /** The remote addresses that a listener takes. By default it takes any. */
  accept?: AcceptRule | readonly AcceptRule[] | undefined;
  /** How many connections the kernel may hold for a listener to accept. Defaults to 511. */
  backlog?: number | undefined;
  /** Sees every message, and decides what is sent, what is received and whether to read. */
  messageCb?: MessageCallback | undefined;
}

export const socketChecks: Checks<SocketOptions> = {
  port: integer(0, 65_535),
  localPort: integer(0, 65_535),
  accept: checkAccept,
  backlog: integer(1, 2 ** 31 - 1),
  messageCb: callable,
};

/** For those who come from OTP. */
export const otpOptions: Readonly<Record<string, Check>> = {
  sender: refused('has no meaning here: a write never blocks, so sending cannot hold up receiving'),
  raddr: refused('is called host'),
  rport: refused('is called port'),
  ip: refused('is called host when listening, and localAddress when dialling'),
};

/** Refuses the options that belong to the other role. */
export function checkRole(
  maker: string,
  role: 'listen' | 'connect',
  options: SocketOptions & { localAddress?: unknown },
): void {
  if (role === 'listen') {
    if (options.localAddress !== undefined || options.localPort !== undefined)
      invalid(`${maker}.localAddress and localPort are for connect; a listener has host and port`);
  } else if (options.accept !== undefined) invalid(`${maker}.accept is for listen, not connect`);
  else if (options.port === 0) invalid(`${maker}.port cannot be 0 for connect`);
}
