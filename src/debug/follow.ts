import { endToEndOf, HEADER_BYTES, hopByHopOf, isRequest } from '../../actors/model/wire.js';
import { boundedKey } from '../../actors/util/bounded-key.js';
import { Recent } from '../../actors/util/recent.js';
import { AvpCode, findText } from '../../dictionaries/codec/index.js';
import { SubscriberFollower, sessionOf } from '../capture/subscriber.js';
import type { Sighting } from './trace.js';

const MOST_REQUESTS = 10_000;

/** RFC 6733 3: these two identify a request on every hop. */
const originOf = (bin: Buffer): string =>
  `${endToEndOf(bin)} ${boundedKey(findText(bin, AvpCode.originHost) ?? '')}`;

/** The same for a request and its answer on one connection. */
const exchangeOf = ({ peer, received, bin }: Sighting): string =>
  `${peer.self.id} ${received === isRequest(bin)} ${hopByHopOf(bin)} ${endToEndOf(bin)}`;

/** Picks out the messages of one session or subscriber. It must be shown every message, in order. */
export class Follower {
  private readonly subscriber: SubscriberFollower;
  private readonly sessions: ReadonlySet<string | undefined>;
  /** An answer need not have a Session-Id. */
  private readonly exchanges = new Recent<string, true>(MOST_REQUESTS);
  /** A proxy may change both the session and the subscriber in what it passes on. */
  private readonly arrivals = new Recent<string, true>(MOST_REQUESTS);

  /**
   * @param subject A Session-Id, or any name of a subscriber.
   * @param sessions The sessions that the subscriber is known to have already.
   */
  constructor(subject: string, sessions: readonly string[] = []) {
    this.subscriber = new SubscriberFollower(subject);
    this.sessions = new Set([subject, ...sessions]);
  }

  follows(sighting: Sighting): boolean {
    const { bin, received } = sighting;
    if (bin.length < HEADER_BYTES) return false;
    const isNamed = this.subscriber.follows(bin) || this.sessions.has(sessionOf(bin));
    if (!isRequest(bin)) return isNamed || this.exchanges.get(exchangeOf(sighting)) === true;
    if (!isNamed && (received || !this.arrivals.get(originOf(bin)))) return false;
    this.exchanges.set(exchangeOf(sighting), true);
    if (received) this.arrivals.set(originOf(bin), true);
    return true;
  }
}
