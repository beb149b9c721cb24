import type { TransportSettings } from '../model/settings.js';
import { boundedKey } from '../util/bounded-key.js';
import { setBounded } from '../util/bounded-map.js';

/** A peer may end one connection in this time for ever, and `FLAPS` more in a burst, before it is flapping. */
const STEADY_INTERVAL = 20_000;
const FLAPS = 5;

interface History {
  /** When its last connection failed. Undefined if that ended with a DPR, or it has been OKAY since. */
  lostAt: number | undefined;
  /** Each ending moves this on by `STEADY_INTERVAL`, as in a leaky bucket. */
  steadyAt: number;
  /** Whether it was flapping when its last connection ended. */
  flapped: boolean;
  expiresAt: number;
}

/** How each peer's connections have ended lately, which decides how its next one begins. */
export class LostPeers {
  /** In the order of their last endings. */
  private readonly histories = new Map<string, History>();
  private readonly memory: number;
  private readonly most: number;
  /** A pool loses all its connections at once, and that counts as one ending. */
  private readonly perEnding: number;

  constructor(type: 'listen' | 'connect', { connectTimer, limits, poolSize }: TransportSettings) {
    this.memory = type === 'listen' ? connectTimer : Number.POSITIVE_INFINITY;
    this.most = limits.maxConnections;
    this.perEnding = Math.floor(STEADY_INTERVAL / (type === 'connect' ? poolSize : 1));
  }

  /** Whether its last connection failed, so that the next must pass through REOPEN. */
  has(host: string, now: number): boolean {
    const lostAt = this.histories.get(boundedKey(host))?.lostAt;
    return lostAt !== undefined && now - lostAt < this.memory;
  }

  isFlapping(host: string, now: number): boolean {
    const history = this.histories.get(boundedKey(host));
    return history?.flapped === true && now < history.steadyAt;
  }

  /** @param failed Whether it ended without a DPR. */
  ended(host: string, now: number, failed: boolean): void {
    const { histories } = this;
    const key = boundedKey(host);
    const earlier = Math.max(histories.get(key)?.steadyAt ?? now, now);
    const steadyAt = Math.min(earlier + this.perEnding, now + 2 * FLAPS * STEADY_INTERVAL);
    histories.delete(key);
    const history = {
      lostAt: failed ? now : undefined,
      steadyAt,
      flapped: steadyAt - now > FLAPS * STEADY_INTERVAL,
      expiresAt: Math.max(steadyAt, failed ? now + this.memory : now),
    };
    setBounded(histories, key, history, this.most);
  }

  recovered(host: string): void {
    const history = this.histories.get(boundedKey(host));
    if (history) history.lostAt = undefined;
  }

  /** Forgets what no longer matters. Returns whether anything is left. */
  expire(now: number): boolean {
    for (const [key, { expiresAt }] of this.histories) if (expiresAt <= now) this.histories.delete(key);
    return this.histories.size > 0;
  }
}
