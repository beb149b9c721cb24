/**
 * What Redis runs as one step. Every script gets the keys of one scope, in the order of `KEY_NAMES`.
 * Ids and hosts are JSON strings there, so none has a line break, and none is the start of another.
 */
import { createHash } from 'node:crypto';

export const KEY_NAMES = [
  /** A hash: for each id, the version, the host and the record, a line each. */
  'records',
  /** A sorted set of ids, by deadline. */
  'deadlines',
  /** The set of ids whose record is open. */
  'open',
  /** A sorted set of each host joined to each of its ids, all with score 0, so that a host's are a range. */
  'hosts',
  /** The last version given out. */
  'version',
] as const;

export interface Script {
  readonly source: string;
  readonly digest: string;
}

function script(body: string): Script {
  const source = `local ${KEY_NAMES.join(', ')} = unpack(KEYS)${body}`;
  return { source, digest: createHash('sha1').update(source).digest('hex') };
}

/** A version is at least the time in microseconds, so that none comes again after Redis has lost writes. */
export const COMPARE_AND_SET = script(String.raw`
local id, expected, host, deadline, isOpen, text = unpack(ARGV)
local stored = redis.call('HGET', records, id)
if (stored and string.match(stored, '^%d+') or stored and '?' or '') ~= expected then return '' end
local time = redis.call('TIME')
local fresh = string.format('%.0f', math.max(time[1] * 1e6 + time[2], (redis.call('GET', version) or 0) + 1))
redis.call('SET', version, fresh)
redis.call('HSET', records, id, fresh .. '\n' .. host .. '\n' .. text)
redis.call('ZADD', deadlines, deadline, id)
redis.call(isOpen == 'true' and 'SADD' or 'SREM', open, id)
if not stored then redis.call('ZADD', hosts, 0, host .. id) end
return fresh`);

export const DELETE = script(String.raw`
local id, expected = unpack(ARGV)
local present, host = string.match(redis.call('HGET', records, id) or '', '^(%d+)\n([^\n]*)')
if present ~= expected then return 0 end
redis.call('HDEL', records, id)
redis.call('ZREM', deadlines, id)
redis.call('SREM', open, id)
redis.call('ZREM', hosts, host .. id)
return 1`);

export const COUNT = script(`
return { redis.call('HLEN', records), redis.call('SCARD', open) }`);

/** An id whose record an operator has deleted would otherwise be due for ever. */
export const DUE = script(`
local due = {}
for _, id in ipairs(redis.call('ZRANGEBYSCORE', deadlines, '-inf', ARGV[1], 'LIMIT', 0, ARGV[2])) do
  if redis.call('HEXISTS', records, id) == 1 then due[#due + 1] = id
  else redis.call('ZREM', deadlines, id) redis.call('SREM', open, id) end
end
return due`);
