/** Bytes of a packet. `length` is how many were sent, which is more than `data` has if the snap length cut it. */
export interface Span {
  readonly data: Buffer;
  readonly length: number;
}

export const spanFrom = ({ data, length }: Span, start: number, end = length): Span => ({
  data: data.subarray(start, end),
  length: Math.max(0, end - start),
});

/** A copy to keep. A small Buffer would otherwise pin a slab of Node's pool, which no bound here counts. */
export function keep(bytes: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}

/** The parts end to end. Its data stops where the first that was cut short does. */
export function joined(parts: readonly Span[]): Span {
  const cut = parts.findIndex(({ data, length }) => data.length < length);
  return {
    data: Buffer.concat(parts.slice(0, cut < 0 ? undefined : cut + 1).map(({ data }) => data)),
    length: parts.reduce((sum, { length }) => sum + length, 0),
  };
}
