/** What every client's session does: sends one request at a time, and follows its machine. */
import { DiameterError } from '../../../dictionaries/error.js';
import {
  type Actor,
  type Behaviour,
  causeOf,
  isCrash,
  type Timer,
  type Vertex,
} from '../../../supervision/index.js';
import { isRecord, mustBe } from '../../util/checks.js';
import { quote } from '../../util/log.js';
import { snapshot } from '../../util/snapshot.js';
import type { Answer, OwnRequest, SessionApplication } from '../application.js';
import { type Avps, isTemporary, NO_AVPS } from '../avps.js';
import type { ClientEndReason } from '../reports.js';
import { Attempt } from './attempt.js';
import type { Backlog } from './backlog.js';
import type { UntypedClientOptions } from './settings.js';
import type {
  ClientAction,
  ClientEventType,
  ClientTable,
  Conditions,
  OutcomeEvent,
  RequestKind,
} from './vocabulary.js';

/** What sessions need of their client. */
export interface ClientParts extends SessionApplication {
  readonly options: UntypedClientOptions;
  readonly table: ClientTable;
  readonly timeout: number;
  readonly backlog: Backlog;
  readonly sessions: Map<string, Session>;
}

/** One request that the user has asked for. */
export interface Job {
  readonly kind: RequestKind;
  readonly avps: Avps;
  /** The session's `holds` when it was asked for, which it must not overtake. */
  readonly behind: readonly (() => void)[] | undefined;
  /** Undefined once the user has been told, which Tx may do before the request is over. */
  caller: { resolve(answer: Answer | undefined): void; reject(error: DiameterError): void } | undefined;
}

type SessionMessage = { type: 'session.txExpired' } | { type: 'session.outcome'; attempt: Attempt };

const TX_EXPIRED: SessionMessage = { type: 'session.txExpired' };
const MOST_QUEUED = 64;
export const DEFAULT_TX = 10_000;
export const NEVER = Number.POSITIVE_INFINITY;

/** Values of Termination-Cause (RFC 6733 8.15). */
export const Cause = {
  LOGOUT: 1,
  BAD_ANSWER: 3,
  ADMINISTRATIVE: 4,
  AUTH_EXPIRED: 6,
  SESSION_TIMEOUT: 8,
} as const;

export abstract class Session {
  granted = false;
  answer: Answer | undefined = undefined;
  reason: ClientEndReason | undefined = undefined;
  /** Whether its last request is in the backlog. */
  stored = false;
  /** The number of its next request. */
  number = 0;
  /** Set once the session is to end for a cause that is not the user's. */
  closing: { readonly reason: ClientEndReason; readonly cause: number } | undefined = undefined;
  /** Each server's request that is being handled keeps our new ones back, and hears when there is one. */
  holds: readonly (() => void)[] | undefined = undefined;
  protected wakeAt = NEVER;
  /** When its last request had its outcome. */
  protected answeredAt = 0;
  protected current: Job | undefined = undefined;
  #vertex: Vertex<ClientAction>;
  #queue: Job[] | undefined = undefined;
  #actor: Actor<SessionMessage> | undefined = undefined;
  #timer: Timer | undefined = undefined;
  /** Whether the user has been given the session while it was in progress, and so is owed `ended`. */
  #announced = false;
  readonly #client: ClientParts;

  /** @param common The AVPs of its first request that every other repeats. */
  constructor(
    client: ClientParts,
    readonly id: string,
    public state: unknown,
    protected readonly common: Avps,
  ) {
    this.#client = client;
    this.#vertex = client.table.initial;
  }

  /** The server that has the session. */
  abstract readonly host: string | undefined;
  /** When it ends by itself, on the clock's `now`. */
  abstract readonly endsAt: number;
  protected abstract requestFor(job: Job, number: number): OwnRequest;
  /** Sends the request, perhaps more than once, and gives the attempt that counts. */
  protected abstract deliver(first: Attempt, job: Job): Promise<Attempt>;
  protected abstract eventFor(attempt: Attempt, job: Job): OutcomeEvent;
  protected abstract conditions(): Conditions | undefined;
  /** Learns what a successful answer says of the session. */
  protected abstract accept(attempt: Attempt): void;
  /** Sets `wakeAt`, when nothing is in hand. */
  protected abstract plan(): void;
  /** That time has come. */
  protected abstract wake(time: number): void;

  /** Not a field, so that logging a session does not log all the others. */
  protected get client(): ClientParts {
    return this.#client;
  }

  get status(): string {
    return this.#vertex.state;
  }

