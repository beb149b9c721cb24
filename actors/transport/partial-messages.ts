/** A connection that holds part of a message. */
export interface Holder {
  /** Has it close, in its own turn. */
  evict(cause: Error): void;
}

/** Bounds what the connections of one transport hold, together, of long messages that are still arriving. */
export class PartialMessages {
  private readonly held = new Map<Holder, number>();
  private total = 0;

  constructor(private readonly maxBytes: number) {}

  /** Over the limit, whoever holds most is closed, so that stalled peers cannot lock out the others. */
  set(holder: Holder, bytes: number): void {
    const { held, maxBytes } = this;
    this.total += bytes - (held.get(holder) ?? 0);
    if (bytes > 0) held.set(holder, bytes);
    else held.delete(holder);
    if (this.total <= maxBytes) return;
    const [largest] = [...held].reduce((most, each) => (each[1] > most[1] ? each : most));
    this.set(largest, 0);
    const error = new Error(`Unfinished messages take more than ${maxBytes} bytes (maxPartialBytes)`);
    largest.evict(error);
  }
}
