/** A stub resolver. That of `node:dns` gives no TTL for NAPTR or SRV records. */

import { randomInt } from 'node:crypto';
import { type Answer, type DecodedPacket, decode, encode, RECURSION_DESIRED } from 'dns-packet';
import { showEndpoint } from '../../actors/transport/addresses.js';
import { messageOf } from '../../dictionaries/error.js';
import { exchange, type Limits, overTcp, overUdp, type Server } from './exchange.js';
import { canonical } from './names.js';

export type RecordType = 'NAPTR' | 'SRV' | 'A' | 'AAAA';

/** What a server said, which may be that there are no such records. */
export interface Reply {
  readonly records: readonly Answer[];
  /** In seconds. Infinite if there are no records, and the server did not say for how long. */
  readonly ttl: number;
}

/** No server could say. */
export class LookupError extends Error {
  constructor(
    message: string,
    /** Whether none replied at all, not even with an error. */
    readonly isSilence: boolean,
  ) {
    super(message);
  }
}

const HEADER_LENGTH = 12;
const TRIES = 2;
const MAX_ALIASES = 8;
const RCODES = ['NOERROR', 'FORMERR', 'SERVFAIL', 'NXDOMAIN', 'NOTIMP', 'REFUSED'];

// These are read from the bytes, since a reply that was cut in the middle of a record does not decode.
const isResponse = (message: Buffer): boolean => (message.readUInt8(2) & 0x80) !== 0;
const isTruncated = (message: Buffer): boolean => (message.readUInt8(2) & 0x02) !== 0;
const rcodeOf = (message: Buffer): string => {
  const code = message.readUInt8(3) & 0x0f;
  return RCODES[code] ?? `RCODE ${code}`;
};

/** RFC 5452 9.1: a reply has the query's id and question. */
function answers(query: Buffer, message: Buffer): boolean {
  const questionIn = (bytes: Buffer): string =>
    bytes.toString('latin1', HEADER_LENGTH, query.length).toLowerCase();
  return (
    message.length >= query.length &&
    isResponse(message) &&
    message.readUInt16BE(0) === query.readUInt16BE(0) &&
    questionIn(message) === questionIn(query)
  );
}

/** RFC 2181 8: a TTL with its top bit set is zero. */
function ttlOf(record: Answer): number {
  const ttl = ('ttl' in record && record.ttl) || 0;
  return ttl < 2 ** 31 ? ttl : 0;
}

/** The records of `name`, or of the name that its CNAMEs lead to. Any others in the packet are ignored. */
function replyIn({ answers = [], authorities = [] }: DecodedPacket, name: string, type: RecordType): Reply {
  let owner = name;
  const ttls: number[] = [];
  for (let aliases = 0; aliases <= MAX_ALIASES; aliases++) {
    const owned = answers.filter((each) => canonical(each.name) === owner);
    const records = owned.filter((each) => each.type === type);
    if (records.length > 0) return { records, ttl: Math.min(...ttls, ...records.map(ttlOf)) };
    const alias = owned.find((each) => each.type === 'CNAME');
    if (alias?.type !== 'CNAME') {
      // RFC 2308 5.
      for (const each of authorities) if (each.type === 'SOA') ttls.push(ttlOf(each), each.data.minimum ?? 0);
      return { records, ttl: Math.min(...ttls) };
    }
    ttls.push(ttlOf(alias));
    owner = canonical(alias.data);
  }
  throw new Error(`more than ${MAX_ALIASES} CNAMEs in a row`);
}

function read(message: Buffer, name: string, type: RecordType): Reply {
  const rcode = rcodeOf(message);
  if (rcode !== 'NOERROR' && rcode !== 'NXDOMAIN') throw new Error(rcode);
  if (isTruncated(message)) throw new Error('a truncated reply, even over TCP');
  const packet = decode(message);
  const reply = replyIn(packet, name, type);
  if (reply.records.length === 0 && rcode === 'NOERROR' && !packet.flag_aa && !packet.flag_ra)
    throw new Error('it neither holds the zone nor recurses');
  return reply;
}

export class Resolver {
  /** The server that answered last, so that a dead one costs one timeout and not one for each query. */
  private preferred = 0;

  constructor(
    private readonly servers: readonly Server[],
    private readonly limits: Limits,
  ) {}

  /** Rejects with a `LookupError`. */
  async lookup(name: string, type: RecordType): Promise<Reply> {
    const { servers, preferred } = this;
    const failures = new Set<string>();
    let isSilence = true;
    for (let attempt = 0; attempt < TRIES * servers.length; attempt++) {
      const index = (preferred + attempt) % servers.length;
      const server = servers[index];
      if (!server) break;
      const query = encode({
        type: 'query',
        id: randomInt(2 ** 16),
        flags: RECURSION_DESIRED,
        questions: [{ name, type }],
      });
      const isReply = (message: Buffer): boolean => answers(query, message);
      try {
        let message = await exchange(overUdp, server, query, isReply, this.limits);
        isSilence = false;
        if (isTruncated(message)) message = await exchange(overTcp, server, query, isReply, this.limits);
        const reply = read(message, name, type);
        this.preferred = index;
        return reply;
      } catch (error) {
        failures.add(`${showEndpoint(server)}: ${messageOf(error)}`);
      }
    }
    const why = [...failures].join('; ') || 'there is no DNS server to ask';
    throw new LookupError(`The ${type} look-up of ${name} failed (${why})`, isSilence);
  }
}
