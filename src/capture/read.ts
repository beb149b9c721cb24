/** Reads a capture from start to end, and keeps only what is still to be reassembled. */
import { DiameterError } from '../../dictionaries/error.js';
import { ByteQueue } from './byte-queue.js';
import { type CaptureSource, chunksOf, isGzip } from './chunks.js';
import type { CaptureEvent } from './events.js';
import { Damage, type FileFormat } from './file-format.js';
import { FrameReader } from './frames.js';
import { Pcap, pcapOrder } from './pcap.js';
import { Pcapng, sectionOrder } from './pcapng.js';
import { counted } from './report.js';

/** Whether a file with these first 12 bytes is one to give to `readCapture`. */
export const isCapture = (start: Buffer): boolean =>
  Boolean(pcapOrder(start) ?? sectionOrder(start)) || isGzip(start);

function formatOf(start: Buffer, frames: FrameReader): FileFormat {
  const order = pcapOrder(start);
  if (order) return new Pcap(frames, order);
  if (sectionOrder(start)) return new Pcapng(frames);
  const found = start.length === 0 ? 'it is empty' : `it starts with ${start.toString('hex', 0, 4)}`;
  throw new DiameterError('decode', `it is no pcap or pcapng capture: ${found}`);
}

function readRecords(format: FileFormat, bytes: Buffer): number {
  let at = 0;
  for (let size = format.read(bytes, at); size > 0; size = format.read(bytes, at)) at += size;
  return at;
}

/** Takes a capture's bytes, unzipped. */
export class CaptureFile {
  /** Nothing after damage can be read. */
  isDamaged = false;
  readonly #frames: FrameReader;
  readonly #partial = new ByteQueue();
  #format: FileFormat | undefined;

  constructor(emit: (event: CaptureEvent) => void) {
    this.#frames = new FrameReader(emit);
  }

  /** The first chunk must be enough to tell the format by. */
  push(chunk: Buffer): void {
    if (this.isDamaged) return;
    this.#format ??= formatOf(chunk, this.#frames);
    const format = this.#format;
    try {
      this.#partial.offer(chunk, (bytes) => readRecords(format, bytes));
    } catch (thrown) {
      this.fail(thrown);
    }
  }

  /** Reports `Damage`, and throws anything else. */
  fail(thrown: unknown): void {
    if (!(thrown instanceof Damage)) throw thrown;
    if (!this.#format) throw new DiameterError('decode', thrown.message);
    this.isDamaged = true;
    this.#frames.fault('damaged', `the file cannot be read from here on: ${thrown.message}`);
  }

  end(): void {
    const { length } = this.#partial;
    if (length > 0 && !this.isDamaged)
      this.#frames.fault('truncated', `the file is cut short, ${counted(length, 'byte')} into a record`);
    this.#frames.end();
  }
}

/** As `readCapture`, with the events of each chunk together, which spares a promise for each. */
export async function* readCaptureBatches(source: CaptureSource): AsyncGenerator<CaptureEvent[], void> {
  const events: CaptureEvent[] = [];
  const file = new CaptureFile((event) => events.push(event));
  try {
    for await (const chunk of chunksOf(source)) {
      file.push(chunk);
      if (file.isDamaged) break;
      if (events.length > 0) yield events.splice(0);
    }
  } catch (thrown) {
    file.fail(thrown);
  }
  file.end();
  if (events.length > 0) yield events;
}

/**
 * Gives the Diameter messages of a pcap or pcapng capture, gzipped or not, and a problem for each part that
 * cannot be read. It throws only if the source cannot be read or is no capture.
 */
export async function* readCapture(source: CaptureSource): AsyncGenerator<CaptureEvent, void> {
  for await (const events of readCaptureBatches(source)) yield* events;
}
