/** Changes to the top-level AVPs of an encoded message. The others keep their bytes and their order. */
import { DiameterError } from '../error.js';
import type { AvpChanges } from '../packet.js';
import { encodeAvps, noSuchAvp } from './general-encoder.js';
import { readText } from './read-value.js';
import type { Context } from './schema.js';
import { AvpCode, AvpCursor, AvpFlag, HEADER_BYTES, padded, putInt32 } from './wire.js';
import { describe } from './write-value.js';
import { Writer } from './writer.js';

interface AvpId {
  readonly code: number;
  readonly vendorId?: number | undefined;
}

/** These bytes take the place of the AVP's first occurrence, and its other occurrences go. */
interface Replacement extends AvpId {
  readonly bytes: Uint8Array;
}

const NO_BYTES = Buffer.alloc(0);

function finish(writer: Writer, version: number | undefined): Buffer {
  const bin = writer.finish();
  putInt32(bin, 0, ((version ?? 1) << 24) | bin.length);
  return bin;
}

function splice(bin: Buffer, replacements: readonly Replacement[], added: Uint8Array): Buffer {
  const writer = new Writer(0, bin.length + added.length).append(bin.subarray(0, HEADER_BYTES));
  const unplaced = new Set(replacements);
  const place = (replacement: Replacement): unknown =>
    unplaced.delete(replacement) && writer.append(replacement.bytes);
  // RFC 6733 8.8: it comes first, even if the message had none.
  const sessionId = replacements.find(
    ({ code, vendorId }) => code === AvpCode.sessionId && vendorId === undefined,
  );
  if (sessionId) place(sessionId);
  const cursor = new AvpCursor(bin);
  while (cursor.next()) {
    const replacement = replacements.find(
      ({ code, vendorId }) => code === cursor.code && vendorId === cursor.vendorId,
    );
    if (replacement) place(replacement);
    else writer.append(bin.subarray(cursor.start, cursor.end)).pad();
  }
  for (const replacement of replacements) place(replacement);
  writer.append(added);
  if (cursor.broken) writer.append(bin.subarray(cursor.start));
  return finish(writer, bin[0]);
}

function fail(problem: string): never {
  throw new DiameterError('encode', `Cannot change the message: ${problem}`);
}

function idOf(context: Context, avp: string | AvpId): AvpId {
  if (typeof avp !== 'string') {
    if (typeof avp?.code !== 'number')
      fail(`expected a name or { code, vendorId } to remove, got ${describe(avp)}`);
    return { code: avp.code, vendorId: avp.vendorId };
  }
  const { code, vendorId } = context.avpNamed(avp) ?? fail(noSuchAvp(context, avp));
  return { code, vendorId };
}

export const hasChanges = ({ set, remove, add }: AvpChanges): boolean => (set ?? remove ?? add) !== undefined;

/** A copy of a message with these changes. */
export function withChanges(
  bin: Buffer,
  { set = {}, remove = [], add = [] }: AvpChanges,
  context: Context,
): Buffer {
  if (typeof set !== 'object' || set === null || Array.isArray(set))
    fail(`expected an object of values by AVP name as set, got ${describe(set)}`);
  if (!Array.isArray(remove)) fail(`expected an array as remove, got ${describe(remove)}`);
  if (!Array.isArray(add)) fail(`expected an array as add, got ${describe(add)}`);
  const replaced = Object.entries(set)
    .filter(([, given]) => given !== undefined)
    .map(([name, given]) => ({
      ...idOf(context, name),
      bytes: encodeAvps(
        context,
        'set',
        [given].flat().map((value) => ({ name, value })),
      ),
    }));
  const removed = remove.map((avp) => ({ ...idOf(context, avp), bytes: NO_BYTES }));
  return splice(bin, [...replaced, ...removed], encodeAvps(context, 'add', add));
}

/** A copy of an answer, with the Proxy-Infos of `request` in place of its own (RFC 6733 6.2). */
export function withProxyInfoOf(answer: Buffer, request: Buffer): Buffer {
  const writer = new Writer();
  const cursor = new AvpCursor(request);
  const head = { code: AvpCode.proxyInfo, flags: AvpFlag.mandatory };
  while (cursor.find(head.code)) writer.avp(head, request.subarray(cursor.dataStart, cursor.end));
  return splice(answer, [{ code: AvpCode.proxyInfo, bytes: writer.finish() }], NO_BYTES);
}

/** An answer without its last Proxy-Info, if this host, named in lower case, put that there (RFC 6733 6.2.2). */
export function withoutProxyInfoFor(answer: Buffer, host: string): Buffer {
  const cursor = new AvpCursor(answer);
  let last: { start: number; end: number; members: AvpCursor } | undefined;
  while (cursor.find(AvpCode.proxyInfo))
    last = { start: cursor.start, end: cursor.end, members: cursor.members() };
  if (!last?.members.find(AvpCode.proxyHost)) return answer;
  if (readText(answer, last.members.dataStart, last.members.end)?.toLowerCase() !== host) return answer;
  const writer = new Writer(0, answer.length).append(answer.subarray(0, last.start));
  return finish(writer.append(answer.subarray(padded(last.end))), answer[0]);
}
