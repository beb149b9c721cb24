/** Turns whatever a capture comes as into chunks of a bounded size, unzipped. */
import { createReadStream } from 'node:fs';
import { createGunzip } from 'node:zlib';
import { mustBe } from '../../actors/util/checks.js';
import { messageOf } from '../../dictionaries/error.js';
import { Damage } from './file-format.js';

/** A path, the file's bytes, or a stream of them. */
export type CaptureSource = string | URL | Uint8Array | AsyncIterable<Uint8Array>;

const CHUNK_BYTES = 65_536;
/** Deflate shrinks data a thousand times at most, so this much unzips to 8 MB at most. */
const ZIPPED_CHUNK_BYTES = 8192;
/** Enough to tell any of the formats. */
const MAGIC_BYTES = 12;

export const isGzip = (start: Buffer): boolean => start[0] === 0x1f && start[1] === 0x8b && start[2] === 8;

function* pieces(bytes: Buffer, size: number): Generator<Buffer> {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

/** The same bytes, with enough in the first chunk to tell the format by, unless there are no more. */
async function* withMagicFirst(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
  let start: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of chunks) {
    if (!start) yield chunk;
    else {
      start = Buffer.concat([start, chunk]);
      if (start.length < MAGIC_BYTES) continue;
      yield start;
      start = undefined;
    }
  }
  if (start) yield start;
}

/** Looks at the start of a stream. `all` is the whole stream still, and must be read or closed. */
export async function peek(
  chunks: AsyncIterable<Buffer>,
): Promise<{ start: Buffer; all: AsyncIterable<Buffer> }> {
  const rest = withMagicFirst(chunks);
  const start = (await rest.next()).value ?? Buffer.alloc(0);
  async function* all(): AsyncGenerator<Buffer, void> {
    try {
      yield start;
      yield* rest;
    } finally {
      await rest.return();
    }
  }
  return { start, all: all() };
}

/** A stream that fails drops the output that it has buffered, so this collects the output itself. */
async function* gunzipped(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
  const output: Buffer[] = [];
  let failure: unknown;
  let wake = (): void => {};
  const gunzip = createGunzip({ chunkSize: CHUNK_BYTES })
    .on('data', (chunk: Buffer) => output.push(chunk))
    .on('error', (error) => {
      failure = error;
    })
    .on('close', () => wake());
  async function* step(act: () => void): AsyncGenerator<Buffer, void> {
    if (!gunzip.closed) {
      await new Promise<void>((resolve) => {
        wake = resolve;
        act();
      });
    }
    yield* output.splice(0);
    if (failure) throw new Damage(`its gzip data is faulty (${messageOf(failure)})`);
  }
  try {
    for await (const chunk of chunks)
      for (const piece of pieces(chunk, ZIPPED_CHUNK_BYTES))
        yield* step(() => gunzip.write(piece, () => wake()));
    yield* step(() => gunzip.end());
  } finally {
    gunzip.destroy();
  }
}

async function* rawChunks(source: CaptureSource): AsyncGenerator<Buffer, void> {
  const isPath = typeof source === 'string' || source instanceof URL;
  if (!isPath && !(source instanceof Uint8Array) && !(Symbol.asyncIterator in Object(source)))
    mustBe('the capture', 'a path, bytes or a stream', source);
  for await (const chunk of isPath
    ? createReadStream(source)
    : source instanceof Uint8Array
      ? [source]
      : source) {
    if (!(chunk instanceof Uint8Array)) mustBe("a chunk of the capture's stream", 'bytes', typeof chunk);
    yield* pieces(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length), CHUNK_BYTES);
  }
}

/** The first chunk is enough to tell the format by. Throws `Damage` for faulty gzip, after all before it. */
export async function* chunksOf(source: CaptureSource): AsyncGenerator<Buffer, void> {
  const { start, all } = await peek(rawChunks(source));
  yield* isGzip(start) ? withMagicFirst(gunzipped(all)) : all;
}
