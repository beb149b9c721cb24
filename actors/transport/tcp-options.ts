import type { LookupFunction } from 'node:net';
import {
  boolean,
  type Checks,
  callable,
  integer,
  invalid,
  millisecondsOrInfinity,
  oneOf,
  refused,
  shape,
  text,
} from '../util/checks.js';
import { ipAddress } from './addresses.js';
import { checkRole, otpOptions, type SocketOptions, socketChecks } from './socket-options.js';
import { canServe, checkTls, type TlsOptions } from './tls-options.js';

/** Options of {@link tcp}. */
export interface TcpOptions extends SocketOptions {
  /** The name or address to dial (by default `localhost`), or to listen on (by default every address). */
  host?: string | undefined;
  /** The address to dial from. */
  localAddress?: string | undefined;
  /** TLS from the first byte. */
  tls?: TlsOptions | undefined;
  /** TLS after capabilities exchange, if both ends have 1 in Inband-Security-Id. */
  inbandTls?: TlsOptions | undefined;
  /** An unfinished message is given up after two such timeouts in a row with no new byte. Defaults to 1000. */
  fragmentTimer?: number | undefined;
  /** Whether to turn off Nagle's algorithm. Defaults to true. */
  noDelay?: boolean | undefined;
  /** Whether to send TCP keep-alive probes. Defaults to false. */
  keepAlive?: boolean | undefined;
  /** Idle milliseconds before the first probe, at least 1000. Defaults to the kernel's setting. */
  keepAliveInitialDelay?: number | undefined;
  /** Whether a listener on `::`, or with no `host`, refuses IPv4. Defaults to false. */
  ipv6Only?: boolean | undefined;
  /** Dials only the first address of `host` in this family. By default each address is tried. */
  family?: 4 | 6 | undefined;
  /** Resolves `host` for each dial, in place of `dns.lookup`. */
  lookup?: LookupFunction | undefined;
}

const checks: Checks<TcpOptions> = {
  ...socketChecks,
  host: text,
  localAddress: ipAddress,
  tls: checkTls,
  inbandTls: checkTls,
  fragmentTimer: millisecondsOrInfinity,
  noDelay: boolean,
  keepAlive: boolean,
  // Node rounds down to seconds, and says nothing when the kernel refuses the result.
  keepAliveInitialDelay: integer(1000, 32_767_000),
  ipv6Only: boolean,
  family: oneOf(4, 6),
  lookup: callable,
};

const checkShape = shape({ ...checks, ...otpOptions, sslOptions: refused('is called tls, or inbandTls') });

export function checkTcpOptions(options: TcpOptions): void {
  checkShape(options, 'tcp');
  if (options.tls && options.inbandTls) invalid('tcp takes either tls or inbandTls, not both');
}

export function checkTcpRole(options: TcpOptions, role: 'listen' | 'connect'): void {
  checkRole('tcp', role, options);
  const tls = options.tls ?? options.inbandTls;
  if (role === 'listen' && tls && !canServe(tls))
    invalid(`tcp.${options.tls ? 'tls' : 'inbandTls'} needs cert and key, or pfx, to listen`);
}