  /** Whether a request of this kind is out or waiting. */
  has(kind: RequestKind): boolean {
    return this.current?.kind === kind || this.#queue?.some((job) => job.kind === kind) === true;
  }

  update(avps: unknown = NO_AVPS): Promise<Answer | undefined> {
    return this.request('update', avps);
  }

  terminate(avps: unknown = NO_AVPS): Promise<Answer | undefined> {
    return this.request('terminate', avps);
  }

  /** A failure is in `reason` and the log, since an error from here would hide the one that left the block. */
  async [Symbol.asyncDispose](): Promise<void> {
    if (!this.reason && !this.has('terminate')) await this.requestUnasked('terminate');
  }

  request(kind: RequestKind, avps: unknown): Promise<Answer | undefined> {
    return new Promise((resolve, reject) => {
      if (!isRecord(avps)) mustBe('avps', 'an object of AVPs by name', avps);
      const job: Job = { kind, avps: snapshot(avps), behind: this.holds, caller: { resolve, reject } };
      if (this.reason || this.has('terminate')) return this.#turnAway(job);
      this.#queue ??= [];
      if (this.#queue.length >= MOST_QUEUED && kind !== 'terminate')
        throw new DiameterError('overload', `${MOST_QUEUED} requests of the session are already waiting`);
      this.#queue.push(job);
      for (const hear of this.holds ?? []) hear();
      this.proceed();
    });
  }

  /** A request that the session makes by itself, whose outcome nobody awaits. */
  async requestUnasked(kind: RequestKind, avps: unknown = NO_AVPS): Promise<void> {
    try {
      await this.request(kind, avps);
    } catch (err) {
      this.#client.log('warn', 'A session request failed', { request: kind, err });
    }
  }

  /** Takes a transition, and gives its actions. None means that the state does not list the event. */
  fire(type: ClientEventType): readonly ClientAction[] {
    const conditions = this.conditions();
    const { to, actions } = this.#client.table.step(
      this.#vertex,
      conditions ? { type, ...conditions } : type,
    );
    this.#vertex = to;
    if (actions.includes('grant')) this.granted = !this.closing;
    if (actions.includes('disconnect')) this.granted = false;
    return actions;
  }

  /** Sends the next request if it may go now, or else sets the timer. It can be repeated. */
  proceed(): void {
    const parent = this.#client.livingParent;
    if (this.current || this.reason || !parent) return;
    // A callback that hears of the last outcome may make a request. `finish` is about to turn that away.
    if (this.status === 'idle' && this.number > 0) return;
    this.#timer?.cancel();
    this.#timer = undefined;
    if (this.#queue?.[0]?.behind?.some((hold) => this.holds?.includes(hold))) return;
    const job = this.#queue?.shift();
    if (this.#queue?.length === 0) this.#queue = undefined;
    if (job) return this.#start(job, parent);
    this.plan();
    const time = this.wakeAt;
    if (time === NEVER) return;
    this.#timer = this.#client.after(Math.max(Math.round(time - this.#client.clock.now()), 0), () => {
      this.wake(time);
      this.proceed();
    });
  }

  #start(job: Job, parent: Actor): void {
    const actions = this.fire(job.kind);
    if (!actions.includes('send')) {
      // Only a session that keeps no state ends without a request.
      job.caller?.resolve(undefined);
      return this.finish('terminated');
    }
    const first = new Attempt(this.requestFor(job, this.number++));
    this.current = job;
    this.stored = false;
    const actor = parent.spawn(this.#behaviour(job, first));
    this.#actor = actor;
    if (actions.includes('startTx')) actor.after(this.#client.options.tx ?? DEFAULT_TX, TX_EXPIRED);
    this.deliver(first, job).then(
      (attempt) => actor.send({ type: 'session.outcome', attempt }),
      (error: unknown) => actor.crash(error),
    );
  }

  /** The session is an actor for as long as a request is out. What comes after it has ended is dropped. */
  #behaviour(job: Job, first: Attempt): Behaviour<SessionMessage> {
    const session = this;
    return {
      kind: 'session',
      name: this.id,
      get state() {
        return session.status;
      },
      receive: (message) =>
        message.type === 'session.outcome'
          ? this.#conclude(job, message.attempt)
          : this.#txExpired(job, first),
      stop: (reason) => {
        if (this.current !== job) return;
        const code = isCrash(reason) ? 'failure' : 'cancel';
        const error = new DiameterError(code, "The session's actor ended with the request pending", {
          cause: causeOf(reason),
        });
        this.#conclude(job, first.abandoned(error));
      },
    };
  }

