/** An authorization session at the client (RFC 6733 8). */
import type { OwnRequest } from '../application.js';
import {
  type Avps,
  Code,
  isSuccess,
  isTemporary,
  lifetimesIn,
  NO_STATE_MAINTAINED,
  numberIn,
  pickAvps,
} from '../avps.js';
import type { Attempt } from './attempt.js';
import { Pin } from './pin.js';
import { Cause, type Job, NEVER, Session } from './session.js';
import type { OutcomeEvent } from './vocabulary.js';

export class AuthorizationSession extends Session {
  endsAt = NEVER;
  private renewsAt = NEVER;
  private endCause: number = Cause.AUTH_EXPIRED;
  private pin: Pin | undefined = undefined;
  /** RFC 6733 8.20: the Class AVPs of the last answer that had any go back in the STR. */
  private classes: unknown = undefined;

  get host(): string | undefined {
    return this.pin?.host;
  }

  protected requestFor({ kind, avps }: Job): OwnRequest {
    const name = kind === 'terminate' ? 'STR' : 'AAR';
    const repeated = pickAvps(this.client.dictionary, name, { ...this.common, Class: this.classes });
    const msg: Avps = { ...repeated, ...avps, 'Session-Id': this.id };
    if (kind === 'terminate') msg['Termination-Cause'] ??= this.closing?.cause ?? Cause.LOGOUT;
    return { name, msg: this.pin?.address(msg) ?? msg };
  }

  protected deliver(attempt: Attempt): Promise<Attempt> {
    const { client } = this;
    return attempt.make(client, { timeout: client.timeout, filter: this.pin?.filter(client.agents) });
  }

  protected eventFor({ answer, code, faultyCode }: Attempt, { kind }: Job): OutcomeEvent {
    const result = code ?? faultyCode;
    if (result === undefined) return 'failureToSend';
    if (isTemporary(result)) return 'temporaryError';
    if (!isSuccess(result)) {
      const declined = kind === 'update' && this.client.options.endOnRefusal === false;
      return declined && result !== Code.UNKNOWN_SESSION_ID ? 'declined' : 'failedAnswer';
    }
    if (kind === 'terminate') return 'success';
    if (!answer) return 'badAnswer';
    return answer.msg['Auth-Session-State'] === NO_STATE_MAINTAINED ? 'successStateless' : 'success';
  }

  protected conditions(): undefined {
    return undefined;
  }

  protected accept(attempt: Attempt): void {
    const msg = attempt.answer?.msg ?? {};
    const { reauthorize, end } = lifetimesIn(msg);
    if (this.status !== 'stateless') this.pin = Pin.of(attempt) ?? this.pin;
    if (Array.isArray(msg.Class) && msg.Class.length > 0) this.classes = msg.Class;
    // 1001 asks for another round of authentication, and authorizes nothing yet.
    if ((attempt.code ?? 0) < 2000) this.granted = false;
    this.endsAt = this.answeredAt + end;
    this.renewsAt = this.answeredAt + reauthorize;
    this.endCause =
      end === (numberIn(msg, 'Session-Timeout') ?? 0) * 1000 ? Cause.SESSION_TIMEOUT : Cause.AUTH_EXPIRED;
  }

  protected plan(): void {
    this.wakeAt = Math.min(this.renewsAt, this.endsAt);
  }

  /** No timer runs while a request is out, so a renewal that is sent in time is waited for. */
  protected wake(time: number): void {
    const { client } = this;
    if (this.renewsAt <= time) {
      this.renewsAt = NEVER;
      if (this.fire('timeElapsed').includes('renew'))
        client.tell('renew', () => client.options.renew?.(this, []));
      return;
    }
    this.endsAt = NEVER;
    if (this.fire('lifetimeExpired').includes('sendStr')) this.close('expired', this.endCause);
    else if (this.status === 'idle') this.finish('expired');
  }
}
