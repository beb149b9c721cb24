/** Changes to the AVPs of an encoded message, by name or by path. The others keep their bytes and their order. */
import { DiameterError, messageOf } from '../error.js';
import type { AvpChanges } from '../packet.js';
import { avpByCode, type Fail, isSelective, parsePath, type Step } from './avp-path.js';
import { encodeAvps, GeneralEncoder, isRecord } from './general-encoder.js';
import { readText } from './read-value.js';
import { type Change, finish, rewrite } from './rewrite.js';
import type { Context } from './schema.js';
import { AvpCode, AvpCursor, AvpFlag, padded } from './wire.js';
import { describe } from './write-value.js';
import { int32Data, Writer } from './writer.js';

const NO_BYTES = Buffer.alloc(0);
const PROXY_INFO: Step = { label: 'Proxy-Info', code: AvpCode.proxyInfo, known: undefined };

function untypedData(value: unknown, fail: Fail): Uint8Array {
  if (value instanceof Uint8Array || typeof value === 'string') return Buffer.from(value);
  if (typeof value === 'number' && value >>> 0 === value) return int32Data(value);
  return fail(
    `no dictionary in use defines it, so expected bytes, text or an Unsigned32, got ${describe(value)}`,
  );
}

function encoded(encode: () => Uint8Array, fail: Fail): Change['bytes'] {
  try {
    const bytes = encode();
    return () => bytes;
  } catch (error) {
    return fail(messageOf(error));
  }
}

/** An AVP that no dictionary defines takes its flags from the one that it replaces. */
function occurrences(
  context: Context,
  step: Step | undefined,
  values: unknown[],
  fail: Fail,
): Change['bytes'] {
  const { known, code = 0, vendorId } = step ?? {};
  if (!known) {
    const data = values.map((value) => untypedData(value, fail));
    return (flags) =>
      data.reduce((writer, each) => writer.avp({ code, vendorId, flags }, each), new Writer()).finish();
  }
  return encoded(() => {
    const encoder = new GeneralEncoder(context, known.name, new Writer());
    for (const value of values)
      encoder.alone(
        known,
        (typeof value === 'string' && !known.custom ? known.labels.get(value) : undefined) ?? value,
      );
    return encoder.writer.finish();
  }, fail);
}

function removal(context: Context, avp: NonNullable<AvpChanges['remove']>[number], fail: Fail): Change {
  if (typeof avp !== 'string' && typeof avp?.code !== 'number')
    fail(`expected a name or { code, vendorId } to remove, got ${describe(avp)}`);
  const path = typeof avp === 'string' ? parsePath(context, avp, fail) : [avpByCode(context, avp)];
  return { kind: 'remove', path, bytes: () => NO_BYTES };
}

function addition(context: Context, avp: unknown, fail: Fail): Change {
  if (!isRecord(avp) || avp.data !== undefined || typeof avp.name !== 'string')
    return { kind: 'add', path: [], bytes: encoded(() => encodeAvps(context, 'add', [avp]), fail) };
  const path = parsePath(context, avp.name, fail);
  const last = path.pop();
  if (isSelective(last)) fail('the AVP to add takes no brackets');
  return { kind: 'add', path, bytes: occurrences(context, last, [avp.value], fail) };
}

/** Whether `inner` lies in a group that `outer` gives a whole new value. */
function isOverwritten(inner: Change, outer: Change): boolean {
  const depth = inner.kind === 'add' ? inner.path.length + 1 : inner.path.length;
  const leadsThere = (step: Step, at: number): boolean =>
    !isSelective(step) && step.code === inner.path[at]?.code && step.vendorId === inner.path[at]?.vendorId;
  return outer.kind === 'set' && outer.path.length < depth && outer.path.every(leadsThere);
}

/** Changes whose names have been looked up and whose values have been encoded. */
export class PreparedChanges {
  readonly #changes: Change[] = [];

  /** @param fail Gets a problem that starts with its place, such as `remove[1]`. */
  constructor({ set = {}, remove = [], add = [] }: AvpChanges, context: Context, fail: Fail) {
    if (typeof set !== 'object' || set === null || Array.isArray(set))
      fail(`set: expected an object of values by AVP name as set, got ${describe(set)}`);
    if (!Array.isArray(remove)) fail(`remove: expected an array as remove, got ${describe(remove)}`);
    if (!Array.isArray(add)) fail(`add: expected an array as add, got ${describe(add)}`);
    const take = (place: string, make: (failHere: Fail) => Change): void => {
      const failHere: Fail = (problem) => fail(`${place}: ${problem}`);
      const change = make(failHere);
      if (this.#changes.some((other) => isOverwritten(change, other) || isOverwritten(other, change)))
        failHere('a group that is set as a whole cannot have its members changed too');
      this.#changes.push(change);
    };
    for (const [name, given] of Object.entries(set)) {
      if (given === undefined) continue;
      take(`set[${JSON.stringify(name)}]`, (failHere) => {
        const path = parsePath(context, name, failHere);
        return { kind: 'set', path, bytes: occurrences(context, path.at(-1), [given].flat(), failHere) };
      });
    }
    for (const [index, avp] of remove.entries())
      take(`remove[${index}]`, (failHere) => removal(context, avp, failHere));
    for (const [index, avp] of add.entries())
      take(`add[${index}]`, (failHere) => addition(context, avp, failHere));
  }

  apply(bin: Buffer): Buffer {
    return rewrite(bin, this.#changes);
  }
}

function cannotChange(problem: string): never {
  throw new DiameterError('encode', `Cannot change the message: ${problem}`);
}

export const hasChanges = ({ set, remove, add, prepared }: AvpChanges): boolean =>
  (set ?? remove ?? add ?? prepared) !== undefined;

/** A copy of a message with these changes. */
export function withChanges(bin: Buffer, changes: AvpChanges, context: Context): Buffer {
  const { prepared, set, remove, add } = changes;
  if (prepared === undefined) return new PreparedChanges(changes, context, cannotChange).apply(bin);
  if (!(prepared instanceof PreparedChanges))
    cannotChange(`prepared must come from prepareEdit, not be ${describe(prepared)}`);
  const changed = prepared.apply(bin);
  return (set ?? remove ?? add) === undefined ? changed : withChanges(changed, { set, remove, add }, context);
}

/** A copy of an answer, with the Proxy-Infos of `request` in place of its own (RFC 6733 6.2). */
export function withProxyInfoOf(answer: Buffer, request: Buffer): Buffer {
  const writer = new Writer();
  const cursor = new AvpCursor(request);
  const head = { code: AvpCode.proxyInfo, flags: AvpFlag.mandatory };
  while (cursor.find(head.code)) writer.avp(head, request.subarray(cursor.dataStart, cursor.end));
  return rewrite(answer, [{ kind: 'set', path: [PROXY_INFO], bytes: () => writer.finish() }]);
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
