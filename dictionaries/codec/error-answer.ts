import { DiameterError } from '../error.js';
import type { Avp, AvpInput } from '../packet.js';
import { encodeFailedAvp } from './failed-avp.js';
import { encodeAvps } from './general-encoder.js';
import type { Origin } from './origin.js';
import type { Context } from './schema.js';
import { Echo } from './stand-ins.js';
import { AvpCode, HEADER_BYTES } from './wire.js';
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

export function resultCodeAvp(resultCode: number): Buffer {
  if (typeof resultCode === 'number' && resultCode >>> 0 === resultCode) {
    return baseAvp(AvpCode.resultCode, int32Data(resultCode));
  }
  throw new DiameterError(
    'encode',
    `Cannot encode Result-Code: expected an Unsigned32, got ${describe(resultCode)}`,
  );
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
  const required = [origin.hostAvp, origin.realmAvp, resultCodeAvp(resultCode)];
  for (const bytes of required) room -= bytes.length;

  // The room goes first to what routes the answer, then to what explains it.
  const echo = new Echo(context, request, false);
  const sessionId = take(echo.base(AvpCode.sessionId, room));
  const proxyInfo = take(echo.base(AvpCode.proxyInfo, room));
  const others = avps.length > 0 ? take(encodeAvps(context, 'answer-message', avps)) : undefined;
  const failed = take(failedAvp && encodeFailedAvp(failedAvp, room));
  const text = errorMessage ? Buffer.from(errorMessage.slice(0, LONGEST_ERROR_MESSAGE)) : undefined;
  const explanation = take(text && baseAvp(AvpCode.errorMessage, text, 0));

  const writer = Writer.forMessage();
  for (const bytes of [sessionId, ...required, explanation, failed, proxyInfo, others]) {
    if (bytes) writer.append(bytes);
  }
  return writer.finish();
}
