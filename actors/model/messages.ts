/**
 * What the actors of a connection tell each other. A message that carries a row of `state/` takes the row's type as
 * a parameter, since this layer lies below that one.
 */

import type { DiameterError } from '../../dictionaries/error.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Actor, ExitReason, Message } from '../../supervision/index.js';
import type { DprOptions } from './disconnect-options.js';
import type { EventBody, WatchdogState } from './events.js';
import type { TransportRef } from './identity.js';
import type { TransportCommand, TransportEvent, TransportStart } from './transport.js';

/** A connection that a listener has accepted, ready to be started as an actor. */
export interface Accepted {
  readonly name: string;
  readonly start: TransportStart<Message>;
}

export type Connected = Extract<TransportEvent, { type: 'diameter.connected' }>;
export type Received = Extract<TransportEvent, { type: 'diameter.recv' }>;

/** The stack's commands, and whatever a transport's code sends to itself. */
export type ChannelMessage = TransportCommand | Message;

/** A connection's bid to be the one between two hosts, whose names are in lower case. */
export interface Claim {
  readonly localHost: string;
  readonly remoteHost: string;
  readonly role: 'connect' | 'accept';
  /** Whether a connection that is in its way is sent a DWR, to see if it is still alive. */
  readonly probes: boolean;
  /** Told `peer.admit` or `peer.refuse`, and later `peer.challenge`. */
  readonly peer: Actor<PeerMessage>;
}

/** How a connection ends on purpose: by our choice, or by the peer's DPR and its cause. */
export type Parting = 'ours' | 'rebooting' | 'stayAway';

/** To a peer actor. */
export type PeerMessage =
  | Exclude<TransportEvent, Connected>
  /** These three name their channel's actor, because one that was given up on may still have spoken. */
  | { type: 'diameter.connected'; from: Actor; connected: Connected }
  | { type: 'peer.transportExited'; from: Actor; reason: ExitReason }
  /** The channel's actor has taken this much more from its mailbox. */
  | { type: 'peer.taken'; from: Actor; bytes: number }
  /** The verdict on its claim. A refusal also ends a connection that was admitted before. */
  | { type: 'peer.admit' }
  | { type: 'peer.refuse'; why: string }
  /** Another connection wants its place. It either ends, or says `service.defend`. */
  | { type: 'peer.challenge'; probe: boolean }
  /** From its watchdog, which has dealt with what it was told. */
  | { type: 'peer.proceed' }
  | { type: 'peer.sendDwr' }
  | { type: 'peer.failover' }
  | { type: 'peer.challengeMet' }
  /** Ends it at once. */
  | { type: 'peer.abort'; why: string }
  /** Its transport or service is stopping. */
  | { type: 'peer.stop' }
  | { type: 'peer.disconnect'; drain: number; cause: DprOptions['cause'] }
  /** A call has sent a DPR. */
  | { type: 'peer.userDpr'; hopByHopId: number }
  /** Work has begun or ended in a way that may let it read, start a handler or finish draining. */
  | { type: 'peer.review' }
  /** The rest are from itself. */
  | { type: 'peer.handleNext' }
  | { type: 'peer.drainTimeout' }
  | { type: 'peer.closeTimeout' };

/** To a watchdog. Each names the peer actor that it is from, since that may be one that the watchdog has closed. */
export type WatchdogMessageOf<Connection> =
  | { type: 'watchdog.open'; from: Actor; connection: Connection; packet: Packet }
  /** In OKAY the peer actor reports only DWAs. Other messages just stamp `connection.heardAt`. */
  | { type: 'watchdog.heard'; from: Actor; dwa: boolean }
  | { type: 'watchdog.challenge'; from: Actor }
  | { type: 'watchdog.parting'; from: Actor; parting: Parting }
  | { type: 'watchdog.peerExited'; from: Actor; reason: ExitReason }
  | { type: 'watchdog.timer' }
  | { type: 'watchdog.challengeTimer' };

/** How the next watchdog of a dialler begins, after a connection that ended with a DPR. */
export interface Redial {
  /** Milliseconds until it dials. */
  readonly after: number;
  /** The host, if it said REBOOTING, and so may be back sooner. */
  readonly rebooting: string | undefined;
}

/** To a listener or a dialler. */
export type TransportSupervisorMessage =
  /** A watchdog's last words. */
  | { type: 'dialler.redial'; watchdog: Actor; redial: Redial }
  | { type: 'watchdog.exited'; watchdog: Actor; reason: ExitReason }
  | { type: 'listener.retry' }
  | { type: 'listener.sweep' }
  | { type: 'listener.closeTimeout' };

/** To the service actor. */
export type ServiceMessageOf<Connection> =
  | { type: 'service.event'; event: EventBody }
  | {
      type: 'service.watchdog';
      connection: Connection;
      from: WatchdogState;
      to: WatchdogState;
      packet?: Packet;
    }
  /** Why a transport failed to connect, or lost a connection. */
  | { type: 'service.transportError'; transport: TransportRef; why: string }
  | { type: 'service.foundAgent'; connection: Connection }
  /** A CER has gone to the host that a transport names. */
  | { type: 'service.contend'; claim: Claim }
  | { type: 'service.admit'; claim: Claim }
  /** The claim's connection keeps its place against a challenger. */
  | { type: 'service.defend'; claim: Claim }
  /** The claim's connection is ending, and stands in nobody's way. */
  | { type: 'service.yield'; claim: Claim }
  | { type: 'service.release'; claim: Claim };

/** To a service's supervisor: start this transport's actors, or stop them if it has been removed. */
export type MatchTransportOf<Transport> =
  { type: 'supervisor.match'; transport: Transport } | { type: 'supervisor.removed'; transport: Transport };

/** What a link tells a request that was sent on it. */
export type LinkMessageOf<Link> =
  | { type: 'request.answer'; link: Link; message: Buffer; transportData: unknown }
  | { type: 'request.failover'; link: Link }
  /** It is certain that the peer did not get it. */
  | { type: 'request.unsent'; link: Link }
  /** It was answered, but the answer cannot be had. */
  | { type: 'request.failed'; link: Link; error: DiameterError };
