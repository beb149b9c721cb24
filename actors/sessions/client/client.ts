/** A session client: the application that a service runs. It keeps its sessions in memory. */
import type { Packet } from '../../../dictionaries/packet.js';
import { DEFAULT_CALL_TIMEOUT } from '../../model/settings.js';
import { invalid, isRecord, mustBe, text } from '../../util/checks.js';
import { quote } from '../../util/log.js';
import { snapshot } from '../../util/snapshot.js';
import { SessionApplication } from '../application.js';
import { type Avps, rulesOf, textIn } from '../avps.js';
import { Tally } from '../directory.js';
import type { SessionInfo } from '../reports.js';
import { accountingClientTable } from './accounting-machine.js';
import { AccountingSession } from './accounting-session.js';
import { authorizationClientTable } from './authorization-machine.js';
import { AuthorizationSession } from './authorization-session.js';
import { Backlog } from './backlog.js';
import { creditControlClientTable } from './credit-control-machine.js';
import { CreditControlSession } from './credit-control-session.js';
import { handleServerRequest } from './server-requests.js';
import { type ClientParts, NEVER, type Session } from './session.js';
import type { UntypedClientOptions } from './settings.js';
import { type ClientTable, END_REASONS } from './vocabulary.js';

export interface ClientProtocol {
  readonly kind: string;
  readonly table: ClientTable;
  /** The requests that it sends. The first opens a session. */
  readonly commands: readonly [string, ...string[]];
  readonly timeout: number;
  readonly Session: new (client: ClientParts, id: string, state: unknown, common: Avps) => Session;
}

export const creditControl: ClientProtocol = {
  kind: 'creditControlClient',
  table: creditControlClientTable,
  commands: ['CCR'],
  timeout: 30_000,
  Session: CreditControlSession,
};

export const authorization: ClientProtocol = {
  kind: 'authorizationClient',
  table: authorizationClientTable,
  commands: ['AAR', 'STR'],
  timeout: DEFAULT_CALL_TIMEOUT,
  Session: AuthorizationSession,
};

export const accounting: ClientProtocol = {
  kind: 'accountingClient',
  table: accountingClientTable,
  commands: ['ACR'],
  timeout: DEFAULT_CALL_TIMEOUT,
  Session: AccountingSession,
};

/** Besides those that the grammar requires, these go from a session's first request into the others. */
const IDENTITIES = [
  'User-Name',
  'Subscription-Id',
  'Destination-Host',
  'Acct-Application-Id',
  'Service-Context-Id',
];

export class SessionClient extends SessionApplication implements ClientParts {
  readonly sessions = new Map<string, Session>();
  readonly tally = new Tally(END_REASONS);
  readonly table: ClientTable;
  readonly timeout: number;
  readonly backlog: Backlog;
  private readonly repeated: readonly string[];

  constructor(
    private readonly protocol: ClientProtocol,
    readonly options: UntypedClientOptions,
  ) {
    super(protocol.kind, options.dictionary, protocol.table.machine);
    this.table = protocol.table;
    this.timeout = options.timeout ?? protocol.timeout;
    this.backlog = new Backlog(this, protocol.table, options, this.timeout);
    const required = (rulesOf(options.dictionary, protocol.commands[0]) ?? []).filter(({ min }) => min > 0);
    this.repeated = [...required.map(({ name }) => name), ...IDENTITIES];
  }

  get size(): number {
    return this.sessions.size;
  }

  readonly handle = (request: Packet<string, Avps>): unknown => handleServerRequest(this, request);

  /** Resolves once the first request has an outcome. */
  async begin(kind: 'open' | 'event', avps: unknown, state: unknown): Promise<Session> {
    const { service } = this.running();
    if (!isRecord(avps)) mustBe('avps', 'an object of AVPs by name', avps);
    if (avps['Session-Id'] !== undefined) text(avps['Session-Id'], 'Session-Id');
    const id = textIn(avps, 'Session-Id') ?? service.sessionId();
    if (this.sessions.has(id)) invalid(`Session ${quote(id)} is already in progress`);
    const common: Avps = {};
    for (const name of this.repeated) if (avps[name] !== undefined) common[name] = snapshot(avps[name]);
    const session = new this.protocol.Session(
      this,
      id,
      state === undefined ? snapshot(this.options.state) : state,
      common,
    );
    this.sessions.set(id, session);
    await session.request(kind, avps);
    return session;
  }

  async inspect(id: string): Promise<SessionInfo | undefined> {
    const session = this.sessions.get(id);
    if (!session) return undefined;
    const { status, host, state, endsAt, number } = session;
    const expires =
      endsAt === NEVER ? undefined : new Date(this.clock.wallTime() + endsAt - this.clock.now());
    return {
      id,
      status,
      host,
      expires,
      number: this.protocol === authorization ? undefined : number - 1,
      state,
    };
  }

  protected started(): void {
    for (const session of this.sessions.values()) session.proceed();
    void this.backlog.flush();
  }

  protected peerUp(): void {
    void this.backlog.flush();
  }

  protected serviceStopped(): void {
    for (const session of this.sessions.values()) session.finish('stopped');
    this.backlog.dropAll();
  }
}
