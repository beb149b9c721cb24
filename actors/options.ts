/** The options that users give, and their defaults. `src/options` checks them. */

import type { CodecOptions, ToleranceRules } from '../dictionaries/codec/index.js';
import type { Dictionary } from '../dictionaries/dictionary.js';
import type { Callbacks, CapabilitiesCallback, DisconnectCallback, DprOptions } from './callbacks.js';
import type { Capabilities, Peer } from './identity.js';
import type { SpawnOpt } from './placement/placement.js';
import type { Router } from './router.js';
import type { Transport } from './transport/protocol.js';

/** Bounds on what peers can make a service hold. docs/reliability.md gives the defaults. */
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
  /** Whether requests over `maxUnanswered` wait (`pause`, the default) or get 3004 (`answer`). */
  overload?: 'pause' | 'answer';
  /** How many connections a dialling transport keeps. More than 1 needs `restrictConnections: false`. */
  poolSize?: number;
  /** Whether a lost peer is back in use within seconds (`quick`, the default), or at one step every Tw (`paced`). */
  recovery?: 'quick' | 'paced';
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

/** The options of an application, apart from its dictionary, state and callbacks. */
export interface ApplicationPolicy {
  /** Whether `pickPeer` sees the current state and can change it. It then runs one at a time. */
  callMutatesState?: boolean;
  /** An answer with errors goes to `handleAnswer` (`callback`), or fails the call, silently if `discard`. */
  answerErrors?: 'callback' | 'report' | 'discard';
  /** Which faulty requests the stack answers itself: those with 3xxx errors (the default), all, or none. */
  requestErrors?: 'answer_3xxx' | 'answer' | 'callback';
  /** Asked in order where each request goes, such as `routingTable()` and `followRedirects()`. */
  routers?: readonly Router[];
}

export interface UntypedApplication extends ApplicationPolicy, Callbacks {
  dictionary: Dictionary;
  state?: unknown;
}

/** The options of a service, apart from its applications. */
export interface ServicePolicy extends SharedOptions {
  /** What to advertise. The stack fills in all but the identity. */
  capabilities: Partial<Capabilities> & Pick<Capabilities, 'Origin-Host' | 'Origin-Realm'>;
  /** Milliseconds that an async callback may take before it counts as failed. Defaults to 60000. */
  callbackTimeout?: number;
  /** The form of `packet.msg`. Defaults to `object`. */
  decodeFormat?: CodecOptions['decodeFormat'];
  limits?: Limits & {
    /** Calls and relayed requests awaiting answers. */
    maxPendingCalls?: number;
  };
  /** Where a second connection from one Origin-Host is refused; `false` allows it. Defaults to `nodes`. */
  restrictConnections?: Restriction | (() => Restriction);
  /** `[H, N]`: identifiers have H in their top 32 − N bits. Defaults to `[0, 32]`. */
  sequence?: Sequence | (() => Sequence);
  /** The nodes of the cluster that may send requests over this one's connections. Defaults to false. */
  sharePeers?: Nodes;
  /** In which directions the number of each AVP is checked. Defaults to true, for both. */
  strictArities?: CodecOptions['strictArities'];
  /** Whether requests are sent, and served, only where their Destination-Host and -Realm say (RFC 6733 6.1). */
  strictDestination?: boolean;
  /** Whether text AVPs decode to strings rather than Buffers. Defaults to true. */
  stringDecode?: boolean;
  /** Whether application messages are counted. Defaults to true. */
  trafficCounters?: boolean;
  /** The nodes of the cluster whose shared connections this one uses. Defaults to false. */
  useSharedPeers?: Nodes;
}

/** Every other node of the cluster, none, or the named ones. A function gets the names of the others. */
export type Nodes = boolean | readonly string[] | ((nodes: string[]) => boolean | readonly string[]);

/** No node, this one, every node of the cluster, or the named ones. */
export type Restriction = false | 'node' | 'nodes' | readonly string[];

/** The top bits of every identifier, and how many bits are left to count in. */
export type Sequence = readonly [high: number, bits: number];

export interface UntypedServiceOptions extends ServicePolicy {
  applications: Readonly<Record<string, UntypedApplication>>;
}

/** Which peers may take a request. `'host'` and `'realm'` compare with its Destination-Host and -Realm. */
export type PeerFilter =
  | 'none'
  | 'host'
  | 'realm'
  | { readonly host: string }
  | { readonly realm: string }
  | { readonly neg: PeerFilter }
  | { readonly all: readonly PeerFilter[] }
  | { readonly any: readonly PeerFilter[] }
  | { readonly first: readonly PeerFilter[] }
  | ((peer: Peer) => boolean);

/** How to choose a peer for a request, and how long to wait. */
export interface RoutingOptions {
  /** Milliseconds that one peer may be silent before the request fails over to another. By default, no limit. */
  attemptTimeout?: number | undefined;
  /** Passed to the callbacks. */
  extra?: unknown;
  filter?: PeerFilter | undefined;
  /** The only candidates, in order, whether or not they advertised the application. */
  peer?: Peer | readonly Peer[] | undefined;
  /** Milliseconds until the call fails, failovers included. Defaults to 5000. */
  timeout?: number | undefined;
}

/** Options of `call`. */
export interface CallOptions extends RoutingOptions {
  /** Resolve as soon as the request is encoded. The answer then goes only to `handleAnswer`. */
  detach?: boolean | undefined;
  /** Aborting it rejects the call with `cancel`. */
  signal?: AbortSignal | undefined;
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
