import type {
  SessionCount,
  SessionRecord,
  SessionStore,
  StoredSession,
} from '../../../actors/sessions/store.js';
import { type Checks, invalid, isRecord, mustBe, shape, string } from '../../../actors/util/checks.js';
import { quote } from '../../../actors/util/log.js';
import { messageOf } from '../../../dictionaries/error.js';
import { decodeRecord, encodeRecord, parsed } from './record-text.js';
import { COMPARE_AND_SET, COUNT, DELETE, DUE, KEY_NAMES, type Script } from './redis-scripts.js';

/** What {@link redisStore} uses of a client or a pool from `@redis/client`. */
export interface RedisStoreClient {
  readonly isReady?: boolean;
  sendCommand(command: string[], options: { typeMapping: Record<never, never> }): Promise<unknown>;
}

/** Options of {@link redisStore}. */
export interface RedisStoreOptions {
  /** Begins the name of every key. Defaults to `diameter:`. */
  prefix?: string | undefined;
}

const BATCH = 500;
/** The client's own type mapping might turn strings into Buffers. */
const PLAIN_REPLIES = { typeMapping: {} };

const checkOptions = shape({ prefix: string } satisfies Checks<RedisStoreOptions>);

/** Keeps sessions in Redis. The client stays yours to connect and to close. */
export function redisStore(client: RedisStoreClient, options: RedisStoreOptions = {}): SessionStore {
  if (!isRecord(client) || typeof client.sendCommand !== 'function')
    mustBe('client', 'a client from createClient of @redis/client', client);
  // Theirs takes where to send a command before the command.
  if (client.sendCommand.length > 2)
    invalid('client cannot be a Redis cluster or sentinel. Give a client from createClient of @redis/client');
  checkOptions(options, 'options');
  return new RedisStore(client, options.prefix ?? 'diameter:');
}

function unexpected(): never {
  throw new Error('Redis gave a reply that redisStore did not expect. Does something else write its keys?');
}

const textIn = (reply: unknown): string => (typeof reply === 'string' ? reply : unexpected());
const numberIn = (reply: unknown): number => (typeof reply === 'number' ? reply : unexpected());
const listIn = (reply: unknown): unknown[] => (Array.isArray(reply) ? reply : unexpected());
const idIn = (reply: unknown): string => textIn(parsed(textIn(reply)));

class RedisStore implements SessionStore {
  constructor(
    private readonly client: RedisStoreClient,
    private readonly prefix: string,
  ) {}

  async read(scope: string, id: string): Promise<StoredSession | undefined> {
    const key = this.key(scope, 'records');
    const reply = await this.send('HGET', key, JSON.stringify(id));
    if (reply === null) return undefined;
    const [, version, text = ''] = /^(\d+)\n[^\n]*\n(.*)/s.exec(textIn(reply)) ?? [];
    const record = decodeRecord(text, () => `The record of session ${quote(id)} in the Redis hash ${key}`);
    return { version: Number(version), record };
  }

  async compareAndSet(
    scope: string,
    id: string,
    version: number | undefined,
    record: SessionRecord,
  ): Promise<number | undefined> {
    const { host, deadline, open } = record;
    // Redis does not undo the first half of a script when the second fails.
    if (!Number.isFinite(deadline)) mustBe('record.deadline', 'milliseconds since 1970', deadline);
    const head = [JSON.stringify(id), version ?? '', JSON.stringify(host), deadline, open];
    const written = textIn(await this.run(COMPARE_AND_SET, scope, ...head, encodeRecord(record)));
    return written === '' ? undefined : Number(written);
  }

  async delete(scope: string, id: string, version: number): Promise<boolean> {
    return numberIn(await this.run(DELETE, scope, JSON.stringify(id), version)) === 1;
  }

  async due(scope: string, time: number, limit: number): Promise<string[]> {
    return listIn(await this.run(DUE, scope, time, limit)).map(idIn);
  }

  async count(scope: string): Promise<SessionCount> {
    const [records, open] = listIn(await this.run(COUNT, scope));
    return { records: numberIn(records), open: numberIn(open) };
  }

  async *ofHost(scope: string, host: string): AsyncIterable<string[]> {
    const name = JSON.stringify(host);
    // Each id begins with a quotation mark, and # is the next character.
    for (let after: string | undefined = name; after !== undefined; ) {
      const range = [`(${after}`, `(${name}#`, 'LIMIT', '0', String(BATCH)];
      const reply: unknown = await this.send('ZRANGEBYLEX', this.key(scope, 'hosts'), ...range);
      const members = listIn(reply).map(textIn);
      if (members.length > 0) yield members.map((member) => idIn(member.slice(name.length)));
      after = members[BATCH - 1];
    }
  }

  /** The braces keep one scope's keys on one shard, behind a proxy that has several. */
  private key(scope: string, name: (typeof KEY_NAMES)[number]): string {
    return `${this.prefix}{${JSON.stringify(scope).slice(1, -1)}}:${name}`;
  }

  private async run(script: Script, scope: string, ...values: unknown[]): Promise<unknown> {
    const keys = KEY_NAMES.map((name) => this.key(scope, name));
    const rest = [String(keys.length), ...keys, ...values.map(String)];
    try {
      return await this.send('EVALSHA', script.digest, ...rest);
    } catch (error) {
      if (!messageOf(error).startsWith('NOSCRIPT')) throw error;
      return this.send('EVAL', script.source, ...rest);
    }
  }

  private async send(...command: string[]): Promise<unknown> {
    // The client would hold the command until it has reconnected, when nobody waits for it any more.
    if (this.client.isReady === false) throw new Error('The Redis client is not connected');
    return this.client.sendCommand(command, PLAIN_REPLIES);
  }
}
