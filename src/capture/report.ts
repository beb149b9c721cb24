/** Where the layers of the reader send what they find. */
import type { CaptureEvent, CaptureProblem } from './events.js';
import type { Span } from './span.js';

export type ProblemCode = CaptureProblem['code'];

/** A frame's place in the capture. */
export interface Stamp {
  readonly frame: number;
  readonly time: number;
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

interface Total {
  readonly code: ProblemCode;
  readonly first: Stamp;
  readonly example: string | undefined;
  count: number;
}

export class Report {
  readonly #totals = new Map<string, Total>();
  #connections = 0;

  constructor(readonly emit: (event: CaptureEvent) => void) {}

  nextConnection(): number {
    return ++this.#connections;
  }

  problem(code: ProblemCode, message: string, { frame, time }: Stamp, otherTraffic = false): void {
    this.emit({ type: 'problem', code, otherTraffic, frame, time, message });
  }

  /** Counts a problem of traffic that may or may not be Diameter. `what` is one of a few fixed phrases. */
  tally(code: ProblemCode, what: string, first: Stamp, example?: string): void {
    const total = this.#totals.get(what);
    if (total) total.count++;
    else this.#totals.set(what, { code, first, example, count: 1 });
  }

  end(): void {
    for (const [what, { code, first, example, count }] of this.#totals) {
      const such = example === undefined ? '' : `, such as ${example}`;
      this.problem(code, `${what}, which may hide Diameter: ${count}${such}`, first, true);
    }
    this.#totals.clear();
  }

  /** Counts a packet whose headers are incomplete, or contradict each other. */
  unreadable({ data, length }: Span, stamp: Stamp): undefined {
    if (data.length < length) this.tally('truncated', 'packets cut short within their headers', stamp);
    else this.tally('damaged', 'packets with faulty headers', stamp);
  }
}
