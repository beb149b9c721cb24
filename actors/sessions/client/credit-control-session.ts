/** A credit-control session or event at the client (RFC 8506 5 and 6). */
import { identityKey, type Peer } from '../../model/identity.js';
import type { OwnRequest } from '../application.js';
import { type Avps, Code, isSuccess, isTemporary, numberIn, RequestType, servicesIn } from '../avps.js';
import { Attempt } from './attempt.js';
import { Pin } from './pin.js';
import { Cause, DEFAULT_TX, type Job, NEVER, Session } from './session.js';
import type { ElapsedGrant } from './settings.js';
import type { Conditions, OutcomeEvent } from './vocabulary.js';

const TYPES = {
  open: RequestType.INITIAL,
  update: RequestType.UPDATE,
  terminate: RequestType.TERMINATION,
  event: RequestType.EVENT,
} as const;

// The values of these AVPs, in order.
const FAILURE_HANDLING = ['terminate', 'continue', 'retry-and-terminate'] as const;
const DEBIT_FAILURE_HANDLING = ['terminate-or-buffer', 'continue'] as const;
const REQUESTED_ACTION = ['debit', 'refund', 'enquiry', 'enquiry'] as const;

/** A server could name a new rating group in every answer. */
const MOST_GRANTS = 1024;

const WHOLE_SESSION: ElapsedGrant = Object.freeze({});

export class CreditControlSession extends Session {
  readonly endsAt = NEVER;
  private pin: Pin | undefined = undefined;
  private failureHandling = this.client.options.failureHandling ?? 'terminate';
  private debitFailureHandling = this.client.options.debitFailureHandling;
  private failover = this.client.options.failover ?? false;
  /** Only for an event. */
  private requestedAction: Conditions['requestedAction'] = undefined;
  private grants: Map<string, { readonly grant: ElapsedGrant; readonly until: number }> | undefined =
    undefined;

  get host(): string | undefined {
    return this.pin?.host;
  }

  protected requestFor({ kind, avps }: Job, number: number): OwnRequest {
    const msg: Avps = {
      ...this.common,
      ...avps,
      'CC-Request-Type': TYPES[kind],
      'CC-Request-Number': number,
    };
    msg['Session-Id'] = this.id;
    if (kind === 'terminate') msg['Termination-Cause'] ??= this.closing?.cause ?? Cause.LOGOUT;
    if (kind === 'event')
      this.requestedAction = REQUESTED_ACTION[numberIn(avps, 'Requested-Action') ?? 0] ?? 'enquiry';
    return { name: 'CCR', msg: this.pin?.address(msg) ?? msg };
  }

  /** RFC 8506 5.7. A request gets one try at another server, if the session may move. */
  protected async deliver(first: Attempt, job: Job): Promise<Attempt> {
    const { client, pin } = this;
    const { agents, clock } = client;
    const tx = client.options.tx ?? DEFAULT_TX;
    const txEnds = clock.now() + tx;
    // Where Tx ends the request, the call need only outlast it.
    const endsAtTx =
      job.kind === 'event'
        ? this.requestedAction !== 'debit'
        : job.kind !== 'terminate' && this.failureHandling === 'terminate';
    const timeout = (): number =>
      endsAtTx ? Math.max(Math.ceil(txEnds - clock.now()), 0) + 1 : Math.max(client.timeout, tx + 1);
    await first.make(client, { timeout: timeout(), filter: pin?.filter(agents) });
    const mayMove = pin
      ? this.failover
      : first.peer !== undefined && job.avps['Destination-Host'] === undefined;
    if (!mayMove || this.isFinal(first) || first.error?.code === 'encode' || this.current !== job)
      return first;
    if (endsAtTx && clock.now() >= txEnds) return first;
    const failed = identityKey(pin?.host ?? first.peer?.host ?? '');
    const isOther = (peer: Peer): boolean => peer !== first.peer && identityKey(peer.host) !== failed;
    const anywhere = { ...first.request.msg, ...this.destination(job) };
    const second = await new Attempt(first.again(anywhere)).make(client, {
      timeout: timeout(),
      filter: { first: [isOther, agents.has] },
    });
    return second.peer || second.answer ? second : first;
  }

