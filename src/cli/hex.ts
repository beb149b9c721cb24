/** Reads bytes from the many ways that tools print them. */
import type { CaptureProblem } from '../capture/events.js';
import { reassembled } from './dumped-frames.js';
import { withoutLogPrefixes } from './log-dump.js';
import { logLines } from './log-lines.js';
import { wrappedMessagesAt } from './wrapped-rows.js';

/** Text that is not bytes in any known form. The message names the place. */
export class HexError extends Error {}

/** Names a line, given its index. */
type PlaceOf = (index: number) => string;

/** Bounds what a dump's `*` can stand for. */
const MAX_DUMP_BYTES = 16 * 1024 * 1024;

const DUMP_START = /^\s*(?:0x)?0{4,8}(?::\s*|\s+)[\da-f]{2}/i;
const DUMP_ROW = /^\s*(?:0x)?([\da-f]{4,8})(?:(:)\s*|\s+|$)(.*)/is;
/** A message amid other words: version 1 and at least a header, in one word or in pairs. */
const LOGGED = /\b(?:0x)?(01[\da-f]{38,}|01(?:[ :][\da-f]{2}){19,})\b/gi;

/**
 * The bytes that `text` shows: plain or separated hex, a dump with offsets, a C array or string, an Erlang
 * binary, base64, or any of hex, a dump and base64 within log lines. Each dump, array or logged message is a block of its own.
 * Dumps of frames give the messages in them, and `onProblem` hears of what is missing from those.
 * @throws HexError, and nothing else.
 */
