/** Paths to AVPs, such as `Subscription-Id[Subscription-Id-Type=1].Subscription-Id-Data`, followed in encoded bytes. */
import { noSuchAvp } from './general-encoder.js';
import type { Context, KnownAvp } from './schema.js';
import { AvpCursor, HEADER_BYTES } from './wire.js';
import { expectation, valueData } from './write-value.js';
import { int32Data } from './writer.js';

/** Throws the caller's kind of error. */
export type Fail = (problem: string) => never;

export interface AvpId {
  readonly code: number;
  readonly vendorId?: number | undefined;
}

interface NamedAvp extends AvpId {
  /** As the path has it. */
  readonly label: string;
  /** Absent for a code that no dictionary defines. */
  readonly known: KnownAvp | undefined;
}

/** One name of a path, with the occurrences that it stands for. */
export interface Step extends NamedAvp {
  /** Only this occurrence, from 0, or each one that is there. */
  readonly index?: number | '*';
  /** Only the groups that have this member. */
  readonly having?: AvpId & { readonly data: Uint8Array };
}

const STEP = /([^.[\]]+)(?:\[(?:(\d+|\*)|([^=\]]+)=([^\]]*))\])?(?:\.(?!$)|$)/y;
const CODE = /^(\d{1,10})(?::([1-9]\d{0,9}))?$/;
const INTEGER = /^-?\d+$/;
const FORM =
  'expected names or CODE:VENDOR joined by dots, each with [INDEX], [*] or [MEMBER=VALUE] if need be';

export function avpByCode(context: Context, { code, vendorId }: AvpId): Step {
  const label = vendorId === undefined ? `${code}` : `${code}:${vendorId}`;
  return { label, code, vendorId, known: context.avpAt({ code, vendorId, flags: 0 }) };
}

function avpLabelled(context: Context, label: string, fail: Fail): NamedAvp {
  const known = context.avpNamed(label);
  if (known) return { label, code: known.code, vendorId: known.vendorId, known };
  const [, code, vendor] = CODE.exec(label) ?? fail(noSuchAvp(context, label));
  if (Math.max(Number(code), Number(vendor ?? 0)) > 0xffffffff) fail(`${label} does not fit in 32 bits`);
  return avpByCode(context, { code: Number(code), vendorId: vendor ? Number(vendor) : undefined });
}

/** The data that text in a path stands for. Without a dictionary's word, digits are taken for an Unsigned32. */
function dataFromText({ known, label }: NamedAvp, text: string, fail: Fail): Uint8Array {
  if (!known) {
    return /^\d+$/.test(text) && Number(text) <= 0xffffffff ? int32Data(Number(text)) : Buffer.from(text);
  }
  const integers = INTEGER.test(text) ? [Number(text), BigInt(text)] : [];
  for (const value of known.isGroup ? [] : [known.labels.get(text) ?? text, ...integers]) {
    const data = valueData(known, value, false);
    if (data) return data;
  }
  return fail(
    known.isGroup ? `${label} is a group, so it has no value` : `${label} is ${expectation(known)}`,
  );
}

export function parsePath(context: Context, path: string, fail: Fail): Step[] {
  // An imported dictionary may have a dot or a bracket in a name.
  if (context.avpNamed(path)) return [avpLabelled(context, path, fail)];
  const steps: Step[] = [];
  STEP.lastIndex = 0;
  do {
    const [, label = '', index, member, text = ''] = STEP.exec(path) ?? fail(FORM);
    const avp = avpLabelled(context, label, fail);
    const isEntered = member !== undefined || STEP.lastIndex < path.length;
    if (isEntered && avp.known && avp.known.type !== 'Grouped') fail(`${label} is not a group`);
    if (member === undefined)
      steps.push(index === undefined ? avp : { ...avp, index: index === '*' ? index : Number(index) });
    else {
      const inner = avpLabelled(context, member, fail);
      steps.push({ ...avp, having: { ...inner, data: dataFromText(inner, text, fail) } });
    }
  } while (STEP.lastIndex < path.length);
  return steps;
}

export const isAt = (cursor: AvpCursor, { code, vendorId }: AvpId): boolean =>
  cursor.code === code && cursor.vendorId === vendorId;

/** Whether it has brackets. Such a step stands only for AVPs that are there, so an edit never creates it. */
export const isSelective = (step: Step | undefined): boolean => (step?.index ?? step?.having) !== undefined;

/** The data is mostly four bytes, for which a loop is quicker than the call into Node. */
function hasData({ bin, dataStart, end }: AvpCursor, data: Uint8Array): boolean {
  if (end - dataStart !== data.length) return false;
  for (let index = 0; index < data.length; index++) if (bin[dataStart + index] !== data[index]) return false;
  return true;
}

/** Whether the step stands for the AVP at the cursor, which is this occurrence of the step's AVP. */
export function selects({ index, having }: Step, cursor: AvpCursor, occurrence: number): boolean {
  if (!having) return typeof index !== 'number' || index === occurrence;
  for (const member = cursor.members(); member.next(); )
    if (isAt(member, having) && hasData(member, having.data)) return true;
  return false;
}

/** Reads the data of one AVP. Undefined leaves it out. */
export type ReadData<Value> = (bin: Buffer, start: number, end: number) => Value | undefined;

function collect<Value>(
  cursor: AvpCursor,
  path: readonly Step[],
  depth: number,
  read: ReadData<Value>,
  values: Value[],
): void {
  const step = path[depth];
  for (let occurrence = 0; step && cursor.next(); ) {
    if (!isAt(cursor, step) || !selects(step, cursor, occurrence++)) continue;
    if (depth + 1 < path.length) collect(cursor.members(), path, depth + 1, read, values);
    else {
      const value = read(cursor.bin, cursor.dataStart, cursor.end);
      if (value !== undefined) values.push(value);
    }
  }
}

/** The values at the end of a path, in order. What follows an impossible length in a group is not seen. */
export function valuesAt<Value>(bin: Buffer, path: readonly Step[], read: ReadData<Value>): Value[] {
  const values: Value[] = [];
  collect(new AvpCursor(bin, HEADER_BYTES), path, 0, read, values);
  return values;
}
