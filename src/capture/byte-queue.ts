const EMPTY = Buffer.alloc(0);

/** The start of a record or a message, kept until the rest comes. Any way of filling it takes linear time. */
export class ByteQueue {
  #store: Buffer = EMPTY;
  #start = 0;
  #end = 0;

  get length(): number {
    return this.#end - this.#start;
  }

  get bytes(): Buffer {
    return this.#store.subarray(this.#start, this.#end);
  }

  /**
   * Gives `take` all that is kept followed by `more`, and keeps what it leaves.
   * @param take Returns how many bytes it used. It must copy any that it holds on to.
   */
  offer(more: Buffer, take: (bytes: Buffer) => number): void {
    if (this.length === 0) {
      const used = take(more);
      if (used < more.length) this.#append(more.subarray(used));
      return;
    }
    this.#append(more);
    this.#start += take(this.bytes);
    // So that the memory held is never many times `length`.
    if (this.length < this.#store.length / 4) {
      const { bytes } = this;
      this.clear();
      if (bytes.length > 0) this.#append(bytes);
    }
  }

  clear(): void {
    this.#store = EMPTY;
    this.#start = this.#end = 0;
  }

  #append(more: Buffer): void {
    if (this.#end + more.length > this.#store.length) {
      const { bytes } = this;
      this.#store = Buffer.allocUnsafeSlow(bytes.length * 2 + more.length);
      this.#store.set(bytes);
      this.#start = 0;
      this.#end = bytes.length;
    }
    this.#store.set(more, this.#end);
    this.#end += more.length;
  }
}
