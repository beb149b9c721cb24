import type { TransportSettings } from '../settings.js';

/** The peers whose last connection failed, so that the next one must pass through REOPEN. */
export class LostPeers {
  /** When each was lost, oldest first. */
  private readonly lostAt = new Map<string, number>();
  private readonly memory: number;
  private readonly most: number;

  constructor(type: 'listen' | 'connect', { connectTimer, limits }: TransportSettings) {
    this.memory = type === 'listen' ? connectTimer : Number.POSITIVE_INFINITY;
    this.most = limits.maxConnections;
  }

  has(host: string, now: number): boolean {
    const lostAt = this.lostAt.get(host);
    return lostAt !== undefined && now - lostAt < this.memory;
  }

  add(host: string, now: number): void {
    this.lostAt.delete(host);
    for (const oldest of this.lostAt.keys()) {
      if (this.lostAt.size < this.most && this.has(oldest, now)) break;
      this.lostAt.delete(oldest);
    }
    this.lostAt.set(host, now);
  }

  delete(host: string): void {
    this.lostAt.delete(host);
  }
}
