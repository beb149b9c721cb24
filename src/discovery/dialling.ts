/** How to dial a host that DNS or a redirect has named. The main entry point loads this, so it knows no DNS. */

import { checkServerIdentity } from 'node:tls';
import type { Transport } from '../../actors/model/transport.js';
import type { TransportOptions } from '../../actors/model/transport-options.js';
import { tcp } from '../../actors/transport/tcp.js';
import { checkTls, type TlsOptions } from '../../actors/transport/tls-options.js';
import {
  arrayOf,
  type Checks,
  callable,
  invalid,
  isRecord,
  oneOf,
  refused,
  satisfying,
  shape,
} from '../../actors/util/checks.js';
import { type Clock, systemClock } from '../../supervision/clock.js';
import { transportChecks } from '../options/transport.js';

/** `tls` is TLS over TCP. */
export type Protocol = 'tls' | 'tcp' | 'sctp';

/** How to connect to hosts that are found at run time. */
export interface DialOptions {
  /** Our certificate, and whom to trust. A function is asked each time that a host is added. */
  tls?: TlsOptions | (() => TlsOptions) | undefined;
  /** Those that may be used. Defaults to `['tls']` if `tls` is given, and otherwise to `['tcp']`. */
  protocols?: readonly Protocol[] | undefined;
  /** Makes the transport, which must use the `tls` that it is given. Defaults to `tcp`, so SCTP needs one. */
  connect?:
    | ((options: { host: string; port: number; tls?: TlsOptions }, protocol: Protocol) => Transport)
    | undefined;
  /** Further options for each `addTransport`. */
  transport?: Omit<TransportOptions, 'listen' | 'connect' | 'peerHost'> | undefined;
  /** Defaults to real time. Give it the node's clock, if the node has its own. */
  clock?: Clock | undefined;
}

/** Somewhere to dial. */
export interface Place {
  readonly protocol: Protocol;
  /** An address, or a name that the transport looks up. */
  readonly address: string;
  readonly port: number;
  /** The host's own name. */
  readonly name: string;
  /** The names that led to it. With TLS its certificate must be valid for these too (RFC 6733 5.2). */
  readonly via: readonly string[];
}

function checkVerifyingTls(value: unknown, path: string): void {
  checkTls(value, path);
  if (isRecord(value) && value.rejectUnauthorized === false)
    invalid(
      `${path}.rejectUnauthorized cannot be false: only its certificate vouches for a host that is found`,
    );
}

const setForEachHost = refused('cannot be given: it is set for each host');

export const dialChecks: Checks<DialOptions> = {
  tls: (value, path) => checkVerifyingTls(typeof value === 'function' ? value() : value, path),
  protocols: arrayOf(oneOf('tls', 'tcp', 'sctp')),
  connect: callable,
  transport: shape({
    ...transportChecks,
    listen: setForEachHost,
    connect: setForEachHost,
    peerHost: setForEachHost,
  }),
  clock: satisfying(
    'a clock',
    (value) =>
      isRecord(value) && ['now', 'wallTime', 'setTimer'].every((name) => typeof value[name] === 'function'),
  ),
};

/** A `servername` or `checkServerIdentity` of the user's own replaces the rule of RFC 6733 5.2. */
function tlsFor(tls: TlsOptions, { name, via }: Place): TlsOptions {
  checkVerifyingTls(tls, 'tls');
  if (tls.servername !== undefined) return tls;
  const namesAll: TlsOptions['checkServerIdentity'] = (_, certificate) =>
    [name, ...via].map((each) => checkServerIdentity(each, certificate)).find(Boolean);
  return { ...tls, servername: name, checkServerIdentity: tls.checkServerIdentity ?? namesAll };
}

/** Checked `DialOptions`, with their defaults. */
export class Dialling {
  readonly protocols: readonly Protocol[];
  readonly clock: Clock;
  private readonly options: DialOptions;

  constructor({ tls, protocols, connect, transport, clock = systemClock }: DialOptions, path: string) {
    this.options = { tls, connect, transport: { ...transport } };
    this.protocols = [...new Set<Protocol>(protocols ?? [tls ? 'tls' : 'tcp'])];
    this.clock = clock;
    if (this.protocols.length === 0) invalid(`${path}.protocols must have at least one protocol`);
    if (this.protocols.includes('tls') && !tls)
      invalid(`${path}.protocols has 'tls', so ${path}.tls is required`);
    if (tls && !this.protocols.includes('tls'))
      invalid(`${path}.tls would go unused: add 'tls' to ${path}.protocols`);
    if (this.protocols.includes('sctp') && !connect)
      invalid(`${path}.protocols has 'sctp', so ${path}.connect is required, to call sctp()`);
  }

  /** A new object each time, so it tells the transport's events from all others. */
  transportTo(place: Place, peerHost?: string): TransportOptions {
    const { tls, connect = (options) => tcp(options), transport } = this.options;
    const { address: host, port, protocol } = place;
    const secure = protocol === 'tls' &&
      tls && { tls: tlsFor(typeof tls === 'function' ? tls() : tls, place) };
    return {
      ...transport,
      connect: connect({ host, port, ...secure }, protocol),
      ...(peerHost !== undefined && { peerHost }),
    };
  }
}
