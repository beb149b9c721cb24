/** The options of a client, as the actors see them. `src/sessions` checks and types them. */
import type { Dictionary } from '../../../dictionaries/dictionary.js';
import type { Packet } from '../../../dictionaries/packet.js';
import type { Avps } from '../avps.js';
import type { ClientEndReason, DropReason } from '../reports.js';

/** What every client has. */
export interface ClientPolicy {
  /** Milliseconds until a request has failed. Defaults to 30000 for credit control, and otherwise 5000. */
  timeout?: number | undefined;
}

export interface AuthorizationPolicy extends ClientPolicy {
  /** Whether a failed update, or an RAR that you refuse, ends the session, as the RFCs have it. Defaults to true. */
  endOnRefusal?: boolean | undefined;
}

export interface CreditControlPolicy extends AuthorizationPolicy {
  /** Tx: the milliseconds that the end user is kept waiting for an answer. Defaults to 10000. */
  tx?: number | undefined;
  /** Credit-Control-Failure-Handling, until a server sends one. Defaults to `terminate`. */
  failureHandling?: 'terminate' | 'continue' | 'retry-and-terminate' | undefined;
  /** CC-Session-Failover, until a server sends one. Defaults to false. */
  failover?: boolean | undefined;
  /** Direct-Debiting-Failure-Handling, unless the answer has one. Defaults to `terminate-or-buffer`. */
  debitFailureHandling?: 'terminate-or-buffer' | 'continue' | undefined;
  /** How many events are kept while no server takes them. Defaults to 10000. */
  maxBuffered?: number | undefined;
}

export interface AccountingPolicy extends ClientPolicy {
  /** Milliseconds between interim records, unless the start record or an answer has Acct-Interim-Interval. Defaults to none. */
  interimInterval?: number | undefined;
  /** Accounting-Realtime-Required, unless the start record or an answer has one. Defaults to `grant-and-store`. */
  realtime?: 'deliver-and-grant' | 'grant-and-store' | 'grant-and-lose' | undefined;
  /** How many records are kept while no server takes them. Defaults to 10000. */
  maxBuffered?: number | undefined;
}

/** A grant whose Validity-Time has run out. With neither field, it is that of the whole session. */
export interface ElapsedGrant {
  readonly 'Rating-Group'?: number | undefined;
  readonly 'Service-Identifier'?: readonly number[] | undefined;
}

export interface BacklogOptions {
  readonly maxBuffered?: number | undefined;
  dropped?(avps: Avps, reason: DropReason): unknown;
}

export interface UntypedClientOptions extends CreditControlPolicy, AccountingPolicy, BacklogOptions {
  dictionary: Dictionary;
  state?: unknown;
  maxBuffered?: number | undefined;
  reauthorize?(session: object, request: Packet): unknown;
  aborted?(session: object, request: Packet): unknown;
  renew?(session: object, grants: readonly ElapsedGrant[]): unknown;
  interim?(session: object): unknown;
  lateAnswer?(session: object, answer: Packet): unknown;
  ended?(session: object, reason: ClientEndReason): unknown;
}
