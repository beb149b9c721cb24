/** A map that keeps at least the last `most` keys that were set, and at most twice as many. */
export class Recent<Key, Value> {
  private newer = new Map<Key, Value>();
  private older = new Map<Key, Value>();

  constructor(private readonly most: number) {}

  get(key: Key): Value | undefined {
    return (this.newer.has(key) ? this.newer : this.older).get(key);
  }

  set(key: Key, value: Value): void {
    if (this.newer.size >= this.most) [this.older, this.newer] = [this.newer, new Map()];
    this.newer.set(key, value);
  }
}
