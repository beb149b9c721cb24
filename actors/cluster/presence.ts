import { messageOf } from '../../dictionaries/error.js';
import type { Actor } from '../../supervision/index.js';
import type { ClusterState } from './cluster-state.js';
import { BEATS } from './member-tracker.js';
import { type Head, pack, tooLarge } from './messages.js';
import type { Messenger } from './messenger.js';

/** What is needed of the membership actor, of which this is a part. */
interface Owner {
  readonly self: Actor;
  /** Undefined once the node has said that it leaves. */
  record(): Head<'member'> | undefined;
  recordStored(): void;
}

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

  constructor(
    private readonly owner: Owner,
    private readonly cluster: ClusterState,
    private readonly messenger: Messenger,
  ) {
    const { memberKeys, incarnation } = cluster;
    this.key = `${memberKeys}.${incarnation}`;
  }

  /** Changes that come while a record is on its way share the next one. */
  announce(): void {
    this.changed = true;
    if (!this.awaitsEcho) this.publish();
  }

  /** Our own record has come back. If it took longer than the TTL, the others have forgotten us. */
  echoed({ address, now }: Head<'member'>): void {
    const { messenger, owner } = this;
    if (address !== messenger.address || owner.self.system.now - now > messenger.broker.ttl) return;
    this.silentBeats = 0;
    this.awaitsEcho = false;
    if (this.changed) this.publish();
  }

  beat(): void {
    const { log } = this.cluster.service;
    if (++this.silentBeats > BEATS) return this.reconnect('The broker has stopped answering');
    if (this.fault !== undefined) log.warn('The key-value bucket is unavailable', { why: this.fault });
    this.fault = undefined;
    const record = this.publish();
    if (record && !this.writing) this.store(record);
  }

  /** Resolves once the broker has passed `head` on, if the store is there to say so. Never rejects. */
  async declare(head: Head<'member' | 'left'>): Promise<void> {
    const data = this.send(head);
    if (data) await this.messenger.broker.put(this.key, data).catch(() => {});
  }

  private publish(): Buffer | undefined {
    const { first } = this;
    const record = this.owner.record();
    if (!record) return undefined;
    this.first = this.changed = false;
    this.awaitsEcho = true;
    return this.send({ ...record, first });
  }

  private send(head: Head): Buffer | undefined {
    const { broker } = this.messenger;
    const data = pack(head);
    if (data.length > broker.maxPayload) {
      this.reconnect(tooLarge("This node's record", data.length, broker.maxPayload));
      return undefined;
    }
    broker.publish(this.key, data);
    return data;
  }

  private reconnect(cause: string): void {
    const { actor } = this.cluster.status;
    actor?.send({ type: 'broker.lost', broker: this.messenger.broker, cause });
  }

  private store(record: Buffer): void {
    const { owner, messenger } = this;
    const written = (): void => {
      this.writing = false;
      owner.recordStored();
    };
    this.writing = true;
    owner.self.when(messenger.broker.put(this.key, record), written, (cause) => {
      this.writing = false;
      this.fault = messageOf(cause);
    });
  }
}
