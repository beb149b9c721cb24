/** `creditControlServer` and `authorizationServer`. */
import type { Avps } from '../../actors/sessions/avps.js';
import { DataCopier } from '../../actors/sessions/plain-data.js';
import type { ServerEndReason, SessionInfo } from '../../actors/sessions/reports.js';
import { authorization, creditControl, type Protocol } from '../../actors/sessions/server/protocols.js';
import { abort, reauthorize } from '../../actors/sessions/server/pushing.js';
import { SessionServer } from '../../actors/sessions/server/server.js';
import type {
  PushOptions,
  ServerPolicy,
  ServerSession,
  UntypedServerOptions,
} from '../../actors/sessions/server/settings.js';
import type { Awaitable } from '../../actors/util/awaitable.js';
import {
  boolean,
  type Check,
  type Checks,
  callable,
  integer,
  invalid,
  isRecord,
  milliseconds,
  millisecondsOrInfinity,
  mustBe,
  shape,
  text,
} from '../../actors/util/checks.js';
import { snapshot } from '../../actors/util/snapshot.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import { messageOf } from '../../dictionaries/error.js';
import { signal } from '../options/call.js';
import { dictionaryWith, recordName, store } from './checks.js';
import type {
  AbortName,
  Answer,
  AnswerAvps,
  CheckedOptions,
  Having,
  PushArguments,
  Request,
  SessionApplication,
  Verdict,
} from './typing.js';

type Handler<D, Name extends string, State> = (
  request: Request<D, Name>,
  session: ServerSession<State>,
) => Awaitable<Verdict<D, Name>>;

interface ServerOptions<D, State> extends ServerPolicy {
  dictionary: D;
  /** What `session.state` starts as, which also gives it its type. */
  state?: State;
  /** A session that was open has ended. */
  ended?(session: ServerSession<State>, reason: ServerEndReason): unknown;
}

/** Options of {@link creditControlServer}. Each handler returns its answer's AVPs, and may be async. */
export interface CreditControlServerOptions<D = Dictionary, State = unknown> extends ServerOptions<D, State> {
  /** A success opens the session. */
  initial?: Handler<NoInfer<D>, 'CCR', State>;
  /** A failure ends the session. */
  update?: Handler<NoInfer<D>, 'CCR', State>;
  /** The session ends whatever this returns. Without it, the answer is 2001. */
  termination?: Handler<NoInfer<D>, 'CCR', State>;
  /** A one-time event, which opens no session. */
  event?: Handler<NoInfer<D>, 'CCR', State>;
}

/** Options of {@link authorizationServer}. Each handler returns its answer's AVPs, and may be async. */
export interface AuthorizationServerOptions<D = Dictionary, State = unknown> extends ServerOptions<D, State> {
  /** The first AAR. A success opens the session, unless it has Auth-Session-State NO_STATE_MAINTAINED. */
  initial: Handler<NoInfer<D>, 'AAR', State>;
  /** A later AAR. A failure ends the session. Defaults to `initial`. */
  update?: Handler<NoInfer<D>, 'AAR', State>;
  /** The STR. The session ends whatever this returns. Without it, the answer is 2001. */
  termination?: Handler<NoInfer<D>, 'STR', State>;
}

/** An application that keeps its clients' sessions. */
export interface SessionServerApplication<D = Dictionary, State = unknown> extends SessionApplication<D> {
  /** Sends an RAR to the session's client, and resolves with the answer. Rejects if no such session is open. */
  reauthorize(sessionId: string, ...rest: PushArguments<D, 'RAR', PushOptions>): Promise<Answer<D, 'RAR'>>;
  /** The same with an ASR. The session then ends, even if the client cannot be reached. */
  abort(
    sessionId: string,
    ...rest: PushArguments<D, AbortName<D>, PushOptions>
  ): Promise<Answer<D, AbortName<D>>>;
  /** An open session, as it was last saved. */
  find(sessionId: string): Promise<SessionInfo<State> | undefined>;
  /** How many sessions are open, on every node that shares the store. */
  count(): Promise<number>;
}

const plainData: Check = (value, path) => {
  try {
    new DataCopier().copy(value, path);
  } catch (error) {
    invalid(messageOf(error));
  }
};

