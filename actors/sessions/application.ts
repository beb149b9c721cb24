/** What every session application has: its tie to a service, and the actor that is the parent of its sessions'. */
import type { AnyStateMachine } from 'xstate';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import { DiameterError } from '../../dictionaries/error.js';
import type { Header, Packet } from '../../dictionaries/packet.js';
import { type Actor, type Behaviour, SHUTDOWN, systemClock, type Timer } from '../../supervision/index.js';
import type { CallOptions } from '../model/call-options.js';
import type { ServiceListener } from '../model/events.js';
import type { Peer } from '../model/identity.js';
import type { ActorContext } from '../model/service-options.js';
import { isThenable } from '../util/awaitable.js';
import { invalid, isRecord } from '../util/checks.js';
import { quote } from '../util/log.js';
import { type Avps, allows } from './avps.js';
import { listUnder, type SessionDirectory, type Tally } from './directory.js';
import { Agents } from './reach.js';
import type { SessionInfo } from './reports.js';

/** The part of a `Service` that sessions use. */
export interface HostService {
  readonly name: string;
  call(alias: string, request: OwnRequest, options: CallOptions): Promise<unknown>;
  sessionId(): string;
  subscribe(listener: ServiceListener): () => void;
}

export interface OwnRequest {
  readonly name: string;
  readonly msg: Avps;
  readonly header?: Partial<Header>;
}

export type Answer = Packet<string, Avps>;

export type HostContext = ActorContext<HostService>;

type ApplicationMessage = { type: 'sessions.timer'; wake(): void } | { type: 'sessions.sessionExited' };

/** How long the work in hand gets when the service stops, after its drain. */
const STOP_LIMIT = 1000;

const isAnswer = (value: unknown): value is Answer =>
  isRecord(value) && isRecord(value.msg) && 'header' in value;

/** Its sessions are kept here or in a store, and not in its actor, so a restart of that loses none. */
export abstract class SessionApplication implements SessionDirectory {
  readonly agents = new Agents();
  clock = systemClock;
  /** Undefined unless a service that has it is running. */
  context: HostContext | undefined = undefined;
  /** Undefined then too, and while the actor restarts. */
  parent: Actor<ApplicationMessage> | undefined = undefined;

  constructor(
    readonly kind: string,
    readonly dictionary: Dictionary,
    readonly machine: AnyStateMachine,
  ) {}

  abstract readonly tally: Tally;
  abstract readonly size: number;
  abstract inspect(id: string): Promise<SessionInfo | undefined>;
  /** Its actor has started, or started again. No timer of an earlier one is left. */
  protected abstract started(): void;
  protected abstract peerUp(peer: Peer): void;
  protected abstract serviceStopped(): void;

  /** The `actor` option. */
  readonly actor = (context: HostContext): Behaviour<ApplicationMessage> => {
    this.attach(context);
    const awaitSessions = (self: Actor<ApplicationMessage>): void => {
      const [oldest] = self.children();
      if (oldest) self.monitor(oldest, () => ({ type: 'sessions.sessionExited' }));
      else self.exit(SHUTDOWN);
    };
    return {
      kind: 'sessions',
      name: context.alias,
      start: (self) => {
        this.parent = self;
        this.clock = self.system.clock;
        self.onExit(context.service.subscribe((event) => event.type === 'up' && this.peerUp(event.peer)));
        this.started();
      },
      receive: (message, self) => (message.type === 'sessions.timer' ? message.wake() : awaitSessions(self)),
      shutdown: (self) => {
        this.after(STOP_LIMIT, () => self.exit(SHUTDOWN));
        this.parent = undefined;
        awaitSessions(self);
      },
      stop: () => {
        this.parent = undefined;
      },
    };
  };

  private attach(context: HostContext): void {
    const { service, alias, options, signal } = context;
    const earlier = this.context;
    if (earlier?.signal === signal && earlier.alias === alias) return;
    const path = `options.applications.${alias}`;
    if (earlier)
      invalid(
        `${path} is already in use by service ${quote(earlier.service.name)}; call ${this.kind}() once for each`,
      );
    const { decodeFormat = 'object', stringDecode = true, strictArities = true } = options;
    if (decodeFormat !== 'object' || !stringDecode || strictArities === false || strictArities === 'encode')
      invalid(
        `${path} keeps sessions, so decodeFormat, stringDecode and strictArities must leave messages in their usual form`,
      );
    this.context = context;
    listUnder(service, alias, this);
    signal.addEventListener('abort', () => {
      this.parent = undefined;
      this.serviceStopped();
      this.context = undefined;
    });
  }

  /** The actor, if it can have children now. */
  get livingParent(): Actor<ApplicationMessage> | undefined {
    return this.parent?.alive ? this.parent : undefined;
  }

  /** Calls `wake` in the actor's turn, unless that ends first. */
  after(delay: number, wake: () => void): Timer | undefined {
    return this.livingParent?.after(delay, { type: 'sessions.timer', wake });
  }

  running(): HostContext {
    if (this.context && !this.context.signal.aborted) return this.context;
    throw new DiameterError(
      'stopped',
      `This ${this.kind} is not among the applications of a running service`,
    );
  }

  /** `service.call`, with the service's Origin-State-Id if it has one. */
  async call(request: OwnRequest, options: CallOptions): Promise<Answer> {
    const { service, alias, options: policy } = this.running();
    const stateId = policy.capabilities['Origin-State-Id'];
    const stamps = stateId !== undefined && allows(this.dictionary, request.name, 'Origin-State-Id');
    const msg = stamps ? { 'Origin-State-Id': stateId, ...request.msg } : request.msg;
    const answer = await service.call(alias, { ...request, msg }, options);
    if (isAnswer(answer)) return answer;
    throw new DiameterError(
      'failure',
      'handleAnswer and handleError must leave the answers of sessions as they are',
    );
  }

  log(level: 'warn' | 'error', text: string, fields: object): void {
    this.context?.log[level](text, { application: this.context.alias, ...fields });
  }

  callbackFailed(callback: string, err: unknown): void {
    this.log('error', 'A callback failed', { callback, err });
  }

  /** Runs a callback whose result nobody needs. */
  tell(callback: string, work: () => unknown): void {
    try {
      const result = work();
      if (isThenable(result)) result.then(undefined, (error) => this.callbackFailed(callback, error));
    } catch (error) {
      this.callbackFailed(callback, error);
    }
  }
}
