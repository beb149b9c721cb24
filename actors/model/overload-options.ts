/** The options that keep a node useful in overload. docs/reference/overload.md explains them. */
import type { Packet } from '../../dictionaries/packet.js';
import type { Peer, PeerContext } from './identity.js';

/** Every peer or none, those with these Origin-Hosts, or those for which a function, asked once a connection, says true. */
export type PeerGroup = boolean | readonly string[] | ((peer: Peer) => boolean);

/** How `overload: 'shed'` chooses. Priorities are RFC 7944's: 0 is served first, and 15 refused first. */
export interface SheddingOptions {
  /** Milliseconds that a request may wait in sustained overload. Defaults to 100. */
  targetDelay?: number;
  /** The peers whose DRMP AVPs are believed. Defaults to none. */
  trustDrmp?: PeerGroup;
  /** The priority of a request that has no other. Defaults to 10. */
  defaultPriority?: number;
  /** Gives the priority of a request that has to wait, or nothing to leave it to the other options. */
  priority?: (request: Packet, context: PeerContext) => number | undefined;
}

/** Bounds on the requests in one direction. */
export interface Allowance {
  perSecond?: number;
  /** How many may come at once, within `perSecond`. Defaults to a tenth of that, and at least 1. */
  burst?: number;
  /** Requests that have not been answered. */
  inFlight?: number;
}

/** A request must be within every limit that covers its peer. */
export interface PeerLimit {
  /** Defaults to every peer. */
  peers?: PeerGroup;
  /** Whether they share one allowance. By default each Origin-Host has its own. */
  shared?: boolean;
  incoming?: Allowance;
  outgoing?: Allowance;
}

export type ReportType = 'host' | 'realm';

/** Diameter Overload Indication Conveyance (RFC 7683). */
export interface DoicOptions {
  /** The peers whose reports about themselves are obeyed. Giving it makes this a reacting node. */
  reactTo?: PeerGroup;
  /** Those of `reactTo` that are also believed about other hosts and realms. Defaults to none. */
  forwardedBy?: PeerGroup;
  /** The peers that may receive reports. Giving it makes this a reporting node. */
  reportTo?: PeerGroup;
  /** What our reports are about. Defaults to `['host']`. */
  reportTypes?: readonly ReportType[];
}

/** A DOIC report in force. */
export interface OverloadReport {
  direction: 'sent' | 'received';
  type: ReportType;
  /** The host or realm. */
  name: string;
  /** Undefined if it is sent in the answers of every application. */
  applicationId: number | undefined;
  /** The percentage of requests to hold back, under the loss algorithm. */
  reduction: number | undefined;
  /** Requests a second, under the rate algorithm. */
  maxRate: number | undefined;
}

/** What a service is doing about overload. The counts are for its whole life. */
export interface OverloadInfo {
  /** Whether `overload: 'shed'` finds the overload to be sustained. */
  shedding: boolean;
  /** Milliseconds that the oldest request in its queue has waited. */
  waitingTime: number;
  /** Requests that it refused. */
  shed: number;
  /** Requests refused for an incoming limit of `peerLimits`. */
  limited: number;
  /** Calls and relayed requests that failed for an outgoing limit or a DOIC report. */
  throttled: number;
  reports: OverloadReport[];
}
