/** Finds the intervals that hold a point, however many there are and however they overlap. */

export type Point = number | bigint;

/** From `low` up to, but not including, `end`. */
export interface Interval<Item> {
  readonly low: Point;
  readonly end: Point;
  readonly item: Item;
}

/** Some of the items whose intervals hold a point, in the order in which they were given, and then the rest. */
export interface Chain<Item> {
  readonly items: Item[];
  rest: Chain<Item> | undefined;
}

/**
 * A segment tree. The intervals' ends cut the line into pieces, which are its leaves, and each interval is listed
 * in the few nodes that cover it. Empty nodes are dropped, so a look-up is a binary search and a short chain.
 */
export class IntervalIndex<Item> {
  private readonly cuts: Point[];
  private readonly chains: (Chain<Item> | undefined)[];

  constructor(intervals: readonly Interval<Item>[]) {
    const ends: Point[] = [];
    for (const { low, end } of intervals) ends.push(low, end);
    ends.sort((a, b) => (a < b ? -1 : a > b ? 1 : 0));
    // Pushed one by one, so that V8 keeps numbers unboxed and the search stays in few cache lines.
    this.cuts = [];
    for (const cut of ends) if (cut !== this.cuts.at(-1)) this.cuts.push(cut);
    const leaves = this.cuts.length;
    const nodes = new Array<Chain<Item> | undefined>(2 * leaves).fill(undefined);
    const list = (node: number, item: Item): void => {
      const chain = nodes[node];
      if (!chain) nodes[node] = { items: [item], rest: undefined };
      else chain.items.push(item);
    };
    for (const { low, end, item } of intervals) {
      let [left, right] = [leaves + this.pieceOf(low), leaves + this.pieceOf(end)];
      for (; left < right; left >>= 1, right >>= 1) {
        if (left & 1) list(left++, item);
        if (right & 1) list(--right, item);
      }
    }
    for (let node = 2; node < nodes.length; node++) {
      const chain = nodes[node];
      if (chain) chain.rest = nodes[node >> 1];
      else nodes[node] = nodes[node >> 1];
    }
    this.chains = nodes.slice(leaves);
  }

  at(point: Point): Chain<Item> | undefined {
    const piece = this.pieceOf(point);
    return piece < 0 ? undefined : this.chains[piece];
  }

  /** The last cut at or before the point, or -1. */
  private pieceOf(point: Point): number {
    const { cuts } = this;
    let low = 0;
    let high = cuts.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (point < (cuts[middle] ?? 0)) high = middle;
      else low = middle + 1;
    }
    return low - 1;
  }
}
