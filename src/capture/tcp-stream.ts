/** Puts one direction of a TCP connection in order, and gives each byte to the framer once. */
import { HEADER_BYTES } from '../../dictionaries/codec/wire.js';
import type { Flow } from './flow.js';
import { Framer } from './framer.js';
import { weightOf } from './holding-table.js';
import { Holes, unwrap } from './holes.js';
import { fingerprint, judge } from './recognise.js';
import { counted, type Stamp } from './report.js';
import { keep, type Span, spanFrom } from './span.js';

/** No window in use is as wide, so a sequence number this far off is not of the same stream. */
const FARTHEST = 2 ** 26;
const MAX_EARLY_SEGMENTS = 4096;
/** Milliseconds of the capture's time, for a capture that has no acknowledgements to tell of a gap. */
const LONGEST_WAIT = 60_000;

interface Segment extends Span {
  readonly start: number;
  readonly stamp: Stamp;
}

export class TcpStream {
  readonly #framer: Framer;
  readonly #holes: Holes;
  /** Sequence numbers are unwrapped. This is that of the next byte for the framer. */
  #next: number;
  #acknowledged: number;
  /** How far the sender's own segments, empty ones too, show it to have got. */
  #sent: number;
  /** Segments that wait for an earlier one, in order. */
  #early: Segment[] = [];
  #earlyBytes = 0;
  /** For data that comes after the stream has given up on it, or that is from before its start. */
  #late: { framer: Framer; next: number } | undefined;
  #lastStart = Number.NaN;
  #lastFingerprint = 0;

  constructor(
    private readonly flow: Flow,
    readonly first: number,
    sawSyn: boolean,
    /** The latest frame that gave the framer bytes. A message is whole no earlier than this. */
    private stamp: Stamp,
  ) {
    this.#framer = new Framer(flow, sawSyn);
    this.#holes = new Holes(first);
    this.#next = this.#acknowledged = this.#sent = first;
  }

  get bytes(): number {
    return this.#framer.bytes + this.#earlyBytes + this.#holes.bytes + (this.#late?.framer.bytes ?? 0);
  }

  isNear(sequence: number): boolean {
    return Math.abs(unwrap(sequence, this.#next) - this.#next) < FARTHEST;
  }

  segment(sequence: number, { data, length }: Span, stamp: Stamp): void {
    const start = unwrap(sequence, this.#next);
    this.#sent = Math.max(this.#sent, start);
    if (length === 0) return;
    const segment = { start, data, length, stamp };
    if (start > this.#next) this.#hold(segment);
    else this.#deliver(segment);
    this.#drain(
      (first) => this.#early.length > MAX_EARLY_SEGMENTS || stamp.time - first.stamp.time > LONGEST_WAIT,
    );
  }

  /** What the receiver has acknowledged will not be sent again, so there is no use in waiting for it. */
  acknowledge(sequence: number): void {
    if (!this.isNear(sequence)) return;
    this.#acknowledged = Math.max(this.#acknowledged, unwrap(sequence, this.#next));
    this.#drain(() => false);
  }

  /** Stops waiting for anything. More may come afterwards. */
  flush(): void {
    this.#drain(() => true);
    const reached = Math.max(this.#acknowledged, this.#sent);
    // A FIN takes one sequence number.
    if (reached > this.#next + 1) this.#skipTo(reached, this.stamp);
    this.#framer.end(this.stamp);
    this.#late?.framer.end(this.stamp);
    this.#holes.keepLatest(0);
  }

  #hold(segment: Segment): void {
    const at = this.#early.findLastIndex(({ start }) => start <= segment.start) + 1;
    this.#early.splice(at, 0, { ...segment, data: keep(segment.data) });
    this.#earlyBytes += weightOf(segment.data);
  }

  #drain(givesUp: (first: Segment) => boolean): void {
    for (let first = this.#early[0]; first; first = this.#early[0]) {
      if (first.start > this.#next) {
        if (this.#acknowledged < first.start && !givesUp(first)) return;
        this.#skipTo(first.start, first.stamp);
      }
      this.#early.shift();
      this.#earlyBytes -= weightOf(first.data);
      this.#deliver(first);
    }
  }

  #skipTo(end: number, stamp: Stamp): void {
    const count = end - this.#next;
    this.#framer.lose(count, stamp);
    this.flow.problem('gap', `the capture lacks ${counted(count, 'byte')}`, stamp);
    this.#holes.add({ start: this.#next, end });
    this.#next = end;
  }

  #deliver(segment: Segment): void {
    const { start, length, stamp } = segment;
    if (this.#reusesSequence(segment)) return this.#framer.push(segment, stamp);
    const seen = this.#next - start;
    if (seen > 0) this.#deliverLate(segment);
    if (seen >= length) return;
    if (stamp.frame > this.stamp.frame) this.stamp = stamp;
    this.#next = start + length;
    this.#framer.push(seen > 0 ? spanFrom(segment, seen) : segment, this.stamp);
  }

  /** Tools that make up TCP headers around messages often give every segment the same sequence number. */
  #reusesSequence({ start, data }: Segment): boolean {
    if (data.length < HEADER_BYTES) return false;
    const print = fingerprint(data);
    const differs = start === this.#lastStart && print !== this.#lastFingerprint;
    this.#lastStart = start;
    this.#lastFingerprint = print;
    return differs && judge(data, 0) === 'whole';
  }

  #deliverLate(segment: Segment): void {
    // A keep-alive may have one byte of no meaning, from before the next.
    if (segment.length === 1) return;
    for (const { start, end } of this.#holes.fill(segment.start, segment.start + segment.length)) {
      if (this.#late?.next !== start) this.#late?.framer.end(segment.stamp);
      const framer = this.#late?.next === start ? this.#late.framer : new Framer(this.flow, false);
      this.#late = { framer, next: end };
      framer.push(spanFrom(segment, start - segment.start, end - segment.start), segment.stamp);
    }
  }
}
