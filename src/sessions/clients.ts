/** `creditControlClient`, `authorizationClient` and `accountingClient`. */
import { rulesOf } from '../../actors/sessions/avps.js';
import { Attempt } from '../../actors/sessions/client/attempt.js';
import {
  accounting,
  authorization,
  type ClientProtocol,
  creditControl,
  SessionClient,
} from '../../actors/sessions/client/client.js';
import type {
  AccountingPolicy,
  AuthorizationPolicy,
  CreditControlPolicy,
  ElapsedGrant,
  UntypedClientOptions,
} from '../../actors/sessions/client/settings.js';
import type { ClientEndReason, DropReason } from '../../actors/sessions/reports.js';
import type { Awaitable } from '../../actors/util/awaitable.js';
import {
  anything,
  boolean,
  type Check,
  type Checks,
  callable,
  integer,
  milliseconds,
  oneOf,
  shape,
} from '../../actors/util/checks.js';
import { snapshot } from '../../actors/util/snapshot.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import type { Packet } from '../../dictionaries/packet.js';
import { dictionaryWith } from './checks.js';
import type {
  AbortName,
  Answer,
  AnswerAvps,
  CheckedOptions,
  FirstAvps,
  Having,
  LaterAvps,
  Request,
  SessionApplication,
} from './typing.js';

/** A session at its client. `Name` is the request that opens and updates it, and `Last` the one that ends it. */
export interface ClientSession<
  D = Dictionary,
  State = unknown,
  Name extends string = 'CCR',
  Last extends string = Name,
> extends AsyncDisposable {
  /** Its Session-Id. */
  readonly id: string;
  /** Your own. */
  state: State;
  /** Its state in the RFC's table, such as `open` or `pendingU`. It is `idle` once it has ended. */
  readonly status: string;
  /** Whether the end user is to have the service now. */
  readonly granted: boolean;
  /** The latest answer, whatever its Result-Code. */
  readonly answer: Answer<D, Name | Last> | undefined;
  /** Why it ended, once it has. */
  readonly reason: ClientEndReason | undefined;
  /**
   * Sends an update, after any that are in hand, and resolves with its answer. Without an answer it resolves with
   * undefined if the service goes on all the same, and otherwise rejects.
   */
  update(avps?: LaterAvps<D, Name>): Promise<Answer<D, Name> | undefined>;
  /** The same for the last request. It resolves with undefined if the session has already ended. */
  terminate(avps?: LaterAvps<D, Last>): Promise<Answer<D, Last> | undefined>;
}

type AuthorizationSession<D, State> = ClientSession<D, State, 'AAR', 'STR'>;

/** What came of a one-time event. */
export interface EventOutcome<Answer = Packet> {
  /** Whether the end user is to have the service. */
  readonly granted: boolean;
  readonly answer: Answer | undefined;
  /** Whether the request is in the buffer, to be sent again. */
  readonly stored: boolean;
}

interface ClientOptions<D, State, Session> {
  dictionary: D;
  /** What `session.state` starts as a copy of, unless `open` is given one. It also gives it its type. */
  state?: State;
  /** A session that `open` gave you in progress has ended. */
  ended?(session: Session, reason: ClientEndReason): unknown;
}

/** The answer's AVPs, or nothing for a success. It may also be what `update` or `terminate` gave. */
type Response<D, Name extends string> = Awaitable<AnswerAvps<D, Name> | Packet | undefined | void>;

interface ServerRequests<D, Session> {
  /** The server has sent an RAR. Without this, the session sends an empty update where the RFC asks for one. */
  reauthorize?(session: Session, request: Request<D, 'RAR'>): Response<D, 'RAR'>;
  /** The server has asked to end the session. Unless this refuses or terminates it, it is terminated afterwards. */
  aborted?(session: Session, request: Request<D, AbortName<D>>): Response<D, AbortName<D>>;
}

