/** Where servers keep their sessions, and what they rely on a store to do. */
import type { Awaitable } from '../util/awaitable.js';

/** The format of the records that this release writes. A server leaves a record of another format alone. */
export const RECORD_FORMAT = 1;

/**
 * What is kept under one id. A store reads only the fields named here, and gives the whole record back as it was.
 *
 * A record is plain data, with no cycles and at most 32 levels: objects, arrays, strings, numbers (NaN and the
 * infinities too), booleans, null, undefined, bigints, Buffers and Dates. A property that is undefined may come
 * back absent. Nobody changes a record once it has been written or read, so a store may keep the object itself.
 *
 * The server bounds its size (`maxSessionBytes`), so a store need not.
 */
export interface SessionRecord {
  readonly format: number;
  /** When a server must next look at it, in whole milliseconds since 1970. A store never drops a record by itself. */
  readonly deadline: number;
  /** False for a record that is not a session in progress, such as an ended one that is kept to answer copies. */
  readonly open: boolean;
  /** The client's Origin-Host, in lower case. It is the same in every version of a record, until that is deleted. */
  readonly host: string;
}

/** A record as it was read. */
export interface StoredSession {
  /** A positive integer that each write changes. An id never has the same one twice, even after a delete. */
  readonly version: number;
  readonly record: SessionRecord;
}

/** How many records a scope has, and how many of them are `open`. */
export interface SessionCount {
  readonly records: number;
  readonly open: number;
}

/**
 * Records by scope and id, with atomic writes. Locks, expiry and limits are the server's, built on these methods.
 *
 * - A `scope` keeps applications apart in one store. Servers that use the same scope share their sessions.
 * - A scope, an id and a host are any text of up to 1,024 characters. Peers choose the last two.
 * - Every method may return its result or a promise of it. The server limits the wait (`storeTimeout`).
 * - A method that cannot do its work, or cannot tell whether it did, throws or rejects. It never guesses.
 * - `read`, `compareAndSet` and `delete` see every write that has completed, on any node. The other three may lag,
 *   since the server reads a record again before it acts on what they say.
 */
export interface SessionStore {
  /** The record, or undefined if there is none. */
  read(scope: string, id: string): Awaitable<StoredSession | undefined>;
  /**
   * Writes the record if its version is still `version`, or if that is undefined and there is no record.
   * Gives the new version, or undefined if the comparison failed and nothing was written.
   */
  compareAndSet(
    scope: string,
    id: string,
    version: number | undefined,
    record: SessionRecord,
  ): Awaitable<number | undefined>;
  /** Deletes the record if its version is still `version`. Gives whether it did. */
  delete(scope: string, id: string, version: number): Awaitable<boolean>;
  /**
   * The ids of up to `limit` records whose deadline is at or before `time`, those of earlier seconds first.
   * Asking changes nothing: an id is given again, to any node, until its record is rewritten or deleted.
   * Each server asks once a second, and again at once while it gets `limit` ids.
   */
  due(scope: string, time: number, limit: number): Awaitable<readonly string[]>;
  /** The server refuses new sessions by this (`maxSessions`). It asks once a second, so it must be cheap. */
  count(scope: string): Awaitable<SessionCount>;
  /**
   * The ids of one host's records, for when that host has restarted, in batches that are quick to make. A record that
   * is there throughout is given at least once, even though the server rewrites and deletes others meanwhile.
   */
  ofHost(scope: string, host: string): Iterable<readonly string[]> | AsyncIterable<readonly string[]>;
}
