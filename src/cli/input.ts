import { createReadStream } from 'node:fs';
import { MAX_FILE_BYTES } from '../../dictionaries/compiler/source-text.js';

const REASONS = new Map([
  ['ENOENT', 'no such file'],
  ['EISDIR', 'it is a directory'],
  ['EACCES', 'permission denied'],
]);

export const nameOfInput = (path: string): string => (path === '-' ? 'stdin' : path);

/** Streams a file or a pipe, or stdin for `-`. Throws an Error that gives the reason, without the path. */
export async function* streamInput(path: string): AsyncGenerator<Buffer, void> {
  try {
    yield* path === '-' ? process.stdin : createReadStream(path);
  } catch (thrown) {
    const reason = REASONS.get(Object(thrown).code);
    throw reason ? new Error(reason) : thrown;
  }
}

export async function readAll(stream: AsyncIterable<Buffer>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > MAX_FILE_BYTES) throw new Error(`it is over the limit of ${MAX_FILE_BYTES} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** All of what `streamInput` gives. */
export const readInput = (path: string): Promise<Buffer> => readAll(streamInput(path));