  private destination({ avps }: Job): Avps {
    return {
      'Destination-Host': undefined,
      'Destination-Realm': avps['Destination-Realm'] ?? this.common['Destination-Realm'],
    };
  }

  protected eventFor({ answer, code, faultyCode }: Attempt, { kind }: Job): OutcomeEvent {
    // RFC 8506 5.7: what an answer says of failures always counts, whatever its result.
    if (answer) this.learnFailureHandling(answer.msg);
    const result = code ?? faultyCode;
    if (result === undefined) return 'failureToSend';
    if (isTemporary(result)) return 'temporaryError';
    if (isSuccess(result)) return answer ? 'success' : 'failedAnswer';
    if (result === Code.CREDIT_CONTROL_NOT_APPLICABLE) return 'notApplicable';
    if (kind === 'update' && this.client.options.endOnRefusal === false && result !== Code.UNKNOWN_SESSION_ID)
      return 'declined';
    // The tables leave 4012 out. As a mere failure, CONTINUE would serve an empty account for free.
    if (result === Code.END_USER_SERVICE_DENIED || result === Code.CREDIT_LIMIT_REACHED) return 'denied';
    return result === Code.USER_UNKNOWN && kind !== 'update' ? 'denied' : 'failedAnswer';
  }

  private learnFailureHandling(msg: Avps): void {
    const given = (name: string): number => numberIn(msg, name) ?? -1;
    this.failureHandling = FAILURE_HANDLING[given('Credit-Control-Failure-Handling')] ?? this.failureHandling;
    this.debitFailureHandling =
      DEBIT_FAILURE_HANDLING[given('Direct-Debiting-Failure-Handling')] ?? this.debitFailureHandling;
    if (given('CC-Session-Failover') >= 0) this.failover = given('CC-Session-Failover') === 1;
  }

  protected conditions(): Conditions {
    const { requestedAction, failureHandling } = this;
    if (!requestedAction)
      return { continues: failureHandling === 'continue', terminates: failureHandling === 'terminate' };
    return {
      requestedAction,
      continues: this.debitFailureHandling === 'continue',
      hasSpace: this.client.backlog.hasSpace,
    };
  }

  protected accept(attempt: Attempt): void {
    const msg = attempt.answer?.msg ?? {};
    this.pin = Pin.of(attempt) ?? this.pin;
    this.noteValidity(WHOLE_SESSION, msg);
    for (const service of servicesIn(msg)) {
      const identifiers = service['Service-Identifier'];
      const grant = {
        'Rating-Group': numberIn(service, 'Rating-Group'),
        'Service-Identifier': Array.isArray(identifiers) ? identifiers : undefined,
      };
      this.noteValidity(grant, service);
    }
  }

  /** An answer speaks only for the services that it names, so the others' times run on. */
  private noteValidity(grant: ElapsedGrant, avps: Avps): void {
    const key = JSON.stringify(grant);
    const seconds = numberIn(avps, 'Validity-Time');
    this.grants?.delete(key);
    if (!seconds || (this.grants?.size ?? 0) >= MOST_GRANTS) return;
    this.grants ??= new Map();
    this.grants.set(key, { grant, until: this.answeredAt + seconds * 1000 });
  }

  protected plan(): void {
    this.wakeAt = NEVER;
    for (const { until } of this.grants?.values() ?? []) this.wakeAt = Math.min(this.wakeAt, until);
  }

  protected wake(time: number): void {
    const { client, grants } = this;
    const elapsed = [...(grants ?? [])].filter(([, { until }]) => until <= time);
    for (const [key] of elapsed) grants?.delete(key);
    if (!this.fire('timeElapsed').includes('renew')) return;
    const renewals = elapsed.map(([, { grant }]) => grant);
    if (client.options.renew) client.tell('renew', () => client.options.renew?.(this, renewals));
    else void this.requestUnasked('update');
  }
}
