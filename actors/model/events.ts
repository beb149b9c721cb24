import type { Packet } from '../../dictionaries/packet.js';
import type { Peer, TransportRef } from './identity.js';
import type { CapabilitiesCallback } from './transport-options.js';

/** The states of RFC 3539's watchdog. */
export type WatchdogState = 'initial' | 'okay' | 'suspect' | 'down' | 'reopen';

/** Why a connection ended before capabilities exchange succeeded. */
export type ClosedReason = {
  /** The message that this end was to receive. */
  readonly expected: 'CER' | 'CEA';
  /** The reason in words. */
  readonly message: string;
} & (
  | /** The transport could not connect, failed its TLS handshake, or was closed. */
  { readonly type: 'transport'; readonly error: unknown }
  /** The exchange took longer than `capxTimeout`. */
  | { readonly type: 'timeout' }
  /** Something else came first. */
  | { readonly type: 'unexpected' }
  /** The CER or CEA had errors. */
  | { readonly type: 'invalid'; readonly resultCode: number; readonly packet: Packet }
  /** The peer's CEA had a failure Result-Code. */
  | { readonly type: 'rejected'; readonly resultCode: number; readonly packet: Packet }
  /** We refused the peer. `callback` is the `capabilitiesCb` that said so, if one did. */
  | {
      readonly type: 'refused';
      readonly resultCode: number | 'discard';
      readonly packet: Packet;
      readonly peer: Peer;
      readonly callback?: CapabilitiesCallback | undefined;
    }
);

/** An event, without the name of its service. */
export type EventBody =
  /** The service started. No event precedes this. */
  | { readonly type: 'start' }
  /** The service stopped, and so have all its transports. No event follows this. */
  | { readonly type: 'stop' }
  /** A connection became OKAY. `packet` is the CER or CEA, unless it merely recovered from SUSPECT. */
  | {
      readonly type: 'up';
      readonly transport: TransportRef;
      readonly peer: Peer;
      readonly packet?: Packet | undefined;
    }
  /** A connection stopped being OKAY. */
  | { readonly type: 'down'; readonly transport: TransportRef; readonly peer: Peer }
  /** A connecting transport is dialling again. */
  | { readonly type: 'reconnect'; readonly transport: TransportRef }
  /** A connection ended before capabilities exchange succeeded. */
  | { readonly type: 'closed'; readonly transport: TransportRef; readonly reason: ClosedReason }
  /** A watchdog changed state. */
  | {
      readonly type: 'watchdog';
      readonly transport: TransportRef;
      readonly peer: Peer;
      readonly from: WatchdogState;
      readonly to: WatchdogState;
    }
  /** The root supervisor gave up. The whole node stops, and `stop` follows. */
  | { readonly type: 'fatal'; readonly error: Error };

/** Something that happened to a service. Later releases may add types, so ignore those you do not know. */
export type ServiceEvent = EventBody & { readonly service: string };

/** Hears a service's events. If it throws or rejects, that is logged and nothing else happens. */
export type ServiceListener = (event: ServiceEvent) => unknown;
