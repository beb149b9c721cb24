/** The records and events that no server has taken yet: "storage" in the RFCs' tables, though only in memory. */

import type { Timer } from '../../../supervision/index.js';
import type { OwnRequest, SessionApplication } from '../application.js';
import { Code, isSuccess, isTemporary } from '../avps.js';
import type { DropReason } from '../reports.js';
import { Attempt } from './attempt.js';
import type { BacklogOptions } from './settings.js';
import type { ClientTable, OutcomeEvent } from './vocabulary.js';

const RETRY_INTERVAL = 5000;
/** Records that are out at once. */
const WINDOW = 16;

/** In the words of RFC 6733 8.2. */
export function deliveryOf({ code, faultyCode }: Attempt): OutcomeEvent {
  const result = code ?? faultyCode;
  if (result === undefined || isTemporary(result) || result === Code.OUT_OF_SPACE) return 'failureToSend';
  return isSuccess(result) ? 'success' : 'failedAnswer';
}

export class Backlog {
  private readonly entries = new Set<{ request: OwnRequest }>();
  private timer: Timer | undefined = undefined;
  private sending = false;

  constructor(
    private readonly application: SessionApplication,
    private readonly table: ClientTable,
    private readonly options: BacklogOptions,
    private readonly timeout: number,
  ) {}

  get size(): number {
    return this.entries.size;
  }

  get hasSpace(): boolean {
    return this.entries.size < (this.options.maxBuffered ?? 10_000);
  }

  /** Gives whether there was space. */
  store(request: OwnRequest): boolean {
    const { hasSpace } = this;
    if (hasSpace) this.entries.add({ request });
    else this.drop(request, 'not-stored');
    if (hasSpace && this.entries.size === 1) this.retryLater();
    return hasSpace;
  }

  drop({ msg }: OwnRequest, reason: DropReason): void {
    if (this.options.dropped) this.application.tell('dropped', () => this.options.dropped?.(msg, reason));
    else this.application.log('warn', 'A record was dropped', { reason });
  }

  dropAll(): void {
    const entries = [...this.entries];
    this.entries.clear();
    for (const { request } of entries) this.drop(request, 'stopped');
  }

  /** Sends the records, oldest first, until a whole window of them fails. */
  async flush(): Promise<void> {
    if (this.sending || this.entries.size === 0) return;
    this.sending = true;
    const entries = [...this.entries];
    for (let start = 0; start < entries.length; start += WINDOW) {
      const gone = await Promise.all(entries.slice(start, start + WINDOW).map((entry) => this.resend(entry)));
      if (!gone.includes(true)) break;
    }
    this.sending = false;
    this.retryLater();
  }

  private retryLater(): void {
    this.timer?.cancel();
    this.timer =
      this.entries.size > 0 ? this.application.after(RETRY_INTERVAL, () => void this.flush()) : undefined;
  }

  private async resend(entry: { request: OwnRequest }): Promise<boolean> {
    const { table, entries } = this;
    if (!entries.has(entry)) return false;
    const pending = table.step(table.initial, 'resend').to;
    const attempt = await new Attempt(entry.request).make(this.application, { timeout: this.timeout });
    // A record that was stored before any peer was up is encoded here for the first time.
    const { actions } = table.step(
      pending,
      attempt.error?.code === 'encode' ? 'failedAnswer' : deliveryOf(attempt),
    );
    entry.request = attempt.again();
    const deleted = actions.includes('delete') && entries.delete(entry);
    if (deleted && actions.includes('lose')) this.drop(entry.request, 'refused');
    return deleted;
  }
}
