/** A session server: the application that a service runs. One request's path is in request-turn.ts. */
import { ErrorReply } from '../../model/actions.js';
import { identityKey, type Peer, type PeerContext } from '../../model/identity.js';
import { SessionApplication } from '../application.js';
import { Code, numberIn, textIn } from '../avps.js';
import { Tally } from '../directory.js';
import { memoryStore } from '../memory-store.js';
import { DataCopier } from '../plain-data.js';
import type { SessionInfo } from '../reports.js';
import { END_REASONS } from '../reports.js';
import { Hosts } from './hosts.js';
import type { Ledger } from './ledger.js';
import type { Protocol } from './protocols.js';
import { isServerRecord } from './record.js';
import { RequestTurn } from './request-turn.js';
import type { ServerParts } from './session-turn.js';
import type { SessionRequest } from './settings.js';
import { type Settings, settingsOf, type UntypedServerOptions } from './settings.js';
import { Sweeper, withinLimit } from './sweeper.js';
import { Turns } from './turns.js';

/** As the stores are promised. */
export const LONGEST_NAME = 1024;

const fits = (name: string | undefined): name is string => !!name && name.length <= LONGEST_NAME;

export class SessionServer extends SessionApplication implements ServerParts {
  readonly settings: Settings;
  readonly ledger: Ledger;
  readonly turns = new Turns(this);
  readonly tally = new Tally(END_REASONS);
  opening = 0;
  private readonly hosts = new Hosts(() => this.sweeper?.search());
  private sweeper: Sweeper | undefined = undefined;

  constructor(
    readonly protocol: Protocol,
    readonly options: UntypedServerOptions,
  ) {
    super(protocol.kind, options.dictionary, protocol.table.machine);
    this.settings = settingsOf(options, protocol.idleTimeout);
    this.ledger = {
      application: this,
      store: options.store ?? memoryStore(),
      scope: options.scope ?? `${protocol.family}-${options.dictionary.id}`,
      storeTimeout: options.storeTimeout ?? 1000,
      lockTimeout: options.lockTimeout ?? 3000,
      records: 0,
      open: 0,
    };
  }

  get size(): number {
    return Math.max(this.ledger.open, 0);
  }

  readonly handle = (request: SessionRequest, { peer }: PeerContext): unknown => {
    const { msg } = request;
    const id = textIn(msg, 'Session-Id');
    const host = textIn(msg, 'Origin-Host');
    const realm = textIn(msg, 'Origin-Realm');
    if (!fits(id) || !fits(host) || !fits(realm) || !fits(peer.host)) {
      const errorMessage = `Session-Id, Origin-Host and Origin-Realm must each have 1 to ${LONGEST_NAME} characters`;
      this.tally.countRefusal('invalid');
      return new ErrorReply(Code.UNABLE_TO_COMPLY, { errorMessage });
    }
    const stateId =
      numberIn(msg, 'Origin-State-Id') ?? (host === peer.host ? peer.remote['Origin-State-Id'] : 0);
    this.agents.note(peer, host);
    const sender = this.hosts.senderOf(host, realm, peer, stateId ?? 0);
    return this.turns.take(id, new RequestTurn(this, id, request, peer, sender));
  };

  async count(): Promise<number> {
    const { store, scope } = this.ledger;
    return (await withinLimit(this, store.count(scope))).open;
  }

  async inspect(id: string): Promise<SessionInfo | undefined> {
    const { store, scope } = this.ledger;
    const record = fits(id) ? (await withinLimit(this, store.read(scope, id)))?.record : undefined;
    if (!record?.open || !isServerRecord(record)) return undefined;
    const state = new DataCopier().copy(record.state, 'session.state');
    const number = this.protocol.counts ? record.highest : undefined;
    return {
      id,
      status: record.status,
      host: record.client.host,
      expires: new Date(record.expires),
      number,
      state,
    };
  }

  storeFailed(err: unknown): void {
    this.tally.storeFailures++;
    this.log('error', 'The session store failed', { err });
  }

  protected started(): void {
    if (!this.parent) return;
    this.sweeper = new Sweeper(this, this.hosts, this.parent);
    this.sweeper.tick();
  }

  protected peerUp({ host, remote }: Peer): void {
    if (fits(host)) this.hosts.saw({ key: identityKey(host), stateId: remote['Origin-State-Id'] ?? 0 });
  }

  /** The sessions stay in the store, for another node or the next service. */
  protected serviceStopped(): void {
    this.sweeper = undefined;
  }
}
