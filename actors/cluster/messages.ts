/** What nodes say to each other: a version byte, the length of a JSON head, the head, then any Diameter message. */

import { isRecord } from '../util/checks.js';
import {
  type Guarded,
  isBoolean,
  isCount,
  isName,
  isNumber,
  isText,
  listWhere,
  optional,
  recordOf,
} from '../util/guards.js';

const VERSION = 1;
const PREAMBLE = 5;
const NO_BODY = Buffer.alloc(0);

const isToken = (value: unknown): value is string =>
  typeof value === 'string' && /^[0-9a-f]{24}$/.test(value);

/** Times are on the clock of the node that receives a `deadline`, or that sends a `now`. */
const heads = {
  /** Published and stored at every beat. The others answer a connection's `first` with their own. */
  member: recordOf({
    node: isName,
    address: isToken,
    first: isBoolean,
    host: isText,
    firstId: isCount,
    lastId: isCount,
    sharing: isBoolean,
    handles: listWhere(isText),
    /** Whether it knows `challenge`. A node that does not say so would log one as faulty. */
    challenges: optional(isBoolean),
    revision: isCount,
    now: isNumber,
  }),
  left: recordOf({}),
  /** Stored: the nodes that have a connection between two hosts. One that `yields` would lose an election. */
  claim: recordOf({
    holders: listWhere(recordOf({ node: isName, incarnation: isToken, yields: isBoolean })),
  }),

  /** Asks for the connections under a claim's key to show that they are alive. */
  challenge: recordOf({ key: isName }),
  challenged: recordOf({ kept: isBoolean }),

  /** Asks for the shared peers with serial numbers above `cursor`. */
  sync: recordOf({ node: isName, wanted: isBoolean, cursor: isCount }),
  peers: recordOf({
    now: isNumber,
    revision: isCount,
    live: listWhere(isCount),
    /** Those of `live` that are agents, whatever they advertised. */
    agents: optional(listWhere(isCount)),
    added: listWhere(recordOf({ serial: isCount, peer: isText })),
    cursor: isCount,
    more: isBoolean,
  }),

  /** Asks for a request to be sent on a shared connection. */
  forward: recordOf({ node: isName, serial: isCount, deadline: isNumber }),
  cancel: recordOf({}),
  /** Asks for a request to be handled. */
  handle: recordOf({ node: isName, alias: isText, peer: isText, deadline: isNumber }),
  answer: recordOf({}),
  discarded: recordOf({}),
  /** The connection cannot take the request. */
  unsent: recordOf({}),
  /** The connection failed after it took the request. An answer may yet follow. */
  failover: recordOf({}),
  failed: recordOf({ why: isText }),
};

type Heads = typeof heads;
export type Head<Type extends keyof Heads = keyof Heads> = {
  [Each in Type]: { type: Each } & Guarded<Heads[Each]>;
}[Type];

export interface Frame {
  readonly head: Head;
  readonly body: Buffer;
}

const guards = new Map<unknown, (value: unknown) => boolean>(Object.entries(heads));
const isHead = (value: unknown): value is Head =>
  isRecord(value) && (guards.get(value.type)?.(value) ?? false);

export function pack(head: Head, body: Uint8Array = NO_BODY): Buffer {
  const json = JSON.stringify(head);
  const length = Buffer.byteLength(json);
  const data = Buffer.allocUnsafe(PREAMBLE + length + body.length);
  data[0] = VERSION;
  data.writeUInt32BE(length, 1);
  data.write(json, PREAMBLE);
  data.set(body, PREAMBLE + length);
  return data;
}

/** Gives the reason in words if the bytes are no message of ours. */
export function unpack(bytes: Uint8Array): Frame | string {
  const data = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (data.length < PREAMBLE) return 'It is too short';
  if (data[0] !== VERSION) return `It has version ${data[0]}, and this node speaks version ${VERSION}`;
  const end = PREAMBLE + data.readUInt32BE(1);
  if (end > data.length) return 'It is cut short';
  let head: unknown;
  try {
    head = JSON.parse(data.toString('utf8', PREAMBLE, end));
  } catch {
    return 'Its head is not JSON';
  }
  // Copied, so that a packet that the user keeps does not pin the broker's read buffer.
  return isHead(head) ? { head, body: Buffer.from(data.subarray(end)) } : 'Its head is of no known form';
}

export const tooLarge = (what: string, length: number, maxPayload: number): string =>
  `${what} needs a message of ${length} bytes between nodes, and the broker's max_payload is ${maxPayload}`;
