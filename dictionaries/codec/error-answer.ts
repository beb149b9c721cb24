import { DiameterError } from '../error.js';
import type { Avp, AvpInput } from '../packet.js';
import { encodeFailedAvp } from './failed-avp.js';
import { encodeAvps } from './general-encoder.js';
import type { Origin } from './origin.js';
import type { Context } from './schema.js';
import { Echo } from './stand-ins.js';
import { AvpCode, AvpCursor, HEADER_BYTES, padded } from './wire.js';
import { describe } from './write-value.js';
import { baseAvp, int32Data, Writer } from './writer.js';

/** What an `answer-message` says besides its Result-Code. */
export interface ErrorDetails {
  failedAvp?: Avp | undefined;
  errorMessage?: string | undefined;
  avps?: readonly AvpInput[] | undefined;
  /** Default true. */
  errorBit?: boolean | undefined;
}

const LONGEST_ERROR_MESSAGE = 1024;

export function errorMessageAvp(text: string | undefined): Buffer | undefined {
  return text
    ? baseAvp(AvpCode.errorMessage, Buffer.from(text.slice(0, LONGEST_ERROR_MESSAGE)), 0)
    : undefined;
}

export function resultCodeAvp(resultCode: number): Buffer {
  if (typeof resultCode === 'number' && resultCode >>> 0 === resultCode) {
    return baseAvp(AvpCode.resultCode, int32Data(resultCode));
  }
  throw new DiameterError(
    'encode',
    `Cannot encode Result-Code: expected an Unsigned32, got ${describe(resultCode)}`,
  );
}

/** What the stack would write itself, and the grammar allows once. */
const REPLACEABLE: readonly number[] = [
  AvpCode.sessionId,
  AvpCode.originHost,
  AvpCode.originRealm,
  AvpCode.errorMessage,
  AvpCode.failedAvp,
];

/** The user's AVPs, encoded: by code those that take the place of the stack's, and then the rest. */
function sortOut(context: Context, avps: readonly AvpInput[]): [Map<number, Buffer>, Buffer | undefined] {
  const replacements = new Map<number, Buffer>();
  if (avps.length === 0) return [replacements, undefined];
  const rest = new Writer();
  const cursor = new AvpCursor(encodeAvps(context, 'answer-message', avps), 0);
  while (cursor.next()) {
    const code = cursor.vendorId === undefined ? cursor.code : -1;
    const bytes = cursor.bin.subarray(cursor.start, padded(cursor.end));
    if (code === AvpCode.resultCode)
      throw new DiameterError('encode', 'Cannot encode answer-message: avps holds a second Result-Code');
    if (REPLACEABLE.includes(code) && !replacements.has(code)) replacements.set(code, bytes);
    else rest.append(bytes);
  }
  return [replacements, rest.finish()];
}

/** An `answer-message` (RFC 6733 7.2) within maxErrorAnswerBytes, with its header still blank. */
export function errorAnswer(
  context: Context,
  request: Buffer,
  origin: Origin,
  resultCode: number,
  { failedAvp, errorMessage, avps = [] }: ErrorDetails,
): Buffer {
  let room = context.options.maxErrorAnswerBytes - HEADER_BYTES;
  const take = (bytes: Buffer | undefined): Buffer | undefined => {
    if (!bytes || bytes.length > room) return undefined;
    room -= bytes.length;
    return bytes;
  };
  const [given, rest] = sortOut(context, avps);
  const required = [
    given.get(AvpCode.originHost) ?? origin.hostAvp,
    given.get(AvpCode.originRealm) ?? origin.realmAvp,
    resultCodeAvp(resultCode),
  ];
  for (const bytes of required) room -= bytes.length;

  // The room goes first to what routes the answer, then to what explains it.
  const echo = new Echo(context, request, false);
  const sessionId = take(given.get(AvpCode.sessionId) ?? echo.base(AvpCode.sessionId, room));
  const proxyInfo = take(echo.base(AvpCode.proxyInfo, room));
  const others = take(rest);
  const failed = take(given.get(AvpCode.failedAvp) ?? (failedAvp && encodeFailedAvp(failedAvp, room)));
  const explanation = take(given.get(AvpCode.errorMessage) ?? errorMessageAvp(errorMessage));

  const writer = Writer.forMessage();
  for (const bytes of [sessionId, ...required, explanation, failed, proxyInfo, others]) {
    if (bytes) writer.append(bytes);
  }
  return writer.finish();
}
