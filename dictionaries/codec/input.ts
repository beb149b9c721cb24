/**
 * The copy of a message that the specialised decoders read. V8 compiles a read from a buffer that never
 * changes to a single load, which more than pays for the copy.
 */
import { Source } from './specialising.js';

/** A longer message goes to the general decoder. */
export const LONGEST_INPUT = 2 ** 18;
/** The last word of a text may be read past its end. */
const bytes = new Uint8Array(LONGEST_INPUT + 4);
const view = new DataView(bytes.buffer);

export const input = view;

export function load(bin: Uint8Array): void {
  bytes.set(bin);
}

/** Loads only a part, to the same place as `load` would. */
export function loadPart(bin: Uint8Array, start: number, end: number): void {
  bytes.set(bin.subarray(start, end), start);
}

/** Up to this length, building a string here is faster than the call into Node's decoder. */
const SHORT_TEXT = 64;

type MakeText = (at: number) => string;

/** One for each length, since a call with a fixed number of arguments is twice as fast as `apply`. */
const textMakers: MakeText[] = Array.from({ length: SHORT_TEXT + 1 }, (_, length) => (at) => {
  const codes = Array.from({ length }, (_, index) => `bytes[at + ${index}]`);
  const source = new Source({ bytes, fromCharCode: String.fromCharCode });
  const make = source.compile<MakeText>('at', `return fromCharCode(${codes});`);
  textMakers[length] = make;
  return make(at);
});

/** Undefined unless the text is short and ASCII. */
export function shortText(start: number, end: number): string | undefined {
  if (end - start > SHORT_TEXT) return undefined;
  let seen = 0;
  // Padding that is not ASCII only sends the text the slow way.
  for (let at = start; at < end; at += 4) seen |= view.getInt32(at, true);
  return (seen & 0x80808080) === 0 ? (textMakers[end - start] as MakeText)(start) : undefined;
}

/** Reads one DiameterIdentity AVP. Messages come in runs from one peer, so its last value is likely to fit. */
export class IdentityReader {
  private readonly words = new Int32Array(SHORT_TEXT / 4);
  private last = '';

  read(start: number, end: number): string | undefined {
    const { words, last } = this;
    if (end - start === last.length) {
      let differs = 0;
      for (let at = start, index = 0; at < end; at += 4)
        differs |= view.getInt32(at, true) ^ (words[index++] as number);
      if (differs === 0) return last;
    }
    const text = shortText(start, end);
    if (text === undefined) return undefined;
    for (let at = start, index = 0; at < end; at += 4) words[index++] = view.getInt32(at, true);
    this.last = text;
    return text;
  }
}
