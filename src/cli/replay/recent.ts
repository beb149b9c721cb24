import { boundedKey } from '../../../actors/util/bounded-key.js';

const GENERATION = 50_000;

/** A map that keeps at least the last 50,000 keys set, and at most twice as many, however large a capture is. */
export class Recent<Value> {
  #newer = new Map<string, Value>();
  #older = new Map<string, Value>();

  get(key: string): Value | undefined {
    const bounded = boundedKey(key);
    return this.#newer.get(bounded) ?? this.#older.get(bounded);
  }

  set(key: string, value: Value): void {
    if (this.#newer.size >= GENERATION) [this.#older, this.#newer] = [this.#newer, new Map()];
    this.#newer.set(boundedKey(key), value);
  }
}
