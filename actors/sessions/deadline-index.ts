/** Orders many deadlines to the second, with constant time to set or clear one. */

/** An item's place in the index. The links are in the item itself, since a million of them must stay small. */
export interface Indexed<Item> {
  readonly deadline: number;
  bucket: Bucket<Item> | undefined;
  earlier: Item | undefined;
  later: Item | undefined;
}

export interface Bucket<Item> {
  readonly second: number;
  first: Item | undefined;
  last: Item | undefined;
}

/** Empty buckets are left for reuse, until there are this many more buckets than items. */
const SPARE_BUCKETS = 1024;

const secondOf = (time: number): number => Math.floor(time / 1000);

export class DeadlineIndex<Item extends Indexed<Item>> {
  private readonly bySecond = new Map<number, Bucket<Item>>();
  private inOrder: Bucket<Item>[] = [];
  private size = 0;

  /** Adds an item, or moves one whose deadline has changed. */
  place(item: Item): void {
    const second = secondOf(item.deadline);
    if (item.bucket?.second === second) return;
    this.remove(item);
    const bucket = this.bySecond.get(second) ?? this.open(second);
    item.bucket = bucket;
    item.earlier = bucket.last;
    if (bucket.last) bucket.last.later = item;
    else bucket.first = item;
    bucket.last = item;
    this.size++;
  }

  remove(item: Item): void {
    const { bucket, earlier, later } = item;
    if (!bucket) return;
    if (earlier) earlier.later = later;
    else bucket.first = later;
    if (later) later.earlier = earlier;
    else bucket.last = earlier;
    item.bucket = item.earlier = item.later = undefined;
    this.size--;
  }

  due(time: number, limit: number): Item[] {
    const items: Item[] = [];
    const now = secondOf(time);
    for (
      let oldest = this.inOrder[0];
      oldest && !oldest.first && oldest.second < now;
      oldest = this.inOrder[0]
    ) {
      this.bySecond.delete(oldest.second);
      this.inOrder.shift();
    }
    for (const { second, first } of this.inOrder) {
      if (second > now || items.length >= limit) break;
      for (let item = first; item && items.length < limit; item = item.later)
        if (item.deadline <= time) items.push(item);
    }
    return items;
  }

  private open(second: number): Bucket<Item> {
    if (this.inOrder.length > 2 * this.size + SPARE_BUCKETS) this.dropEmpty();
    const bucket: Bucket<Item> = { second, first: undefined, last: undefined };
    this.bySecond.set(second, bucket);
    this.inOrder.splice(this.inOrder.findLastIndex((other) => other.second < second) + 1, 0, bucket);
    return bucket;
  }

  private dropEmpty(): void {
    for (const { second, first } of this.inOrder) if (!first) this.bySecond.delete(second);
    this.inOrder = this.inOrder.filter(({ first }) => first);
  }
}
