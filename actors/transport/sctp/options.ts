import {
  type Check,
  type Checks,
  integer,
  invalid,
  isInteger,
  oneOf,
  oneOrMany,
  refused,
  satisfying,
  shape,
  text,
} from '../../util/checks.js';
import { ipAddress } from '../addresses.js';
import { otpOptions, type SocketOptions, socketChecks } from '../socket-options.js';
import { checkTls, type TlsOptions } from '../tls-options.js';

/** Options of {@link sctp}. Those without a stated default keep the kernel's. */
export interface SctpOptions extends SocketOptions {
  /** The names or addresses to dial, each in turn; or to listen on, all at once. */
  host?: string | readonly string[] | undefined;
  /** The addresses to dial from, all at once. */
  localAddress?: string | readonly string[] | undefined;
  /** TLS from the first byte, on each pair of streams (RFC 3436). This is not DTLS. */
  tls?: TlsOptions | undefined;
  /** Milliseconds that a remote address has to answer, when there is another to try. Defaults to 3000. */
  attemptTimeout?: number | undefined;
  /** Whether to send unordered: always, never (the default), or given at least this many outbound streams. */
  unordered?: boolean | number | undefined;
  /** The `transportData` of a received message: `{ stream }` (the default), none, or an {@link SctpInfo}. */
  packet?: boolean | 'raw' | undefined;
  /** The Payload Protocol Identifier to send. Defaults to 46, or 0 with `tls`. Any is accepted. */
  ppid?: number | undefined;
  /** How many outbound streams to ask for. The peer may allow fewer. With `tls` it defaults to `inboundStreams`, or 1. */
  outboundStreams?: number | undefined;
  /** How many inbound streams to allow. With `tls` it defaults to `outboundStreams`, or 1. */
  inboundStreams?: number | undefined;
  /** SO_SNDBUF, which bounds the length of a message. By default it grows to fit. */
  sendBufferSize?: number | undefined;
  /** SO_RCVBUF. */
  receiveBufferSize?: number | undefined;
  /** The retransmission timeout in milliseconds, which sets how soon a lost path is noticed. */
  rto?: { initial?: number; min?: number; max?: number } | undefined;
  /** Milliseconds between heartbeats on an idle path. */
  heartbeatInterval?: number | undefined;
  /** Timeouts in a row after which a path counts as lost. */
  pathMaxRetransmissions?: number | undefined;
}

/** The `transportData` of a message received with `packet: 'raw'` (RFC 6458 5.3.5). */
export interface SctpInfo {
  readonly stream: number;
  readonly ssn: number;
  readonly unordered: boolean;
  readonly ppid: number;
  readonly tsn: number;
}

const MOST_STREAMS = 65_535;
/** RFC 3436 3.2: a message must hold the longest TLS record. */
const LONGEST_RECORD = 18_437;
const positive = integer(1, 2 ** 31 - 1);

const several =
  (check: Check): Check =>
  (value, path) => {
    if (Array.isArray(value) && value.length === 0) invalid(`${path} must have at least one address`);
    oneOrMany(check)(value, path);
  };

const checks: Checks<SctpOptions> = {
  ...socketChecks,
  host: several(text),
  localAddress: several(ipAddress),
  tls: checkTls,
  attemptTimeout: positive,
  unordered: satisfying(
    'true, false or a number of streams',
    (value) => typeof value === 'boolean' || isInteger(value, 1, MOST_STREAMS),
  ),
  packet: oneOf(true, false, 'raw'),
  ppid: integer(0),
  outboundStreams: integer(1, MOST_STREAMS),
  inboundStreams: integer(1, MOST_STREAMS),
  sendBufferSize: positive,
  receiveBufferSize: positive,
  rto: shape({ initial: positive, min: positive, max: positive }),
  heartbeatInterval: positive,
  pathMaxRetransmissions: integer(1, 65_535),
};

const inbandTls = refused('is not supported: TLS over SCTP starts at the first byte, so use tls');
const checkShape = shape({ ...checks, ...otpOptions, inbandTls });

export function checkSctpOptions(options: SctpOptions): void {
  checkShape(options, 'sctp');
  const { rto, tls, unordered, packet, sendBufferSize = LONGEST_RECORD } = options;
  if (rto?.min && rto.max && rto.min > rto.max)
    invalid(`sctp.rto.min (${rto.min}) cannot be more than sctp.rto.max (${rto.max})`);
  if (!tls) return;
  if (unordered) invalid('sctp.unordered cannot be used with tls, whose records must arrive in order');
  if (packet === 'raw')
    invalid("sctp.packet cannot be 'raw' with tls, where a message may span several of SCTP's");
  if (sendBufferSize < LONGEST_RECORD)
    invalid(`sctp.sendBufferSize must be at least ${LONGEST_RECORD} with tls, to hold a record`);
}
