import type {
  SessionCount,
  SessionRecord,
  SessionStore,
  StoredSession,
} from '../../../actors/sessions/store.js';
import { isRecord } from '../../../actors/util/checks.js';
import { quote } from '../../../actors/util/log.js';
import {
  checkBucket,
  fitStatus,
  keyOf,
  type ManagedBucket,
  type NatsStoreBucket,
  recordTextOf,
  valueFor,
} from './nats-bucket.js';
import { BucketIndex } from './nats-index.js';
import { decodeRecord } from './record-text.js';

/** JetStream's error codes for a failed compare-and-set. */
const WRONG_REVISION: readonly unknown[] = [10071, 10164];
/** Written when a watch begins. The latest revision may have been removed, but this one will come. */
const BOOKMARK = 'bookmark';
/** Delete markers stay while they are among this many latest revisions, so that a watch that lags sees them. */
const MARKER_LIFE = 10_000;
const REMOVALS_AT_ONCE = 64;
const CREATE_ATTEMPTS = 3;

/** Keeps sessions in a NATS key-value bucket of their own. The connection stays yours to close. */
export function natsStore(kv: NatsStoreBucket): SessionStore {
  checkBucket(kv);
  return new NatsStore(kv);
}

/** Undefined if the comparison failed. */
async function compared<Result>(write: Promise<Result>): Promise<Result | undefined> {
  try {
    return await write;
  } catch (error) {
    if (isRecord(error) && WRONG_REVISION.includes(error.code)) return undefined;
    throw error;
  }
}

class NatsStore implements SessionStore {
  /** The index, and when the stream that it is of was created. */
  private watched: { index: BucketIndex; created: string } | undefined;
  private isFit = false;
  private lastUpdate: Promise<unknown> = Promise.resolve();
  private nextUpdate: Promise<BucketIndex> | undefined;
  private removing = false;

  constructor(private readonly kv: ManagedBucket) {}

  async read(scope: string, id: string): Promise<StoredSession | undefined> {
    const key = keyOf(scope, id);
    const index = this.watched?.index;
    const indexed = index?.headAt(key);
    const entry = await this.kv.get(key);
    if (entry?.operation !== 'PUT') {
      // The watch may have missed the marker. A head that has come meanwhile may be of a new record.
      if (index?.headAt(key) === indexed) index?.forget(key);
      return undefined;
    }
    const place = (): string => `The record of session ${quote(id)} under the NATS key ${key}`;
    return { version: entry.revision, record: decodeRecord(recordTextOf(entry.string()), place) };
  }

  async compareAndSet(
    scope: string,
    id: string,
    version: number | undefined,
    record: SessionRecord,
  ): Promise<number | undefined> {
    const [key, value] = [keyOf(scope, id), valueFor(scope, id, record)];
    if (!this.isFit) await this.status();
    if (version !== undefined) return compared(this.kv.put(key, value, { previousSeq: version }));
    // A key with no record may have a marker, and any node may remove that at any moment.
    for (let attempt = 0, previousSeq = 0; attempt < CREATE_ATTEMPTS; attempt++) {
      const revision = await compared(this.kv.put(key, value, { previousSeq }));
      if (revision !== undefined) return revision;
      const entry = await this.kv.get(key);
      if (entry?.operation === 'PUT') return undefined;
      previousSeq = entry?.revision ?? 0;
    }
    throw new Error(`The NATS key ${key} changed at each of ${CREATE_ATTEMPTS} attempts to create it`);
  }

  async delete(scope: string, id: string, version: number): Promise<boolean> {
    const deleted = this.kv.delete(keyOf(scope, id), { previousSeq: version }).then(() => true);
    return (await compared(deleted)) ?? false;
  }

  async due(scope: string, time: number, limit: number): Promise<readonly string[]> {
    return (await this.index()).heads.due(scope, time, limit);
  }

  async count(scope: string): Promise<SessionCount> {
    return (await this.index()).heads.count(scope);
  }

  async *ofHost(scope: string, host: string): AsyncIterable<readonly string[]> {
    yield* (await this.index()).heads.ofHost(scope, host);
  }

  private async status(): ReturnType<typeof fitStatus> {
    const status = await fitStatus(this.kv);
    this.isFit = true;
    return status;
  }

  /** The index, with every write that was complete at the call. Callers share the update that has yet to begin. */
  private index(): Promise<BucketIndex> {
    this.nextUpdate ??= this.lastUpdate.then(() => {
      this.nextUpdate = undefined;
      return this.update();
    });
    this.lastUpdate = this.nextUpdate.catch(() => {});
    return this.nextUpdate;
  }

  private async update(): Promise<BucketIndex> {
    const { bucket, streamInfo } = await this.status();
    const { created, config, state } = streamInfo;
    const { watched } = this;
    if (watched?.created === created && (await watched.index.reach(state.last_seq))) {
      void this.removeMarkers(watched.index, config.name);
      return watched.index;
    }
    // The client would replace a lost consumer too, but may take a minute to notice.
    watched?.index.end();
    const bookmark = await this.kv.put(BOOKMARK, '');
    const index = new BucketIndex(await this.kv.watch({ resumeFromRevision: 1 }));
    this.watched = { index, created };
    if (await index.reach(bookmark)) return index;
    throw new Error(`The watch on the NATS bucket ${bucket} gets no entries`);
  }

  /** Every node tries every marker, so most failures mean that it has gone. The next watch finds any that has not. */
  private async removeMarkers(index: BucketIndex, stream: string): Promise<void> {
    if (this.removing) return;
    this.removing = true;
    const removals: Promise<unknown>[] = [];
    for (const revision of index.markers) {
      if (revision > index.seen - MARKER_LIFE || index !== this.watched?.index) break;
      index.markers.delete(revision);
      removals.push(this.kv.jsm.streams.deleteMessage(stream, revision, false).catch(() => {}));
      if (removals.length === REMOVALS_AT_ONCE) await Promise.all(removals.splice(0));
    }
    await Promise.all(removals);
    this.removing = false;
  }
}