  #txExpired(job: Job, first: Attempt): void {
    const actions = this.fire('txExpired');
    if (this.status !== 'idle') return this.#tell(job, undefined, undefined);
    const tx = this.#client.options.tx ?? DEFAULT_TX;
    this.#settle(
      job,
      first.abandoned(new DiameterError('timeout', `No answer came within ${tx} ms (tx)`)),
      actions,
    );
  }

  #conclude(job: Job, attempt: Attempt): void {
    const unsent = attempt.error?.code === 'encode';
    if (unsent) this.number--;
    this.#settle(job, attempt, this.fire(unsent ? 'notEncoded' : this.eventFor(attempt, job)));
  }

  #settle(job: Job, attempt: Attempt, actions: readonly ClientAction[]): void {
    const client = this.#client;
    const { answer, error } = attempt;
    const isLate = !job.caller;
    this.current = undefined;
    this.#actor?.exit();
    this.#actor = undefined;
    this.answeredAt = client.clock.now();
    if (answer) this.answer = answer;
    if (actions.includes('accept')) this.accept(attempt);
    if (actions.includes('store')) this.stored = client.backlog.store(attempt.again());
    if (actions.includes('lose'))
      client.backlog.drop(attempt.request, this.isFinal(attempt) ? 'refused' : 'not-stored');
    if (job.kind === 'terminate' && this.status === 'idle') this.granted = false;
    this.#tell(job, answer, this.stored || actions.includes('grant') ? undefined : error);
    if (isLate && answer) client.tell('lateAnswer', () => client.options.lateAnswer?.(this, answer));
    if (actions.includes('sendStr')) this.close('failed', Cause.BAD_ANSWER);
    // A session that must end still does, if the user's last AVPs did not encode.
    if (
      this.closing &&
      this.status === 'open' &&
      error?.code === 'encode' &&
      Object.keys(job.avps).length > 0
    )
      this.close(this.closing.reason, this.closing.cause);
    if (this.status === 'idle') this.finish(this.#reasonFor(job, attempt));
    else this.proceed();
  }

  /** Whether an answer is a server's last word, and not just a failure to reach one. */
  protected isFinal({ code, faultyCode }: Attempt): boolean {
    const result = code ?? faultyCode;
    return result !== undefined && !isTemporary(result);
  }

  #tell(job: Job, answer: Answer | undefined, error: DiameterError | undefined): void {
    const { caller } = job;
    job.caller = undefined;
    if (error) return caller?.reject(error);
    if (job.kind === 'open' && this.status !== 'idle' && !this.#announced) {
      this.#announced = true;
      this.#client.tally.opened++;
    }
    caller?.resolve(answer);
  }

  #reasonFor({ kind }: Job, attempt: Attempt): ClientEndReason {
    if (kind === 'terminate') return 'terminated';
    if (this.granted) return 'uncontrolled';
    if (attempt.error?.code === 'stopped' || attempt.error?.code === 'cancel') return 'stopped';
    return this.isFinal(attempt) ? 'refused' : 'failed';
  }

  /** Terminates the session for a cause that is not the user's, unless the user already has. */
  close(reason: ClientEndReason, cause: number): void {
    this.closing ??= { reason, cause };
    this.granted = false;
    if (!this.reason && !this.has('terminate')) void this.requestUnasked('terminate');
  }

  /** The session is over. */
  finish(given: ClientEndReason): void {
    if (this.reason) return;
    const client = this.#client;
    const reason = this.closing?.reason ?? given;
    const waiting = this.#queue ?? [];
    const { current } = this;
    this.reason = reason;
    this.#vertex = client.table.initial;
    this.#queue = this.current = undefined;
    this.#timer?.cancel();
    this.#actor?.exit();
    if (reason !== 'uncontrolled') this.granted = false;
    client.sessions.delete(this.id);
    if (current) this.#turnAway(current);
    for (const job of waiting) {
      if (this.keep(job)) job.caller?.resolve(undefined);
      else this.#turnAway(job);
    }
    if (!this.#announced) return;
    client.tally.countEnd(reason);
    client.tell('ended', () => client.options.ended?.(this, reason));
  }

  /** Gives whether a request that the session's end has overtaken will be sent all the same. */
  protected keep(_job: Job): boolean {
    return false;
  }

  /** Ending what has ended does no harm. An update must not seem to have been reported. */
  #turnAway({ kind, caller }: Job): void {
    const { reason } = this;
    if (reason && reason !== 'stopped' && (kind === 'terminate' || this.granted))
      return caller?.resolve(undefined);
    const why = reason ? `has ended (${reason})` : 'is being terminated';
    caller?.reject(new DiameterError('stopped', `Session ${quote(this.id)} ${why}`));
  }
}
