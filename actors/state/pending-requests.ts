import { endToEndOf, hopByHopOf } from '../model/wire.js';
import type { Requester } from './link.js';

/** The fewest requests between renewals of the map. */
const RENEW_AFTER = 256;

/**
 * Our requests that await answers on one connection (RFC 6733 5.5.4). A request adds its own row. The row is taken
 * once: by the peer actor with the answer, or by the request as it gives up.
 */
export class PendingRequests {
  /** Requests that timed out or were cancelled, less the answers that came late. */
  abandoned = 0;
  /** By Hop-by-Hop Identifier, made signed so that V8 need not box it. */
  private rows = new Map<number, Requester>();
  /** The End-to-End Identifiers of those whose callers chose their Hop-by-Hop Identifiers. */
  private endToEndIds: Map<number, number> | undefined = undefined;
  private addedSinceRenewal = 0;

  get size(): number {
    return this.rows.size;
  }

  requesters(): Iterable<Requester> {
    return this.rows.values();
  }

  /** Returns false if another request has the same Hop-by-Hop Identifier. */
  add(bin: Buffer, request: Requester, chosenId: boolean): boolean {
    const key = hopByHopOf(bin) | 0;
    if (this.rows.has(key)) return false;
    this.renew();
    this.rows.set(key, request);
    if (chosenId)
      this.endToEndIds = (this.endToEndIds ?? new Map<number, number>()).set(key, endToEndOf(bin));
    return true;
  }

  /** Returns false if its row has been taken. */
  abandon(hopByHopId: number, request: Requester): boolean {
    if (this.rows.get(hopByHopId | 0) !== request) return false;
    this.remove(hopByHopId | 0);
    this.abandoned++;
    return true;
  }

  /** The request that awaits this answer, if any does. */
  take(answer: Buffer): Requester | undefined {
    const key = hopByHopOf(answer) | 0;
    const request = this.rows.get(key);
    // A caller may use its identifier again while the answer to an earlier call is still on its way.
    const endToEndId = this.endToEndIds?.get(key);
    if (!request || (endToEndId !== undefined && endToEndId !== endToEndOf(answer))) {
      if (this.abandoned > 0) this.abandoned--;
      return undefined;
    }
    this.remove(key);
    return request;
  }

  clear(): void {
    this.rows.clear();
    this.endToEndIds = undefined;
  }

  private remove(key: number): void {
    this.rows.delete(key);
    this.endToEndIds?.delete(key);
  }

  /**
   * V8 links each table that a busy Map has outgrown to the next. Once one is in the old generation, that chain
   * keeps finished requests alive until a full collection. A new Map breaks it.
   */
  private renew(): void {
    if (++this.addedSinceRenewal < RENEW_AFTER + 8 * this.rows.size) return;
    this.rows = new Map(this.rows);
    this.addedSinceRenewal = 0;
  }
}
