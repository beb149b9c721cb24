/** An accounting session or event at the client (RFC 6733 9). Any server may take any record, so none is pinned. */
import type { OwnRequest } from '../application.js';
import { type Avps, numberIn } from '../avps.js';
import type { Attempt } from './attempt.js';
import { deliveryOf } from './backlog.js';
import { type Job, NEVER, Session } from './session.js';
import type { Conditions, OutcomeEvent } from './vocabulary.js';

const RECORD_TYPES = { event: 1, open: 2, update: 3, terminate: 4 } as const;

/** By the value of Accounting-Realtime-Required. */
const REALTIME = [undefined, 'deliver', 'store', 'lose'] as const;
const REALTIME_OPTION = {
  'deliver-and-grant': 'deliver',
  'grant-and-store': 'store',
  'grant-and-lose': 'lose',
} as const;

export class AccountingSession extends Session {
  readonly host = undefined;
  readonly endsAt = NEVER;
  private realtime: NonNullable<Conditions['realtime']> =
    REALTIME_OPTION[this.client.options.realtime ?? 'grant-and-store'];
  private interval = this.client.options.interimInterval ?? 0;

  protected requestFor({ kind, avps }: Job, number: number): OwnRequest {
    if (kind === 'open') this.learn(avps);
    const own = {
      'Session-Id': this.id,
      'Accounting-Record-Type': RECORD_TYPES[kind],
      'Accounting-Record-Number': number,
    };
    return { name: 'ACR', msg: { ...this.common, ...avps, ...own } };
  }

  protected deliver(attempt: Attempt): Promise<Attempt> {
    return attempt.make(this.client, { timeout: this.client.timeout });
  }

  protected override isFinal(attempt: Attempt): boolean {
    return deliveryOf(attempt) !== 'failureToSend';
  }

  protected eventFor(attempt: Attempt, { kind }: Job): OutcomeEvent {
    const event = deliveryOf(attempt);
    if (kind === 'event')
      this.granted = event === 'success' || (event === 'failureToSend' && this.client.backlog.hasSpace);
    return event;
  }

  protected conditions(): Conditions {
    return { realtime: this.realtime, hasSpace: this.client.backlog.hasSpace };
  }

  protected accept({ answer }: Attempt): void {
    if (answer) this.learn(answer.msg);
  }

  private learn(avps: Avps): void {
    const seconds = numberIn(avps, 'Acct-Interim-Interval');
    this.realtime = REALTIME[numberIn(avps, 'Accounting-Realtime-Required') ?? 0] ?? this.realtime;
    if (seconds === undefined || seconds * 1000 === this.interval) return;
    this.interval = seconds * 1000;
    this.wakeAt = NEVER;
  }

  /** RFC 6733 9.8.2: the first interval is up to a tenth short, so that sessions that began together drift apart. */
  protected plan(): void {
    if (this.wakeAt !== NEVER || this.interval === 0) return;
    const { clock, livingParent } = this.client;
    // In steps, since timers of one length share a timer of the clock's.
    const shortening = Math.floor((livingParent?.system.random() ?? 0) * 100) / 1000;
    this.wakeAt = clock.now() + Math.round(this.interval * (1 - shortening));
  }

  protected wake(time: number): void {
    const now = this.client.clock.now();
    // The intervals that passed while a request was out are not made up for.
    this.wakeAt = (time + this.interval > now ? time : now) + this.interval;
    if (this.fire('timeElapsed').includes('renew')) this.client.tell('interim', () => this.sendInterim());
  }

  private async sendInterim(): Promise<void> {
    const avps = await this.client.options.interim?.(this);
    if (!this.reason && !this.has('terminate')) await this.requestUnasked('update', avps);
  }

  protected override keep(job: Job): boolean {
    this.stored = this.client.backlog.store(this.requestFor(job, this.number++));
    return this.stored;
  }
}
