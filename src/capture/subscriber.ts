/** Which session and subscriber a message is about, read from its bytes so that no dictionary is needed. */
import { boundedKey } from '../../actors/util/bounded-key.js';
import { Ring } from '../../actors/util/ring.js';
import { findText } from '../../dictionaries/codec/scan.js';
import { AvpCode, AvpCursor, HEADER_BYTES } from '../../dictionaries/codec/wire.js';
import { imsiOf, msisdnOf } from '../3gpp/subscriber.js';
import { VENDOR_3GPP } from '../3gpp/vendor.js';

const MAX_SESSIONS = 10_000;

const tgpp = (code: number): string => `${code} ${VENDOR_3GPP}`;

/** User-Name, Subscription-Id-Data and Public-Identity. */
const IDENTITIES = new Set(['1', '444', tgpp(601)]);
/** Subscription-Id, User-Identity, Service-Information and User-Identifier. */
const GROUPS = new Set(['443', tgpp(700), tgpp(873), tgpp(3102)]);
/** Rf has a Subscription-Id inside Service-Information. */
const DEEPEST = 2;

function* identitiesIn(cursor: AvpCursor, depth = 0): Generator<string> {
  while (cursor.next()) {
    const id = cursor.vendorId === undefined ? `${cursor.code}` : `${cursor.code} ${cursor.vendorId}`;
    if (IDENTITIES.has(id)) yield cursor.bin.toString('utf8', cursor.dataStart, cursor.end);
    else if (depth < DEEPEST && GROUPS.has(id)) yield* identitiesIn(cursor.members(), depth + 1);
  }
}

export const sessionOf = (bin: Buffer): string | undefined => findText(bin, AvpCode.sessionId);

/** Every name that a message gives its subscriber, the IMSI and the MSISDN first. */
export function subscribersOf(bin: Buffer): string[] {
  if (bin.length < HEADER_BYTES) return [];
  const names = [imsiOf({ bin }), msisdnOf({ bin }), ...identitiesIn(new AvpCursor(bin))];
  return [...new Set(names.flatMap((name) => name || []))];
}

const withoutPlus = (name: string): string => (name.startsWith('+') ? name.slice(1) : name);

/** Picks out one subscriber's messages. Often only a session's first request names the subscriber. */
export class SubscriberFollower {
  readonly #subscriber: string;
  /** The least recently seen comes first. */
  readonly #sessions = new Ring<string>();

  constructor(subscriber: string) {
    this.#subscriber = withoutPlus(subscriber);
  }

  /** Whether the message names the subscriber, or is of a session in which an earlier one did. */
  follows(bin: Buffer): boolean {
    const session = sessionOf(bin);
    const key = session === undefined ? undefined : boundedKey(session);
    const before = this.#sessions.size;
    if (key !== undefined) this.#sessions.delete(key);
    const isKnown = this.#sessions.size < before;
    if (!isKnown && !subscribersOf(bin).some((name) => withoutPlus(name) === this.#subscriber)) return false;
    if (key !== undefined) this.#sessions.add(key);
    const { oldest, size } = this.#sessions;
    if (oldest !== undefined && size > MAX_SESSIONS) this.#sessions.delete(oldest);
    return true;
  }
}