export function parseHex(text: string, onProblem: (problem: CaptureProblem) => void = () => {}): Buffer[] {
  const { lines, numbers } = logLines(text);
  const placeOf: PlaceOf = (index) => `line ${numbers[index]}`;
  const dump = dumpIn(lines);
  let blocks: Buffer[];
  if (dump) blocks = reassembled(readDump(dump, placeOf), onProblem);
  else if (/<<\s*\d+\s*,/.test(text)) blocks = readErlang(lines.join('\n'));
  else if (/\[\d*\] *= *[{"]/.test(text)) blocks = readC(lines, placeOf);
  else blocks = readLines(lines, placeOf);
  blocks = blocks.filter((block) => block.length > 0);
  if (blocks.length === 0) throw new HexError('there is no hex in it');
  return blocks;
}

const isComment = (line: string): boolean => /^\s*(?:#|\/\/|$)/.test(line);

/** Wrapped hex can have a row that starts with zeros, like a dump. But its first row starts with the version. */
function isPlain(lines: readonly string[]): boolean {
  const first = lines.find((line) => !isComment(line)) ?? '';
  return /^\s*(?:0x)?01[\da-fx\s:,]*$/i.test(first);
}

/** The lines to read as a dump with offsets, if that is what they are. */
function dumpIn(lines: readonly string[]): readonly string[] | undefined {
  if (isPlain(lines)) return undefined;
  const start = lines.findIndex((line) => DUMP_START.test(line));
  if (start < 0) return withoutLogPrefixes(lines);
  for (let index = 0; index < start; ) {
    index = wrappedMessagesAt(lines, index)?.next ?? index + 1;
    // Those zeros were in a row of a logged message.
    if (index > start) return undefined;
  }
  return lines;
}

/** A line's bytes, or else what is wrong with it. */
function bytesOfLine(line: string): Buffer | string {
  // Blanked rather than removed, so that columns stay true.
  const bare = line.replace(/^\s*<Buffer|\\x|\\$|[,:;"'<>[\]{}-]/g, (match) => ' '.repeat(match.length));
  let digits = '';
  for (const { 0: word, index } of bare.matchAll(/\S+/g)) {
    const prefix = /^0x./i.test(word) ? 2 : 0;
    const stray = /[^\da-f]/iu.exec(word.slice(prefix));
    if (stray) return `column ${index + prefix + stray.index + 1}: "${stray[0]}" is not a hex digit`;
    if (prefix && word.length === 3) digits += '0';
    else if (word.length % 2 !== 0)
      return `column ${index + 1}: an odd number of hex digits (${word.length - prefix})`;
    digits += word.slice(prefix);
  }
  return Buffer.from(digits, 'hex');
}

/** Whether a line that is not hex is words, such as a heading or a log line, rather than hex with a slip. DEBUG is nearly hex. */
const isProse = (line: string): boolean =>
  line.replace(/[\da-fx\s\\,:-]/gi, '').length > 2 || /\bDEBUG\b/i.test(line);

function readLines(lines: readonly string[], placeOf: PlaceOf): Buffer[] {
  const blocks: Buffer[][] = [[]];
  let firstFault: string | undefined;
  let unread = 0;
  for (const [index, line] of lines.entries()) {
    if (index < unread || isComment(line)) continue;
    const wrapped = wrappedMessagesAt(lines, index);
    if (wrapped) {
      for (const block of wrapped.blocks) blocks.push([block]);
      unread = wrapped.next;
      continue;
    }
    const bytes = bytesOfLine(line);
    if (typeof bytes !== 'string') {
      blocks.at(-1)?.push(bytes);
      continue;
    }
    const fault = `${placeOf(index)}, ${bytes}`;
    const logged = [...line.matchAll(LOGGED)];
    if (!isProse(line) && !logged[0]?.index) throw new HexError(fault);
    firstFault ??= fault;
    for (const { 1: hex = '' } of logged) {
      const digits = hex.replace(/[ :]/g, '');
      if (digits.length % 2 !== 0) throw new HexError(`${placeOf(index)}: an odd number of hex digits`);
      blocks.push([Buffer.from(digits, 'hex')]);
    }
  }
  if (firstFault && blocks.every((parts) => parts.length === 0)) throw new HexError(firstFault);
  return blocks.map((parts) => Buffer.concat(parts));
}

/** The hex of one row. The text beside it can look like hex too, but a wider gap comes before that. */
function bytesOfRow(row: string): Buffer {
  const columns =
    row.replace(/^((?:[\da-f]{2} ){8}) (?=[\da-f]{2}(?: |$))/i, '$1').split(/\s\s|\t/, 1)[0] ?? '';
  const words = columns.split(' ');
  const end = words.findIndex((word) => word.length % 2 !== 0 || /[^\da-f]/i.test(word));
  return Buffer.from(words.slice(0, end < 0 ? undefined : end).join(''), 'hex');
}

/** The base of a dump's offsets, by that of its second row. Only `od` counts in octal, and with 7 digits. */
function radixOf(offsetText: string, size: number): number {
  const radixes = offsetText.length === 7 ? [16, 10, 8] : [16, 10];
  return radixes.find((radix) => size.toString(radix).padStart(offsetText.length, '0') === offsetText) ?? 16;
}

function readDump(lines: readonly string[], placeOf: PlaceOf): Buffer[] {
  const blocks: Buffer[][] = [];
  let size = 0;
  let total = 0;
  let repeats = false;
  let radix = 16;
  for (const [index, line] of lines.entries()) {
    repeats ||= line.trim() === '*';
    const [, offsetText, colon, row = ''] = DUMP_ROW.exec(line) ?? [];
    if (offsetText === undefined) continue;
    if (blocks.at(-1)?.length === 1) radix = radixOf(offsetText, size);
    const offset = Number.parseInt(offsetText, radix);
    const bytes = bytesOfRow(row);
    // Headings, such as tshark's frame numbers, and hexdump's closing offset.
    if (bytes.length === 0 && !repeats) continue;
    const fail = (problem: string): never => {
      throw new HexError(`${placeOf(index)}: ${problem}`);
    };
    if (!colon && offsetText.length === 7 && /^[\da-f]{4}\b/i.test(row)) {
      fail('a dump of 16-bit words hides the byte order; use hexdump -C or xxd');
    }
    if (offset === 0) {
      blocks.push([]);
      size = 0;
    }
    const rows = blocks.at(-1);
    if (!rows) continue;
    const previous = rows.at(-1);
    total += bytes.length + Math.max(0, offset - size);
    if (repeats && previous?.length && offset > size) {
      if (total > MAX_DUMP_BYTES) fail(`the dump is over ${MAX_DUMP_BYTES} bytes`);
      rows.push(Buffer.alloc(offset - size, previous));
    } else if (offset !== size)
      fail(`the offset is ${offsetText}, but 0x${size.toString(16)} bytes come before it`);
    rows.push(bytes);
    size = offset + bytes.length;
    repeats = false;
  }
  return blocks.map((rows) => Buffer.concat(rows));
}

/** C arrays, without their declarations, lengths, and the comments in which Wireshark shows them as text. */
function readC(lines: readonly string[], placeOf: PlaceOf): Buffer[] {
  const blank = (head: string): string => ' '.repeat(head.length);
  return readLines(
    lines.map((line) => line.replace(/\/\*.*/s, '').replace(/^[^=]*=(?: *\d+;)?/, blank)),
    placeOf,
  );
}

/** `<<1,0,0,20,…>>`, in decimal. */
function readErlang(text: string): Buffer[] {
  return [...text.matchAll(/<<(\s*\d+\s*,[^<>]*)(>>)?/g)].map(({ 1: body = '', 2: closed }) => {
    const numbers = body.split(',').map((each) => each.trim());
    const stray = numbers.find((each) => !/^\d{1,3}$/.test(each) || Number(each) > 255);
    if (stray === '...' || !closed) throw new HexError('the Erlang binary is cut short');
    if (stray !== undefined) throw new HexError(`"${stray.slice(0, 20)}" in the Erlang binary is not a byte`);
    return Buffer.from(numbers.map(Number));
  });
}
