/** What a NATS key-value bucket must offer, and how records lie in it. */
import { createHash } from 'node:crypto';
import type { SessionRecord } from '../../../actors/sessions/store.js';
import { isRecord, mustBe } from '../../../actors/util/checks.js';
import { encodeRecord, isSessionRecord, parsed } from './record-text.js';

/** One key's value, or the marker that a delete leaves. */
export interface BucketEntry {
  readonly key: string;
  readonly revision: number;
  readonly operation: string;
  string(): string;
}

export interface BucketWatch extends AsyncIterable<BucketEntry> {
  stop(): void;
}

interface BucketStatus {
  readonly bucket: string;
  readonly ttl: number;
  readonly history: number;
  readonly replicas: number;
  readonly streamInfo: {
    readonly created: string;
    readonly config: { readonly name: string; readonly allow_direct: boolean; readonly deny_delete: boolean };
    readonly state: { readonly last_seq: number };
  };
}

/** What {@link natsStore} uses of a bucket from `@nats-io/kv`. */
export interface NatsStoreBucket {
  get(key: string): Promise<BucketEntry | null>;
  put(key: string, value: string, options?: { previousSeq: number }): Promise<number>;
  delete(key: string, options: { previousSeq: number }): Promise<void>;
  watch(options: { resumeFromRevision: number }): Promise<BucketWatch>;
  status(): Promise<BucketStatus>;
}

/**
 * A bucket has its JetStream manager as a field, though its type does not say so. Nothing else removes one delete
 * marker: `purgeDeletes` purges by key, and so may take a record that has been written there since.
 */
export interface ManagedBucket extends NatsStoreBucket {
  readonly jsm: {
    readonly streams: { deleteMessage(stream: string, revision: number, erase: boolean): Promise<unknown> };
  };
}

export function checkBucket(kv: unknown): asserts kv is ManagedBucket {
  const isManaged = isRecord(kv) && isRecord(kv.jsm) && isRecord(kv.jsm.streams);
  if (!isManaged || typeof kv.watch !== 'function')
    mustBe('kv', 'a bucket of @nats-io/kv 3, such as await new Kvm(connection).create(name)', kv);
}

function unfitness({ ttl, history, replicas, streamInfo: { config } }: BucketStatus): string | undefined {
  if (ttl > 0) return 'it has a ttl, so NATS would drop sessions without ending them';
  if (history > 1) return 'its history is over 1, so a deleted session would come back';
  if (config.deny_delete) return 'its stream has deny_delete, so it would grow for ever';
  if (replicas > 1 && config.allow_direct) return 'it has replicas and allow_direct, so a read may be stale';
  return undefined;
}

/** Throws for a bucket whose settings would lose sessions or give wrong answers. */
export async function fitStatus(kv: NatsStoreBucket): Promise<BucketStatus> {
  const status = await kv.status();
  const fault = unfitness(status);
  if (fault) throw new Error(`The NATS bucket ${status.bucket} cannot keep sessions: ${fault}`);
  return status;
}

export const RECORD_KEYS = 'session.';

/** A digest, since a key may have few kinds of characters, and must fit in a line of NATS's protocol. */
export const keyOf = (scope: string, id: string): string =>
  RECORD_KEYS +
  createHash('sha256')
    .update(JSON.stringify([scope, id]))
    .digest('base64url');

/** The first line of a value: all that an index needs. */
export interface Head extends SessionRecord {
  readonly scope: string;
  readonly id: string;
}

export function valueFor(scope: string, id: string, record: SessionRecord): string {
  const { format, deadline, open, host } = record;
  const head: Head = { scope, id, format, deadline, open, host };
  return `${JSON.stringify(head)}\n${encodeRecord(record)}`;
}

const isHead = (value: unknown): value is Head =>
  isRecord(value) &&
  typeof value.scope === 'string' &&
  typeof value.id === 'string' &&
  isSessionRecord(value);

export function headOf(value: string): Head | undefined {
  const head = parsed(value.slice(0, value.indexOf('\n')));
  return isHead(head) ? head : undefined;
}

export const recordTextOf = (value: string): string => value.slice(value.indexOf('\n') + 1);