const serverChecks: Checks<Omit<UntypedServerOptions, 'dictionary' | 'event'>> = {
  state: plainData,
  store,
  scope: recordName,
  idleTimeout: integer(1),
  duplicateWindow: milliseconds,
  endOnRefusal: boolean,
  maxSessions: integer(1),
  maxSessionBytes: integer(1),
  storeTimeout: integer(1),
  lockTimeout: integer(1),
  abortTimeout: milliseconds,
  initial: callable,
  update: callable,
  termination: callable,
  ended: callable,
};

function checkOptions(options: unknown, protocol: Protocol): asserts options is UntypedServerOptions {
  const checks = { ...serverChecks, dictionary: dictionaryWith(protocol.commands) };
  if (protocol === creditControl) shape({ ...checks, event: callable }, ['dictionary'])(options, 'options');
  else shape(checks, ['dictionary', 'initial'])(options, 'options');
}

const checkPushOptions = shape({ timeout: millisecondsOrInfinity, signal } satisfies Checks<PushOptions>);

/** Its own properties are all options of an application, so that a service accepts it and it can be spread. */
class ServerApplication {
  readonly dictionary: Dictionary;
  readonly handleRequest: object;
  readonly actor: SessionServer['actor'];
  readonly #server: SessionServer;

  constructor(protocol: Protocol, options: unknown) {
    checkOptions(options, protocol);
    const {
      initial,
      update = protocol === authorization ? initial : undefined,
      termination,
      event,
      ended,
    } = options;
    const server = new SessionServer(protocol, {
      ...options,
      state: snapshot(options.state),
      initial: initial?.bind(options),
      update: update?.bind(options),
      termination: termination?.bind(options),
      event: event?.bind(options),
      ended: ended?.bind(options),
    });
    this.dictionary = options.dictionary;
    this.handleRequest = Object.fromEntries(protocol.commands.map((name) => [name, server.handle]));
    this.actor = server.actor;
    this.#server = server;
  }

  async reauthorize(sessionId: string, avps: unknown = {}, options: PushOptions = {}): Promise<unknown> {
    return reauthorize(this.#server, sessionId, checkedAvps(sessionId, avps, options), { ...options });
  }

  async abort(sessionId: string, avps: unknown = {}, options: PushOptions = {}): Promise<unknown> {
    return abort(this.#server, sessionId, checkedAvps(sessionId, avps, options), { ...options });
  }

  async find(sessionId: string): Promise<unknown> {
    text(sessionId, 'sessionId');
    return this.#server.inspect(sessionId);
  }

  count(): Promise<number> {
    return this.#server.count();
  }
}

function checkedAvps(sessionId: string, avps: unknown, options: PushOptions): Avps {
  recordName(sessionId, 'sessionId');
  checkPushOptions(options, 'options');
  return isRecord(avps) ? snapshot(avps) : mustBe('avps', 'an object of AVPs by name', avps);
}

/** The server of RFC 8506, for `credit-control`, `ro`, `gx` and any other dictionary with their CCR. */
export function creditControlServer<D extends Dictionary, State = unknown, Given = unknown>(
  options: CreditControlServerOptions<D, State> &
    Given &
    NoInfer<
      { dictionary: Having<D, 'CCR'> } & CheckedOptions<
        Given,
        CreditControlServerOptions,
        Record<'initial' | 'update' | 'termination' | 'event', AnswerAvps<D, 'CCR'>>
      >
    >,
): SessionServerApplication<D, State>;
export function creditControlServer(options: unknown): unknown {
  return new ServerApplication(creditControl, options);
}

/** The server of RFC 6733 8.1, for `nasreq`, `rx` and any other dictionary with AAR and STR. */
export function authorizationServer<D extends Dictionary, State = unknown, Given = unknown>(
  options: AuthorizationServerOptions<D, State> &
    Given &
    NoInfer<
      { dictionary: Having<D, 'AAR'> } & CheckedOptions<
        Given,
        AuthorizationServerOptions,
        Record<'initial' | 'update', AnswerAvps<D, 'AAR'>> & { termination: AnswerAvps<D, 'STR'> }
      >
    >,
): SessionServerApplication<D, State>;
export function authorizationServer(options: unknown): unknown {
  return new ServerApplication(authorization, options);
}
