/** The options of `addTransport`, most of which a service takes too. */

import type { CodecOptions, ToleranceRules } from '../../dictionaries/codec/index.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Awaitable } from '../util/awaitable.js';
import type { Discard } from './actions.js';
import type { Capabilities } from './capabilities.js';
import type { DprOptions } from './disconnect-options.js';
import type { Peer, PeerContext } from './identity.js';
import type { DoicOptions, PeerLimit, SheddingOptions } from './overload-options.js';
import type { Placement } from './placement.js';
import type { Transport } from './transport.js';

/** Bounds on what peers can make a service hold. docs/reference/limits.md gives the defaults. */
export interface Limits {
  /** How deep Grouped AVPs may nest. */
  maxGroupDepth?: number;
  /** AVPs in one message. */
  maxAvps?: number;
  /** Decode errors recorded for one message. */
  maxErrors?: number;
  /** Bytes in an error answer that the stack makes. */
  maxErrorAnswerBytes?: number;
  /** Bytes in a message before capabilities exchange. */
  maxCapxLength?: number;
  /** Accepted connections that have not finished capabilities exchange. A new one displaces the oldest. */
  maxHandshakes?: number;
  /** Connections on one listener. */
  maxConnections?: number;
  /** Bytes held of unfinished messages over 64 KB, by all connections together. Whichever holds most is closed. */
  maxPartialBytes?: number;
  /** Requests being handled for one connection. Later ones wait. */
  maxUnanswered?: number;
  /** Bytes in those requests, or a quarter of their decoded size if more; and, separately, in the ones that wait. */
  maxUnansweredBytes?: number;
  /** Estimated bytes of memory for the requests being handled, for all connections together. Later ones wait. */
  maxHandlingMemory?: number;
  /** Bytes waiting to be sent on one connection. Above this it takes no new calls and handles no requests. */
  maxUnsentBytes?: number;
  /** Bytes of requests that wait, and separately of unsent messages, for all connections together. */
  maxQueuedBytes?: number;
}

/**
 * Decides whether to accept a peer. `'unknown'` is 3010, and `'discard'` closes without a CEA. With
 * in-band TLS it is asked twice: first with `upgrading` set, then with the peer's certificate.
 */
export type CapabilitiesCallback = (
  peer: Peer,
  context: { readonly service: string; readonly upgrading: boolean },
) => Awaitable<'ok' | 'unknown' | 'discard' | number>;

/** Decides how an OKAY connection ends when its transport is removed, or its service or node stops. */
export type DisconnectCallback = (
  peer: Peer,
  context: { readonly service: string; readonly reason: 'application' | 'service' | 'transport' },
) => Awaitable<'dpr' | 'close' | 'ignore' | DprOptions>;

/** A placement for every request, or a function that chooses one, discards, or returns nothing for "here". */
export type SpawnOpt =
  Placement | ((request: Packet, context: PeerContext) => Placement | Discard | undefined | void);

/** Transport options that can also be given to a service, as defaults for its transports. */
export interface SharedOptions {
  /** Dictionaries for AVPs that an application's own does not define. */
  avpDictionaries?: readonly Dictionary[];
  /** Asked in order whether to accept a peer, until one does not say `'ok'`. */
  capabilitiesCb?: CapabilitiesCallback | readonly CapabilitiesCallback[];
  /** Milliseconds for capabilities exchange, and by default for connecting. Defaults to 10000. */
  capxTimeout?: number;
  /**
   * Dialling: milliseconds between attempts until the first connection (default 30000). Listening: how long
   * a peer that failed must pass through REOPEN when it returns (default 60000).
   */
  connectTimer?: number;
  /** Asked in order how to end a connection, until one does not say `'ignore'`. By default a DPR is sent. */
  disconnectCb?: DisconnectCallback | readonly DisconnectCallback[];
  /** Overload reports (RFC 7683): whose to obey, and who gets ours. Off by default. */
  doic?: DoicOptions;
  /** Milliseconds to wait for a DPA. Defaults to 1000. */
  dpaTimeout?: number;
  /** Milliseconds to wait for a peer that sent a DPR to close. Defaults to 5000. */
  dprTimeout?: number;
  /** Milliseconds that a connection which is ending may take to finish what is in hand. Defaults to `dpaTimeout`. */
  drain?: number;
  /** Longer incoming messages are discarded. Defaults to 16777215. */
  incomingMaxlen?: number;
  /** What to do about a wrong Message Length. Defaults to `exit`, which closes the connection. */
  lengthErrors?: 'exit' | 'handle' | 'discard';
  limits?: Limits;
  /**
   * Whether requests over `maxUnanswered` wait (`pause`, the default) or get 3004 (`answer`). `shed` also gives 3004
   * to those that cannot be answered in time.
   */
  overload?: 'pause' | 'answer' | 'shed';
  /** Limits on the rate of requests, and on those in flight, for peers or groups of them. */
  peerLimits?: readonly PeerLimit[];
  /** How many connections a dialling transport keeps. More than 1 needs `restrictConnections: false`. */
  poolSize?: number;
  /** Whether a lost peer is back in use within seconds (`quick`, the default), or at one step every Tw (`paced`). */
  recovery?: 'quick' | 'paced';
  /** The target delay and the priorities of `overload: 'shed'`. */
  shedding?: SheddingOptions;
  /** Where incoming requests are handled: `workerThreads()`, `clusterNodes()`, or a function that chooses. */
  spawnOpt?: SpawnOpt;
  /**
   * Milliseconds before dialling a peer whose DPR said BUSY or DO_NOT_WANT_TO_TALK_TO_YOU (RFC 6733 5.4.3).
   * Defaults to ten times `connectTimer`.
   */
  stayAwayTimer?: number;
  /** Whether any other message before CER or CEA closes the connection. Defaults to true. */
  strictCapx?: boolean;
  /**
   * Which M-bit AVPs outside the grammar are error 5001: those that no dictionary in use defines (`known`, the
   * default), all of them, or none.
   */
  strictMbit?: CodecOptions['strictMbit'];
  /** Faults to accept, by path. A function is asked for each connection. */
  tolerate?: ToleranceRules | ((peer: Peer) => ToleranceRules | undefined);
  /** Whether to refuse a peer unless its TLS certificate names its Origin-Host. Defaults to false. */
  verifyOriginHost?: boolean;
  /** DWAs needed to leave REOPEN (default 3), and timeouts before SUSPECT (default 1, or 0 for never). */
  watchdogConfig?: { okay?: number; suspect?: number };
  /** TwInit in milliseconds, at least 6000, which gets ±2 s of jitter; or a function giving Tw. Defaults to 30000. */
  watchdogTimer?: number | (() => number);
}

/** A transport to dial, with the milliseconds it has to connect. Those default to `capxTimeout`. */
export interface TimedTransport {
  transport: Transport;
  timeout?: number;
}

/** Options of `addTransport`. It takes either `listen` or `connect`. An array is tried in order. */
export type TransportOptions = SharedOptions & {
  /** Aliases of the applications to offer. Defaults to all. */
  applications?: readonly string[];
  /** These take the place of the service's. */
  capabilities?: Partial<Capabilities>;
  /** Yours, for `removeTransport` predicates, events and callbacks. */
  private?: unknown;
} & (
    | { listen: Transport | readonly Transport[]; connect?: undefined; peerHost?: undefined }
    | {
        connect: Transport | TimedTransport | readonly (Transport | TimedTransport)[];
        listen?: undefined;
        /** The Origin-Host expected there. Any other is refused, and RFC 6733 5.6.4's election applies. */
        peerHost?: string;
      }
  );
