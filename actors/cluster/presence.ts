import { messageOf } from '../../dictionaries/error.js';
import { BEATS } from './members.js';
import type { Membership } from './membership.js';
import { type Head, pack, tooLarge } from './messages.js';

/**
 * Makes this node's record known. The other nodes hear it on a plain subject, so that they keep working
 * together while the store elects a leader or is lost. The stored copy only backs this node's claims.
 */
export class Presence {
  /** Both the subject and the key. */
  readonly key: string;
  private first = true;
  private silentBeats = 0;
  private awaitsEcho = false;
  private changed = false;
  private writing = false;
  /** Why the last write failed. It is logged a beat later, unless the whole connection has gone by then. */
  private fault: string | undefined;

  constructor(private readonly membership: Membership) {
    const { memberKeys, incarnation } = membership.cluster;
    this.key = `${memberKeys}.${incarnation}`;
  }

  /** Changes that come while a record is on its way share the next one. */
  announce(): void {
    this.changed = true;
    if (!this.awaitsEcho) this.publish();
  }

  /** Our own record has come back. If it took longer than the TTL, the others have forgotten us. */
  echoed({ address, now }: Head<'member'>): void {
    const { membership } = this;
    if (address !== membership.address || membership.self.system.now - now > membership.broker.ttl) return;
    this.silentBeats = 0;
    this.awaitsEcho = false;
    if (this.changed) this.publish();
  }

  beat(): void {
    const { broker, cluster } = this.membership;
    if (++this.silentBeats > BEATS) return cluster.parent.drop(broker, 'The broker has stopped answering');
    if (this.fault !== undefined)
      cluster.service.log.warn('The key-value bucket is unavailable', { why: this.fault });
    this.fault = undefined;
    const record = this.publish();
    if (record && !this.writing) this.store(record);
  }

  /** Resolves once the broker has passed `head` on, if the store is there to say so. Never rejects. */
  async declare(head: Head<'member' | 'left'>): Promise<void> {
    const data = this.send(head);
    if (data) await this.membership.broker.put(this.key, data).catch(() => {});
  }

  private publish(): Buffer | undefined {
    const { membership, first } = this;
    if (membership.state === 'leaving') return undefined;
    this.first = this.changed = false;
    this.awaitsEcho = true;
    return this.send({ ...membership.record(), first });
  }

  private send(head: Head): Buffer | undefined {
    const { broker, cluster } = this.membership;
    const data = pack(head);
    if (data.length > broker.maxPayload) {
      cluster.parent.drop(broker, tooLarge("This node's record", data.length, broker.maxPayload));
      return undefined;
    }
    broker.publish(this.key, data);
    return data;
  }

  private store(record: Buffer): void {
    const { membership } = this;
    const written = (): void => {
      this.writing = false;
      membership.stored();
    };
    this.writing = true;
    membership.self.when(membership.broker.put(this.key, record), written, (cause) => {
      this.writing = false;
      this.fault = messageOf(cause);
    });
  }
}
