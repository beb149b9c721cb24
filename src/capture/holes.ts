/** The sequence numbers that a stream has passed without seeing them. They tell late data from repeated data. */
import { OVERHEAD } from './holding-table.js';
import type { Stamp } from './report.js';

const MAX_HOLES = 64;

export interface Hole {
  readonly start: number;
  /** The first number after it. */
  readonly end: number;
  /** Where it showed, while it is still to be reported. */
  stamp?: Stamp | undefined;
}

/** The number nearest to `near` that has these low 32 bits. Such numbers never wrap. */
export const unwrap = (serial: number, near: number): number => near + ((serial - near) | 0);

export class Holes {
  /** In order. */
  all: Hole[];

  /** @param first The first number seen. All before it are missing, which is no fault. */
  constructor(
    first: number,
    private readonly onForgotten?: (hole: Hole) => void,
  ) {
    this.all = [{ start: Number.NEGATIVE_INFINITY, end: first }];
  }

  /** The first is free, since every stream has it. */
  get bytes(): number {
    return Math.max(0, this.all.length - 1) * OVERHEAD;
  }

  add(hole: Hole): void {
    this.all.push(hole);
    this.keepLatest(MAX_HOLES);
  }

  /** Returns the parts of this range that were missing. */
  fill(start: number, end: number): Hole[] {
    const filled: Hole[] = [];
    if (!this.all.some((hole) => hole.start < end && start < hole.end)) return filled;
    this.all = this.all.flatMap((hole) => {
      if (hole.end <= start || end <= hole.start) return hole;
      filled.push({ start: Math.max(start, hole.start), end: Math.min(end, hole.end) });
      const sides = [
        { ...hole, end: start },
        { ...hole, start: end },
      ];
      return sides.filter((side) => side.start < side.end);
    });
    this.keepLatest(MAX_HOLES);
    return filled;
  }

  keepLatest(count: number): void {
    for (const hole of this.all.splice(0, this.all.length - count)) this.onForgotten?.(hole);
  }
}
