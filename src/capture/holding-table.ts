import { Ring } from '../../actors/util/ring.js';
import { HEADER_BYTES } from '../../dictionaries/codec/wire.js';

const MAX_ENTRIES = 20_000;
const MAX_HELD_BYTES = 32 * 2 ** 20;
/** About what the objects for a held piece, a hole or a message cost. */
export const OVERHEAD = 384;
/** How a message of under 256 bytes starts. */
const SHORT_MESSAGE = Buffer.of(1, 0, 0);

/** What holding these bytes may cost. Held messages are freed all at once, and short ones cost more than their bytes. */
export function weightOf(data: Buffer): number {
  let weight = data.length + OVERHEAD;
  for (let at = data.indexOf(SHORT_MESSAGE); at >= 0; at = data.indexOf(SHORT_MESSAGE, at + HEADER_BYTES))
    weight += OVERHEAD;
  return weight;
}

/** A connection or a datagram that is being put together. */
export interface Holder {
  readonly key: string;
  /** The memory that it holds now. */
  readonly bytes: number;
  /** Gives up waiting, and frees that memory. `forced` is true when a bound is the reason. */
  release(forced: boolean): void;
}

/** Bounds the number of holders, by forgetting the longest idle, and their bytes, by releasing the oldest. */
export class HoldingTable<T extends Holder> {
  readonly #byKey = new Map<string, T>();
  readonly #byUse = new Ring<T>();
  readonly #holding = new Ring<T>();
  readonly #weights = new Map<T, number>();
  #bytes = 0;

  get(key: string): T | undefined {
    const holder = this.#byKey.get(key);
    if (holder) {
      this.#byUse.delete(holder);
      this.#byUse.add(holder);
    }
    return holder;
  }

  /** Replaces any holder of the same key. */
  add(holder: T): T {
    const replaced = this.#byKey.get(holder.key);
    if (replaced) this.close(replaced);
    const { oldest, size } = this.#byUse;
    if (oldest && size >= MAX_ENTRIES) this.close(oldest, oldest.bytes > 0);
    this.#byKey.set(holder.key, holder);
    this.#byUse.add(holder);
    return holder;
  }

  /** Call it after a holder's bytes may have changed. */
  weigh(holder: T): void {
    this.#record(holder, holder.bytes);
    while (this.#bytes > MAX_HELD_BYTES && this.#holding.oldest) {
      const { oldest } = this.#holding;
      this.#record(oldest, 0);
      oldest.release(true);
    }
  }

  /** Forgets a holder, without releasing it. */
  delete(holder: T): void {
    this.#byKey.delete(holder.key);
    this.#byUse.delete(holder);
    this.#record(holder, 0);
  }

  close(holder: T, forced = false): void {
    this.delete(holder);
    holder.release(forced);
  }

  end(): void {
    while (this.#byUse.oldest) this.close(this.#byUse.oldest);
  }

  #record(holder: T, bytes: number): void {
    const before = this.#weights.get(holder) ?? 0;
    if (bytes === before) return;
    this.#bytes += bytes - before;
    if (bytes > 0) {
      this.#weights.set(holder, bytes);
      this.#holding.add(holder);
    } else {
      this.#weights.delete(holder);
      this.#holding.delete(holder);
    }
  }
}
