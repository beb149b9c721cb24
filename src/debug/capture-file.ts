import { createWriteStream } from 'node:fs';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { type MessageToWrite, PcapngWriter } from '../capture/write.js';
import type { Feed } from './feed.js';
import { maskSecrets } from './mask.js';
import type { CaptureResult } from './types.js';

export type Recorded = MessageToWrite & { type: 'message'; bin: Buffer };

/** Writes what `feed` gives until it ends or the file is full. The feed has ended when this settles. */
export async function writeCapture(
  feed: Feed<Recorded>,
  destination: string | URL | Writable,
  { showSecrets, maxBytes }: { showSecrets: boolean; maxBytes: number },
): Promise<CaptureResult> {
  const writer = new PcapngWriter();
  const result = { messages: 0, dropped: 0, bytes: 0, full: false };
  let missed = 0;

  function blocksOf(entry: Recorded): Uint8Array[] {
    const note = missed > 0 ? `${missed} messages before this one were not recorded` : undefined;
    missed = 0;
    const blocks = writer.message(showSecrets ? entry : { ...entry, bin: maskSecrets(entry.bin) }, note);
    const bytes = blocks.reduce((sum, { length }) => sum + length, result.bytes);
    result.full ||= bytes > maxBytes;
    if (result.full) return [];
    result.bytes = bytes;
    result.messages++;
    return blocks;
  }

  async function* chunks(): AsyncGenerator<Buffer> {
    const start = Buffer.concat(writer.start(!showSecrets));
    result.bytes = start.length;
    yield start;
    for await (const first of feed) {
      // One write for all that is waiting, or the disk's pace would be one message a write.
      const blocks = [first, ...feed.drain()].flatMap((entry) => {
        if (entry.type === 'message') return blocksOf(entry);
        missed += entry.count;
        result.dropped += entry.count;
        return [];
      });
      if (blocks.length > 0) yield Buffer.concat(blocks);
      if (result.full) return;
    }
  }

  try {
    const isPath = typeof destination === 'string' || destination instanceof URL;
    // Subscribers' data is in it, so only its owner may read it.
    const output = isPath ? createWriteStream(destination, { mode: 0o600 }) : destination;
    // The pipeline would notice a failure only at the next message.
    for (const event of ['error', 'close']) output.once(event, () => feed.end());
    await pipeline(chunks, output);
  } finally {
    await feed.return();
  }
  return result;
}
