import { Queue } from '../../supervision/index.js';
import { Ring } from '../util/ring.js';

export interface Queued<Owner> {
  readonly owner: Owner;
  readonly rank: number;
  readonly since: number;
}

interface Level<Owner, Item> {
  readonly turns: Ring<Queue<Item>>;
  readonly lanes: Map<Owner, Queue<Item>>;
  size: number;
}

/** The lowest rank leaves first. Within a rank owners take turns, and each one's items keep their order. */
export class FairQueue<Owner, Item extends Queued<Owner>> {
  size = 0;
  /** By rank. */
  private readonly levels: (Level<Owner, Item> | undefined)[] = [];

  push(item: Item): void {
    const level = this.levels[item.rank] ?? { turns: new Ring<Queue<Item>>(), lanes: new Map(), size: 0 };
    this.levels[item.rank] = level;
    let lane = level.lanes.get(item.owner);
    if (!lane) {
      lane = new Queue<Item>();
      level.lanes.set(item.owner, lane);
      level.turns.add(lane);
    }
    lane.push(item);
    level.size++;
    this.size++;
  }

  shift(): Item | undefined {
    for (const level of this.levels) {
      const lane = level?.turns.next();
      if (level && lane) return this.take(level, lane);
    }
    return undefined;
  }

  /** Whether one more item would be the last to leave: nothing has a higher rank, and its owner has its share. */
  wouldBeLast(owner: Owner, rank: number): boolean {
    const { levels } = this;
    for (let higher = rank + 1; higher < levels.length; higher++) if (levels[higher]?.size) return false;
    const level = levels[rank];
    const own = level?.lanes.get(owner)?.size ?? 0;
    return level !== undefined && own > 0 && own * level.lanes.size >= level.size;
  }

  /** Removes items from the front of every lane, for as long as they pass the test. */
  removeWhile(test: (item: Item) => boolean): Item[] {
    const removed: Item[] = [];
    for (const level of this.levels) {
      if (!level) continue;
      for (const lane of level.lanes.values()) {
        for (let item = lane.peek(); item && test(item); item = lane.peek()) {
          this.take(level, lane);
          removed.push(item);
        }
      }
    }
    return removed;
  }

  removeAllOf(owner: Owner): void {
    for (const level of this.levels) {
      const lane = level?.lanes.get(owner);
      while (level && lane?.size) this.take(level, lane);
    }
  }

  /** When the oldest item came, or infinity if there is none. */
  oldest(): number {
    let since = Number.POSITIVE_INFINITY;
    for (const level of this.levels)
      for (const lane of level?.lanes.values() ?? []) since = Math.min(since, lane.peek()?.since ?? since);
    return since;
  }

  private take(level: Level<Owner, Item>, lane: Queue<Item>): Item | undefined {
    const item = lane.shift();
    level.size--;
    this.size--;
    if (item && lane.size === 0) {
      level.lanes.delete(item.owner);
      level.turns.delete(lane);
    }
    return item;
  }
}