/** Options of {@link creditControlClient}. */
export interface CreditControlClientOptions<D = Dictionary, State = unknown>
  extends CreditControlPolicy,
    ClientOptions<D, State, ClientSession<NoInfer<D>, State>>,
    ServerRequests<NoInfer<D>, ClientSession<NoInfer<D>, State>> {
  /** A Validity-Time has run out, so report what was used. Without this, the session sends an empty update. */
  renew?(session: ClientSession<NoInfer<D>, State>, grants: readonly ElapsedGrant[]): unknown;
  /** An answer has come after Tx, when its caller had already been told to carry on. */
  lateAnswer?(session: ClientSession<NoInfer<D>, State>, answer: Answer<NoInfer<D>, 'CCR'>): unknown;
  /** An event that was to be sent again never will be. Without this, it is logged. */
  dropped?(avps: FirstAvps<NoInfer<D>, 'CCR'>, reason: DropReason): unknown;
}

/** Options of {@link authorizationClient}. */
export interface AuthorizationClientOptions<D = Dictionary, State = unknown>
  extends AuthorizationPolicy,
    ClientOptions<D, State, AuthorizationSession<NoInfer<D>, State>>,
    ServerRequests<NoInfer<D>, AuthorizationSession<NoInfer<D>, State>> {
  /** The Authorization-Lifetime has run out. Unless you update the session, it ends after the Auth-Grace-Period. */
  renew?(session: AuthorizationSession<NoInfer<D>, State>): unknown;
}

/** Options of {@link accountingClient}. */
export interface AccountingClientOptions<D = Dictionary, State = unknown>
  extends AccountingPolicy,
    ClientOptions<D, State, ClientSession<NoInfer<D>, State, 'ACR'>> {
  /** Gives the AVPs of the interim record that is due. */
  interim?(
    session: ClientSession<NoInfer<D>, State, 'ACR'>,
  ): Awaitable<LaterAvps<NoInfer<D>, 'ACR'> | undefined>;
  /** A record will never reach a server. Without this, it is logged. */
  dropped?(avps: FirstAvps<NoInfer<D>, 'ACR'>, reason: DropReason): unknown;
}

/** An application that opens sessions with servers. */
export interface SessionClientApplication<
  D = Dictionary,
  State = unknown,
  Name extends string = 'CCR',
  Last extends string = Name,
> extends SessionApplication<D> {
  /**
   * Sends the first request, and resolves with the session whatever the Result-Code: see its `granted`.
   * Rejects if there is no answer and the service is not to be given.
   */
  open(avps: FirstAvps<D, Name>, options?: { state?: State }): Promise<ClientSession<D, State, Name, Last>>;
  /** A session that is in progress. */
  find(sessionId: string): ClientSession<D, State, Name, Last> | undefined;
  /** The sessions that are in progress, such as to terminate them before stopping. */
  sessions(): ClientSession<D, State, Name, Last>[];
}

/** A client that also sends one-time events, and buffers what no server takes. */
export interface BufferingClientApplication<D = Dictionary, State = unknown, Name extends string = 'CCR'>
  extends SessionClientApplication<D, State, Name> {
  /** Rejects if there is no answer, and the event is neither granted nor stored. */
  event(avps: FirstAvps<D, Name>): Promise<EventOutcome<Answer<D, Name>>>;
  /** How many requests are in the buffer. */
  readonly buffered: number;
}

const common = { state: anything, timeout: integer(1), ended: callable };
const serverRequests = { endOnRefusal: boolean, reauthorize: callable, aborted: callable, renew: callable };
const buffering = { maxBuffered: integer(0), dropped: callable };

type OwnChecks<Options> = Checks<Omit<Options, 'dictionary'>>;

const creditControlChecks: OwnChecks<CreditControlClientOptions> = {
  ...common,
  ...serverRequests,
  ...buffering,
  tx: integer(1),
  failureHandling: oneOf('terminate', 'continue', 'retry-and-terminate'),
  failover: boolean,
  debitFailureHandling: oneOf('terminate-or-buffer', 'continue'),
  lateAnswer: callable,
};

const authorizationChecks: OwnChecks<AuthorizationClientOptions> = { ...common, ...serverRequests };

const accountingChecks: OwnChecks<AccountingClientOptions> = {
  ...common,
  ...buffering,
  interimInterval: milliseconds,
  realtime: oneOf('deliver-and-grant', 'grant-and-store', 'grant-and-lose'),
  interim: callable,
};

