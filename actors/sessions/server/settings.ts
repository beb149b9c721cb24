/** The options of a server, as the actors see them. `src/sessions` checks and types them. */
import type { Dictionary } from '../../../dictionaries/dictionary.js';
import type { Packet } from '../../../dictionaries/packet.js';
import type { CallOptions } from '../../model/call-options.js';
import type { Peer } from '../../model/identity.js';
import type { Avps } from '../avps.js';
import type { ServerEndReason } from '../reports.js';
import type { SessionStore } from '../store.js';

/** A session, as a server's callbacks get it. It is theirs only until they finish. */
export interface ServerSession<State = unknown> {
  /** Its Session-Id. */
  readonly id: string;
  /** Your own plain data, saved with the answer. It starts as a copy of the `state` option. */
  state: State;
  /** The client's Origin-Host. */
  readonly host: string;
  /** The peer that the request came from. Undefined in `ended`. */
  readonly peer: Peer | undefined;
  /** The same if this callback is run again after a crash, and different for every other. */
  readonly key: string;
}

/** The options of a server, apart from its dictionary, state and callbacks. */
export interface ServerPolicy {
  /** Defaults to a `memoryStore()` of its own. */
  store?: SessionStore | undefined;
  /** Servers with one store and one scope share their sessions. Defaults to the kind of server and its application id. */
  scope?: string | undefined;
  /** Milliseconds until a silent session expires, if its last answer gave no time. Defaults to an hour, or a day for authorization. */
  idleTimeout?: number | undefined;
  /** Milliseconds for which earlier answers, and those of ended sessions, are kept for copies. Defaults to 60000. */
  duplicateWindow?: number | undefined;
  /** Whether a failed update or RAA ends the session, as the RFCs have it. Defaults to true. */
  endOnRefusal?: boolean | undefined;
  /** Beyond this many, an initial request gets 3004. Defaults to 1,000,000. */
  maxSessions?: number | undefined;
  /** About how many bytes one session's state and answer may take. Defaults to 65536. */
  maxSessionBytes?: number | undefined;
  /** Milliseconds that the store may take over one operation. Defaults to 1000. */
  storeTimeout?: number | undefined;
  /** Milliseconds until a session that a dead node was working on is free again. Defaults to 3000. */
  lockTimeout?: number | undefined;
  /** Milliseconds that an aborted session waits for its client. Defaults to 30000. */
  abortTimeout?: number | undefined;
}

/** Options of `reauthorize` and `abort`. */
export type PushOptions = Pick<CallOptions, 'timeout' | 'signal'>;

export type RequestKind = 'initial' | 'update' | 'termination' | 'event';

export type SessionRequest = Packet<string, Avps>;

type Handler = (request: SessionRequest, session: ServerSession) => unknown;

export interface UntypedServerOptions extends ServerPolicy, Partial<Record<RequestKind, Handler>> {
  dictionary: Dictionary;
  state?: unknown;
  ended?(session: ServerSession, reason: ServerEndReason): unknown;
}

export interface Settings {
  readonly idleTimeout: number;
  readonly duplicateWindow: number;
  readonly endOnRefusal: boolean;
  readonly maxSessions: number;
  readonly maxSessionBytes: number;
  readonly abortTimeout: number;
}

export const settingsOf = (policy: ServerPolicy, idleTimeout: number): Settings => ({
  idleTimeout: policy.idleTimeout ?? idleTimeout,
  duplicateWindow: policy.duplicateWindow ?? 60_000,
  endOnRefusal: policy.endOnRefusal ?? true,
  maxSessions: policy.maxSessions ?? 1_000_000,
  maxSessionBytes: policy.maxSessionBytes ?? 65_536,
  abortTimeout: policy.abortTimeout ?? 30_000,
});

export class SessionView implements ServerSession {
  /** @param step With `number`, what the callback is run for. */
  constructor(
    readonly id: string,
    public state: unknown,
    readonly host: string,
    readonly peer: Peer | undefined,
    private readonly step: string,
    private readonly number: number,
  ) {}

  get key(): string {
    return `${this.id}/${this.step}/${this.number}`;
  }
}
