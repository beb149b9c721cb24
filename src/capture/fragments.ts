/** Joins the fragments of IPv4 and IPv6 datagrams. */
import { type Holder, HoldingTable, weightOf } from './holding-table.js';
import type { Report, Stamp } from './report.js';
import { joined, keep, type Span, spanFrom } from './span.js';

const MAX_FRAGMENTS = 1024;
/** Milliseconds (RFC 8200 4.5). Later, the same identifier is another datagram's. */
const LIFETIME = 60_000;

export interface Fragment extends Span {
  /** The same for all fragments of a datagram. */
  readonly key: string;
  readonly offset: number;
  readonly isLast: boolean;
  /** False if it would be passed over when whole, as most UDP is. */
  readonly matters: boolean;
}

class Assembly implements Holder {
  readonly key: string;
  bytes = 0;
  /** In order of their offsets. */
  pieces: Fragment[] = [];

  constructor(
    first: Fragment,
    readonly stamp: Stamp,
    private readonly report: Report,
  ) {
    this.key = first.key;
  }

  /** Returns the datagram's payload, once this fragment completes it. */
  add(fragment: Fragment): Span | undefined {
    const at = this.pieces.findLastIndex(({ offset }) => offset <= fragment.offset) + 1;
    this.pieces.splice(at, 0, { ...fragment, data: keep(fragment.data) });
    this.bytes += weightOf(fragment.data);
    if (!this.#isComplete()) return undefined;
    const parts: Span[] = [];
    let reached = 0;
    for (const piece of this.pieces) {
      if (piece.offset + piece.length > reached) parts.push(spanFrom(piece, reached - piece.offset));
      reached = Math.max(reached, piece.offset + piece.length);
      if (piece.isLast) break;
    }
    return joined(parts);
  }

  release(forced: boolean): void {
    if (this.pieces[0]?.matters) {
      if (forced) this.report.tally('limit', 'IP datagrams that reassembly had no room for', this.stamp);
      else this.report.tally('gap', 'IP datagrams that lack a fragment', this.stamp);
    }
    this.pieces = [];
    this.bytes = 0;
  }

  #isComplete(): boolean {
    let reached = 0;
    for (const { offset, length, isLast } of this.pieces) {
      if (offset > reached) return false;
      if (isLast) return true;
      reached = Math.max(reached, offset + length);
    }
    return false;
  }
}

export class Fragments {
  readonly #table = new HoldingTable<Assembly>();

  constructor(private readonly report: Report) {}

  /** Returns the datagram's payload, once this fragment completes it. */
  add(fragment: Fragment, stamp: Stamp): Span | undefined {
    let assembly = this.#table.get(fragment.key);
    if (!assembly || stamp.time - assembly.stamp.time > LIFETIME)
      assembly = this.#table.add(new Assembly(fragment, stamp, this.report));
    const whole = assembly.add(fragment);
    if (whole) this.#table.delete(assembly);
    else if (assembly.pieces.length >= MAX_FRAGMENTS) this.#table.close(assembly, true);
    else this.#table.weigh(assembly);
    return whole;
  }

  end(): void {
    this.#table.end();
  }
}
