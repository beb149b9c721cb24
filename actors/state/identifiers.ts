import type { ActorSystem } from '../../supervision/index.js';
import { identityKey } from '../model/identity.js';
import type { Sequence } from '../model/service-options.js';

/** Seconds from 1968-01-20T03:14:08Z, the earliest Diameter Time, to 1970. */
const TIME_ORIGIN = 61_505_152;

/** Gives Hop-by-Hop and End-to-End Identifiers. */
export class IdentifierSource {
  constructor(
    private counter: number,
    readonly high: number,
    readonly bits: number,
  ) {}

  next(): number {
    const { high, bits } = this;
    this.counter = (this.counter + 1) | 0;
    return (bits === 32 ? this.counter : (high << bits) | (this.counter & ~(-1 << bits))) >>> 0;
  }
}

/** The numbers that must not repeat within one node. They outlive every actor. */
export class Identifiers {
  readonly originStateId: number;
  private readonly firstIdentifier: number;
  private readonly sources = new Map<string, IdentifierSource>();
  private sessions = 0;
  /** Keeps apart the sessions of processes that share an identity and started in the same second. */
  private readonly sessionSuffix: string;

  constructor({ clock, random }: ActorSystem) {
    const seconds = Math.floor(clock.wallTime() / 1000);
    this.originStateId = (seconds + TIME_ORIGIN) >>> 0;
    // RFC 6733 3: the time in the high 12 bits and chance in the rest, to stay unique across reboots.
    this.firstIdentifier = (seconds << 20) | Math.floor(random() * 2 ** 20);
    this.sessionSuffix = Math.floor(random() * 2 ** 32).toString(16);
  }

  /**
   * A service that is started again carries on counting. Each host counts alone in a range that is less than
   * the whole, since another's requests would make it wrap sooner than its user planned for.
   */
  sourceFor(host: string, [high, bits]: Sequence): IdentifierSource {
    const key = bits === 32 ? '' : `${high} ${bits} ${identityKey(host)}`;
    const source = this.sources.get(key) ?? new IdentifierSource(this.firstIdentifier, high, bits);
    this.sources.set(key, source);
    return source;
  }

  /** RFC 6733 8.8. */
  sessionId(host: string): string {
    const count = ++this.sessions;
    const high = (this.originStateId + Math.floor(count / 2 ** 32)) >>> 0;
    return `${host};${high};${count >>> 0};${this.sessionSuffix}`;
  }
}
