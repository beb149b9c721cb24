/** Cuts a stream into messages, and finds the next one after a start in mid-stream, a gap or rubbish. */
import { lengthAt } from '../../actors/model/wire.js';
import { HEADER_BYTES } from '../../dictionaries/codec/wire.js';
import { ByteQueue } from './byte-queue.js';
import type { Flow } from './flow.js';
import { OVERHEAD, weightOf } from './holding-table.js';
import {
  AVP_HEADER_BYTES,
  hasSoundHeader,
  hidesMessage,
  isLookalike,
  judge,
  startsTls,
} from './recognise.js';
import { counted, type Stamp } from './report.js';
import type { Span } from './span.js';

const NOTHING = Buffer.alloc(0);

export class Framer {
  readonly #queue = new ByteQueue();
  /** Whether the first byte in the queue was the first of its segment. */
  #queueStartsSegment = false;
  /** Bytes still to come of a message that has lost some. */
  #toDiscard = 0;
  #weight = 0;
  #skipped = 0;
  #skippedAt: Stamp | undefined;

  constructor(
    private readonly flow: Flow,
    /** Whether the next byte is known to start a message, if this is Diameter. */
    private aligned: boolean,
  ) {}

  get bytes(): number {
    return this.#queue.length === 0 ? 0 : this.#weight;
  }

  push({ data, length }: Span, stamp: Stamp): void {
    const discarded = Math.min(this.#toDiscard, data.length);
    this.#toDiscard -= discarded;
    if (discarded < data.length) this.#read(discarded > 0 ? data.subarray(discarded) : data, stamp);
    if (data.length === length) return;
    this.lose(length - data.length, stamp);
    if (!this.flow.connection.isEncrypted)
      this.flow.problem(
        'truncated',
        `only ${data.length} of a packet's ${length} bytes of data were captured`,
        stamp,
      );
  }

  /** Steps over bytes that the capture lacks. The caller reports them. */
  lose(count: number, stamp: Stamp): void {
    const lacking = this.#toDiscard || this.#abandon(stamp);
    this.aligned = lacking >= count;
    this.#toDiscard = Math.max(0, lacking - count);
  }

  /** Reports what is left over. More may be pushed afterwards. */
  end(stamp: Stamp): void {
    const held = this.#queue.length;
    const lacking = this.#abandon(stamp);
    if (lacking > 0) {
      this.#toDiscard = lacking;
      this.aligned = true;
      this.flow.problem('truncated', `a message of ${held + lacking} bytes ends after ${held}`, stamp);
    }
    this.#reportSkipped();
  }

  get #isTrusted(): boolean {
    return this.aligned && this.flow.connection.isDiameter;
  }

  #read(segment: Buffer, stamp: Stamp): void {
    const queue = this.#queue;
    if (queue.length > 0 && !(this.#isTrusted && judge(queue.bytes, 0) !== 'no')) {
      // What is held is doubtful, and gives way to a segment that is not.
      if (judge(segment, 0) === 'whole' || startsTls(segment)) this.#search(stamp);
    }
    if (queue.length === 0) {
      if (startsTls(segment)) this.flow.encrypted(stamp);
      // However faulty its AVPs are, a message that fills its segment is no accident.
      const fills = segment.length >= HEADER_BYTES && lengthAt(segment, 0) === segment.length;
      if (fills && (hasSoundHeader(segment, 0) || (segment[0] === 1 && this.flow.connection.isDiameter)))
        return this.#found(segment, stamp);
    }
    const segmentStart = queue.length;
    queue.offer(segment, (bytes) => this.#take(bytes, segmentStart, stamp, false));
    const hasOnlyGrown = segmentStart > 0 && queue.length === segmentStart + segment.length;
    if (hasOnlyGrown) this.#weight += weightOf(segment) - OVERHEAD;
    else if (queue.length > 0) this.#weight = weightOf(queue.bytes);
  }

  /** Takes the whole messages, and returns where the start of an incomplete one is. */
  #take(bytes: Buffer, segmentStart: number, stamp: Stamp, isLast: boolean): number {
    const startsSegment = (at: number) => at === segmentStart || (at === 0 && this.#queueStartsSegment);
    let at = 0;
    while (at < bytes.length) {
      const verdict = this.#verdict(bytes, at, startsSegment(at));
      if (verdict === 'partial' && !isLast) break;
      if (verdict === 'whole') {
        const end = at + lengthAt(bytes, at);
        this.#found(bytes.subarray(at, end), stamp);
        at = end;
      } else {
        const next = bytes.indexOf(1, at + 1);
        const end = next < 0 ? bytes.length : next;
        this.#skip(end - at, stamp);
        at = end;
      }
    }
    this.#queueStartsSegment = startsSegment(at);
    return at;
  }

  #verdict(bytes: Buffer, at: number, startsSegment: boolean): ReturnType<typeof judge> {
    if (!this.#isTrusted) {
      const verdict = judge(bytes, at);
      return verdict === 'no' || this.aligned || !isLookalike(bytes, at, startsSegment) ? verdict : 'no';
    }
    // Where a message must start, a faulty one is what the reader is looking for.
    if (bytes[at] !== 1) return 'no';
    if (at + 4 > bytes.length) return 'partial';
    const length = lengthAt(bytes, at);
    if (length < HEADER_BYTES) return 'no';
    return at + length <= bytes.length ? 'whole' : 'partial';
  }

  /** Empties the queue. Returns how many bytes its message lacked, or 0 if it held no clear start of one. */
  #abandon(stamp: Stamp): number {
    if (this.#queue.length === 0) return 0;
    const held = this.#queue.bytes;
    const enough = this.#isTrusted ? 4 : HEADER_BYTES + AVP_HEADER_BYTES;
    if (held.length < enough || judge(held, 0) === 'no' || (!this.aligned && hidesMessage(held, 1))) {
      this.#search(stamp);
      return 0;
    }
    this.#queue.clear();
    return lengthAt(held, 0) - held.length;
  }

  /** Empties the queue, and takes any whole message that a false start was hiding. */
  #search(stamp: Stamp): void {
    this.aligned = false;
    this.#queue.offer(NOTHING, (bytes) => this.#take(bytes, -1, stamp, true));
  }

  #found(message: Buffer, stamp: Stamp): void {
    this.aligned = true;
    this.flow.connection.confirm();
    this.#reportSkipped();
    this.flow.message(message, stamp);
  }

  #skip(count: number, stamp: Stamp): void {
    this.aligned = false;
    this.#skipped += count;
    this.#skippedAt ??= stamp;
  }

  #reportSkipped(): void {
    if (!this.#skippedAt) return;
    if (!this.flow.connection.isEncrypted) {
      const text = `skipped ${counted(this.#skipped, 'byte')} outside any whole Diameter message`;
      this.flow.problem('skipped', text, this.#skippedAt);
    }
    this.#skipped = 0;
    this.#skippedAt = undefined;
  }
}