function checkOptions(
  options: unknown,
  { commands }: ClientProtocol,
  checks: Record<string, Check>,
): asserts options is UntypedClientOptions {
  shape({ ...checks, dictionary: dictionaryWith(commands) }, ['dictionary'])(options, 'options');
}

const checkOpenOptions = shape({ state: anything });

/** Its own properties are all options of an application, so that a service accepts it and it can be spread. */
class ClientApplication {
  readonly dictionary: Dictionary;
  readonly handleRequest: object;
  readonly actor: SessionClient['actor'];
  readonly prepareRequest = Attempt.note;
  readonly prepareRetransmit = Attempt.note;
  readonly #client: SessionClient;

  constructor(protocol: ClientProtocol, checks: Record<string, Check>, options: unknown) {
    checkOptions(options, protocol, checks);
    const own = { ...options, state: snapshot(options.state) };
    // The options may be an instance of a class, whose methods a spread leaves behind.
    for (const [name, check] of Object.entries(checks)) {
      const value: unknown = Reflect.get(options, name);
      if (check === callable && typeof value === 'function') Reflect.set(own, name, value.bind(options));
    }
    const client = new SessionClient(protocol, own);
    const served =
      protocol === accounting ? [] : ['RAR', 'ASR'].filter((name) => rulesOf(own.dictionary, name));
    this.dictionary = own.dictionary;
    this.handleRequest = Object.fromEntries(served.map((name) => [name, client.handle]));
    this.actor = client.actor;
    this.#client = client;
  }

  protected get client(): SessionClient {
    return this.#client;
  }

  async open(avps: unknown, options: { state?: unknown } = {}): Promise<unknown> {
    checkOpenOptions(options, 'options');
    return this.#client.begin('open', avps, options.state);
  }

  find(sessionId: string): unknown {
    return this.#client.sessions.get(sessionId);
  }

  sessions(): unknown[] {
    return [...this.#client.sessions.values()];
  }
}

class BufferingApplication extends ClientApplication {
  async event(avps: unknown): Promise<EventOutcome> {
    const { granted, answer, stored } = await this.client.begin('event', avps, undefined);
    return { granted, answer, stored };
  }

  get buffered(): number {
    return this.client.backlog.size;
  }
}

type Responses<D> = { reauthorize: AnswerAvps<D, 'RAR'>; aborted: AnswerAvps<D, AbortName<D>> };

/** The client of RFC 8506, for `credit-control`, `ro`, `gx` and any other dictionary with their CCR. */
export function creditControlClient<D extends Dictionary, State = unknown, Given = unknown>(
  options: CreditControlClientOptions<D, State> &
    Given &
    NoInfer<
      { dictionary: Having<D, 'CCR'> } & CheckedOptions<Given, CreditControlClientOptions, Responses<D>>
    >,
): BufferingClientApplication<D, State>;
export function creditControlClient(options: unknown): unknown {
  return new BufferingApplication(creditControl, creditControlChecks, options);
}

/** The client of RFC 6733 8.1, for `nasreq`, `rx` and any other dictionary with AAR and STR. */
export function authorizationClient<D extends Dictionary, State = unknown, Given = unknown>(
  options: AuthorizationClientOptions<D, State> &
    Given &
    NoInfer<
      { dictionary: Having<D, 'AAR'> } & CheckedOptions<Given, AuthorizationClientOptions, Responses<D>>
    >,
): SessionClientApplication<D, State, 'AAR', 'STR'>;
export function authorizationClient(options: unknown): unknown {
  return new ClientApplication(authorization, authorizationChecks, options);
}

/** The client of RFC 6733 8.2, for `accounting`, `rf` and any other dictionary with ACR. */
export function accountingClient<D extends Dictionary, State = unknown, Given = unknown>(
  options: AccountingClientOptions<D, State> &
    Given &
    NoInfer<
      { dictionary: Having<D, 'ACR'> } & CheckedOptions<
        Given,
        AccountingClientOptions,
        { interim: LaterAvps<D, 'ACR'> }
      >
    >,
): BufferingClientApplication<D, State, 'ACR'>;
export function accountingClient(options: unknown): unknown {
  return new BufferingApplication(accounting, accountingChecks, options);
}
