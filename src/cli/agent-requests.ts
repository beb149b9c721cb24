/** The requests that `diameter agent --explain` is asked about. */
import { once } from 'node:events';
import { encode } from '../../dictionaries/codec/index.js';
import { readHeader } from '../../dictionaries/codec/wire.js';
import { decodeText } from '../../dictionaries/compiler/source-text.js';
import { about } from './command.js';
import { findMessages } from './find-messages.js';
import { parseHex } from './hex.js';
import { nameOfInput, readInput } from './input.js';
import { avpsOf, readRequestFile } from './request-file.js';
import type { Vocabulary } from './vocabulary.js';

/** One of a request file's keys, where JSON or YAML would have it. */
const REQUEST_KEY = /(?:^|\{)\s*["']?(?:msg|dictionary|name|header)["']?\s*:/m;

/** The version comes first, and is no character of any text. */
const textOf = (content: Buffer): string | undefined => (content[0] === 1 ? undefined : decodeText(content));

/** Standard input can be read only once, so its start is put back. */
async function startOf(path: string): Promise<Buffer> {
  if (path !== '-') return readInput(path);
  await once(process.stdin, 'readable');
  const start: Buffer | null = process.stdin.read();
  if (!start) throw new Error('it is empty');
  process.stdin.unshift(start);
  return start;
}

/** The AVPs that `send` would fill in once connected are left out. */
async function encodeRequestFile(path: string, chosen: Vocabulary | undefined): Promise<Buffer> {
  const { dictionary, name, header, msg } = await readRequestFile(path, chosen);
  if (name === undefined) return encode(dictionary, { header, avps: avpsOf(msg) }).bin;
  return encode(dictionary, { name, header, msg }, { strictArities: false }).bin;
}

function requestsAmong(content: Buffer): Buffer[] {
  const text = textOf(content);
  const blocks = text === undefined || text.includes('\0') ? [content] : parseHex(text);
  const messages = blocks.flatMap((block) => findMessages(block).messages);
  if (messages.length === 0) throw new Error('it holds no Diameter message');
  const requests = messages.filter((bin) => readHeader(bin).isRequest);
  if (requests.length === 0) throw new Error('it holds an answer, and only requests are routed');
  if (requests.some((bin) => readHeader(bin).length !== bin.length))
    throw new Error('a request in it is cut short, or has a wrong Message Length');
  return requests;
}

export async function requestsIn(path: string, chosen: Vocabulary | undefined): Promise<Buffer[]> {
  const source = nameOfInput(path);
  const isRequestFile = await about(source, async () => REQUEST_KEY.test(textOf(await startOf(path)) ?? ''));
  if (isRequestFile) return [await encodeRequestFile(path, chosen)];
  return about(source, async () => requestsAmong(await readInput(path)));
}
