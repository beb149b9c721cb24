/** Finds the request that an answer in a capture belongs to. */
import { Ring } from '../../actors/util/ring.js';
import type { CapturedMessage } from './events.js';

export const MAX_WAITING = 100_000;
const MAX_WAITING_BYTES = 64 * 2 ** 20;

interface Waiting<T> {
  readonly key: string;
  readonly value: T;
  readonly bytes: number;
  /** Requests that share their identifiers, as a retransmission does, are answered in turn. */
  next: Waiting<T> | undefined;
  /** The end of that queue. Only its first member keeps this up to date. */
  last: Waiting<T> | undefined;
}

const keyOf = ({ connection, header }: CapturedMessage, direction: number): string =>
  [connection, direction, header.hopByHopId, header.endToEndId].join();

/** Keeps a value for each request until its answer comes. */
export class Pairing<T> {
  readonly #firstByKey = new Map<string, Waiting<T>>();
  readonly #byAge = new Ring<Waiting<T>>();
  #bytes = 0;

  /** @param onUnanswered Gets the oldest request when too many wait, and all that are left at the end. */
  constructor(private readonly onUnanswered: (request: T, evicted: boolean) => void = () => {}) {}

  /** @param bytes What `value` holds, if that depends on the message. */
  request(message: CapturedMessage, value: T, bytes = 0): void {
    while (this.#byAge.size >= MAX_WAITING || this.#bytes > MAX_WAITING_BYTES) this.#giveUpOldest(true);
    this.#bytes += bytes;
    const key = keyOf(message, message.direction);
    const waiting: Waiting<T> = { key, value, bytes, next: undefined, last: undefined };
    const first = this.#firstByKey.get(key);
    if (first) {
      (first.last ?? first).next = waiting;
      first.last = waiting;
    } else this.#firstByKey.set(key, waiting);
    this.#byAge.add(waiting);
  }

  answer(message: CapturedMessage): T | undefined {
    const first = this.#firstByKey.get(keyOf(message, 1 - message.direction));
    if (first) this.#remove(first);
    return first?.value;
  }

  end(): void {
    while (this.#byAge.size > 0) this.#giveUpOldest(false);
  }

  #giveUpOldest(evicted: boolean): void {
    const { oldest } = this.#byAge;
    if (!oldest) return;
    this.#remove(oldest);
    this.onUnanswered(oldest.value, evicted);
  }

  #remove(first: Waiting<T>): void {
    this.#byAge.delete(first);
    this.#bytes -= first.bytes;
    if (first.next) {
      first.next.last = first.last;
      this.#firstByKey.set(first.key, first.next);
    } else this.#firstByKey.delete(first.key);
  }
}
