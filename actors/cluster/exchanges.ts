import type { Member } from './member-table.js';
import { type Frame, pack } from './messages.js';
import type { Messenger } from './messenger.js';
import { ASK } from './names.js';

/** A request to another node. Unless it is cancelled, it ends in one `lost` or one final `replied`. */
export interface Exchange {
  readonly member: Member;
  /** On our clock. It is given up at the first beat after this. */
  readonly deadline: number;
  /** A `failover` is not final. */
  replied(frame: Frame): void;
  /** `undelivered` is certain: the broker said that nobody listens. */
  lost(how: 'undelivered' | 'gone' | 'expired'): void;
}

const CANCEL = pack({ type: 'cancel' });

/**
 * The table of our requests to other nodes. Whoever asks adds a row and may cancel it; the membership actor ends the rest.
 *
 * It is the broker's request-reply, on one subscription. The client's own `request()` would cost a promise, a
 * timer and a stack trace each time, and cannot be cancelled.
 */
export class Exchanges {
  private readonly pending = new Map<number, { exchange: Exchange; bytes: number }>();
  private lastId = 0;

  constructor(private readonly messenger: Messenger) {}

  /** Bytes in one request. */
  get maxPayload(): number {
    return this.messenger.broker.maxPayload;
  }

  open(data: Buffer, exchange: Exchange): number {
    const id = ++this.lastId;
    this.pending.set(id, { exchange, bytes: data.length });
    exchange.member.pendingBytes += data.length;
    this.publish(exchange.member, id, data);
    return id;
  }

  cancel(id: number): void {
    const exchange = this.close(id);
    if (exchange) this.publish(exchange.member, id, CANCEL);
  }

  replied(id: number, data: Uint8Array): void {
    const exchange = this.pending.get(id)?.exchange;
    if (!exchange) return;
    if (data.length === 0) {
      this.close(id);
      exchange.member.markLost('It is no longer connected to the broker');
      return exchange.lost('undelivered');
    }
    const frame = this.messenger.read(data);
    if (!frame) return;
    if (frame.head.type !== 'failover') this.close(id);
    exchange.replied(frame);
  }

  abandon(member: Member): void {
    for (const [id, { exchange }] of this.pending)
      if (exchange.member === member) this.close(id)?.lost('gone');
  }

  expire(now: number): void {
    for (const [id, { exchange }] of this.pending)
      if (exchange.deadline < now) this.close(id)?.lost('expired');
  }

  private close(id: number): Exchange | undefined {
    const entry = this.pending.get(id);
    this.pending.delete(id);
    if (entry) entry.exchange.member.pendingBytes -= entry.bytes;
    return entry?.exchange;
  }

  private publish({ record }: Member, id: number, data: Buffer): void {
    const { broker, address } = this.messenger;
    broker.publish(`${record.address}.${ASK}`, data, `${address}.${id}`);
  }
}
