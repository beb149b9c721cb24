/** Finds the intervals that hold a point, however many there are and however they overlap. */

export type Point = number | bigint;

/** From `low` up to, but not including, `end`. */
export interface Interval {
  readonly low: Point;
  readonly end: Point;
  /** A 32-bit integer. */
  readonly item: number;
}

/** Where a chain ends. */
export const NO_LIST = 0;

const FAN_OUT = 16;

/** The ends of the intervals, in order. Before that list come ever shorter ones, each of every 16th of the next. */
function layersOf(intervals: readonly Interval[]): ArrayLike<Point>[] {
  const ends = new Set<Point>();
  for (const { low, end } of intervals) ends.add(low).add(end);
  let cuts = [...ends].sort((a, b) => (a < b ? -1 : 1));
  const layers = [cuts];
  while (cuts.length > FAN_OUT) {
    cuts = cuts.filter((_, index) => index % FAN_OUT === 0);
    layers.unshift(cuts);
  }
  return layers.map((layer) =>
    layer.every((cut) => typeof cut === 'number') ? Float64Array.from(layer) : layer,
  );
}

/**
 * A segment tree. The intervals' ends cut the line into pieces, which are its leaves, and each interval is listed
 * in the few nodes that cover it. Empty nodes are dropped, so a look-up is a search of the cuts and a short chain of lists.
 * It is all in typed arrays: with 100,000 intervals, each object on the way was measured to be a cache miss.
 */
export class IntervalIndex {
  /** Each list is the position of the next in its chain, its length, and its items in the order that they were given. */
  readonly lists: Int32Array;
  private readonly layers: readonly ArrayLike<Point>[];
  /** By piece, the position of its first list. */
  private readonly chains: Int32Array;

  constructor(intervals: readonly Interval[]) {
    this.layers = layersOf(intervals);
    const leaves = this.layers.at(-1)?.length ?? 0;
    const nodes = new Array<number[] | undefined>(2 * leaves).fill(undefined);
    const list = (node: number, item: number): void => {
      const items = nodes[node];
      if (items) items.push(item);
      else nodes[node] = [item];
    };
    for (const { low, end, item } of intervals) {
      let [left, right] = [leaves + this.pieceOf(low), leaves + this.pieceOf(end)];
      for (; left < right; left >>= 1, right >>= 1) {
        if (left & 1) list(left++, item);
        if (right & 1) list(--right, item);
      }
    }
    const chains = new Int32Array(nodes.length);
    const lists = [NO_LIST];
    for (let node = 1; node < nodes.length; node++) {
      const items = nodes[node];
      const parents = chains[node >> 1] ?? NO_LIST;
      chains[node] = items ? lists.length : parents;
      if (!items) continue;
      lists.push(parents, items.length);
      for (const item of items) lists.push(item);
    }
    this.lists = Int32Array.from(lists);
    this.chains = chains.slice(leaves);
  }

  /** The position of the first of the lists whose items hold the point. */
  chainAt(point: Point): number {
    const piece = this.pieceOf(point);
    return piece < 0 ? NO_LIST : (this.chains[piece] ?? NO_LIST);
  }

  /** The last cut at or before the point, or -1. A binary search of all the cuts would miss the cache at most steps. */
  private pieceOf(point: Point): number {
    let piece = 0;
    for (const cuts of this.layers) {
      piece *= FAN_OUT;
      for (let step = FAN_OUT / 2; step >= 1; step >>= 1)
        piece += step * Number(piece + step < cuts.length && (cuts[piece + step] ?? 0) <= point);
    }
    return (this.layers[0]?.[0] ?? 0) <= point ? piece : -1;
  }
}
