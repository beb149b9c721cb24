/** One direction of an SCTP association: drops repeated DATA chunks, joins fragments, and notices gaps. */
import type { Flow } from './flow.js';
import { Framer } from './framer.js';
import { type Holder, weightOf } from './holding-table.js';
import { type Hole, Holes, unwrap } from './holes.js';
import { fingerprint } from './recognise.js';
import { counted, type Stamp } from './report.js';
import { joined, keep, type Span } from './span.js';

/** How many of the latest chunks are remembered by their content too. */
const REMEMBERED = 16;
/** An acknowledgement further ahead than this is not for this stream. */
const FARTHEST = 2 ** 20;

export interface DataChunk extends Span {
  readonly tsn: number;
  readonly begins: boolean;
  readonly ends: boolean;
  /** I-DATA names its message and counts its fragments. DATA's fragments have consecutive TSNs (RFC 9260 6.9). */
  readonly place: { readonly message: string; readonly index: number } | undefined;
}

/** Consecutive fragments of one message. */
interface Run {
  readonly first: number;
  readonly last: number;
  readonly begins: boolean;
  readonly ends: boolean;
}

export class SctpStream implements Holder {
  /** The other direction, once it is known. */
  opposite: SctpStream | undefined;
  /** The first TSN of the other direction, if an INIT or INIT ACK gave it. */
  oppositeFirstTsn: number | undefined;
  hasData = false;
  /** TSNs are unwrapped. This is the one after the highest seen. */
  #next = 0;
  #acknowledged = Number.NEGATIVE_INFINITY;
  #fragmentBytes = 0;
  #holes: Holes | undefined;
  readonly #fingerprints: number[] = [];
  /** By their place. `run` is up to date in a run's first and last fragment. */
  #fragments: Map<string, Span & { run: Run }> | undefined;

  constructor(
    readonly key: string,
    readonly flow: Flow,
    private stamp: Stamp,
    /** Whether a tool made up the headers. Its TSNs may count both directions together, so they show no gap. */
    private readonly isMadeUp: boolean,
  ) {}

  get bytes(): number {
    return this.#fragmentBytes + (this.#holes?.bytes ?? 0);
  }

  /** Sets the first TSN, unless it is known. */
  begin(tsn: number): Holes {
    if (this.#holes) return this.#holes;
    this.#next = tsn;
    this.#holes = new Holes(tsn, (hole) => this.#reportGap(hole));
    return this.#holes;
  }

  data(chunk: DataChunk, stamp: Stamp): void {
    const holes = this.begin(chunk.tsn);
    const tsn = unwrap(chunk.tsn, this.#next);
    this.hasData = true;
    this.stamp = stamp;
    if (!this.#isNew(tsn, chunk, holes)) return;
    const message = chunk.begins && chunk.ends ? chunk : this.#join(tsn, chunk);
    if (!message) return;
    const framer = new Framer(this.flow, true);
    framer.push(message, stamp);
    framer.end(stamp);
  }

  /** What the receiver has acknowledged will not be sent again. */
  acknowledge(cumulativeTsn: number): void {
    const next = unwrap(cumulativeTsn, this.#next) + 1;
    if (!this.#holes || next - this.#next > FARTHEST) return;
    this.#acknowledged = Math.max(this.#acknowledged, next);
    for (const hole of this.#holes.all) if (hole.end <= next) this.#reportGap(hole);
  }

  release(forced: boolean): void {
    const { flow, stamp } = this;
    if (forced) flow.problem('limit', 'reassembly has no more room, and stops waiting for data', stamp);
    if (this.#acknowledged > this.#next) {
      this.#holes?.add({ start: this.#next, end: this.#acknowledged, stamp });
      this.#next = this.#acknowledged;
    }
    this.#holes?.keepLatest(0);
    const left = this.#fragments?.size;
    if (left) flow.problem('skipped', `skipped ${counted(left, 'fragment')} of incomplete messages`, stamp);
    this.#fragments = undefined;
    this.#fragmentBytes = 0;
    flow.connection.tally();
  }

  #isNew(tsn: number, { data }: Span, holes: Holes): boolean {
    if (tsn > this.#next) holes.add({ start: this.#next, end: tsn, stamp: this.stamp });
    const isUnseen = tsn >= this.#next || holes.fill(tsn, tsn + 1).length > 0;
    this.#next = Math.max(this.#next, tsn + 1);
    if (this.#next - tsn > REMEMBERED) return isUnseen;
    // Tools that make up SCTP headers around messages often give every chunk the same TSN.
    const [slot, print] = [tsn & (REMEMBERED - 1), fingerprint(data)];
    const differs = this.#fingerprints[slot] !== print;
    this.#fingerprints[slot] = print;
    return isUnseen || differs;
  }

  /** Returns the message, once this fragment completes it. */
  #join(tsn: number, { data, length, begins, ends, place }: DataChunk): Span | undefined {
    this.#fragments ??= new Map();
    const fragments = this.#fragments;
    const { message, index } = place ?? { message: '', index: tsn };
    const keyOf = (each: number): string => `${message} ${each}`;
    if (fragments.has(keyOf(index))) return undefined;
    const own = { first: index, last: index, begins, ends };
    const [before, after] = [fragments.get(keyOf(index - 1))?.run, fragments.get(keyOf(index + 1))?.run];
    const head = before && !before.ends && !begins ? before : own;
    const tail = after && !after.begins && !ends ? after : own;
    const run = { first: head.first, last: tail.last, begins: head.begins, ends: tail.ends };
    fragments.set(keyOf(index), { data: keep(data), length, run });
    this.#fragmentBytes += weightOf(data);
    for (const edge of [fragments.get(keyOf(run.first)), fragments.get(keyOf(run.last))])
      if (edge) edge.run = run;
    if (!run.begins || !run.ends) return undefined;

    const parts: Span[] = [];
    for (let each = run.first; each <= run.last; each++) {
      const part = fragments.get(keyOf(each));
      fragments.delete(keyOf(each));
      if (!part) continue;
      parts.push(part);
      this.#fragmentBytes -= weightOf(part.data);
    }
    return joined(parts);
  }

  #reportGap(hole: Hole): void {
    if (!hole.stamp || this.isMadeUp) return;
    this.flow.problem('gap', `the capture lacks ${counted(hole.end - hole.start, 'DATA chunk')}`, hole.stamp);
    hole.stamp = undefined;
  }
}
