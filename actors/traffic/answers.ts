/** Turning what a handler decided into the bytes of an answer. */

import { type Codec, checkHeader, encodeRaw, patchHeader } from '../../dictionaries/codec/index.js';
import type { Header, Packet } from '../../dictionaries/packet.js';
import type { ErrorReply, RawAnswer, ReplyOptions } from '../model/actions.js';
import { hasValidLength, isProtocolError, Result } from '../model/wire.js';
import type { TransportRuntime } from '../state/transport-runtime.js';
import { quote } from '../util/log.js';
import { overlay } from '../util/merge.js';
import { type Fault, NOT_PROXIABLE } from './screening.js';

/** A request, and what its answer is encoded with. */
export interface Exchange {
  readonly request: Packet;
  readonly codec: Codec;
  readonly transport: TransportRuntime;
}

const answerName = ({ request, codec }: Exchange): string =>
  codec.answerTo(request.header.commandCode)?.name ?? 'answer-message';

/** Reading past the end of an array is slow, and most requests have no errors. */
const firstError = ({ errors }: Packet): Fault | undefined => (errors.length > 0 ? errors[0] : undefined);

/** The command's own answer, with the Result-Code and Failed-AVP of a fault. */
function encodeFailure(exchange: Exchange, answer: unknown, fault: Fault, errorMessage?: string): Buffer {
  const { request, codec, transport } = exchange;
  const error = { path: [], message: '', ...fault };
  return codec.encodeFailure(request, answerName(exchange), answer, transport.origin, error, errorMessage);
}

/** A copy of a finished answer, with the identifiers of this request. */
export function readdress(answer: Uint8Array, { header }: Packet): Buffer {
  const bin = Buffer.from(answer);
  if (!hasValidLength(bin)) throw new TypeError('The bytes of an answer must be one whole Diameter message');
  patchHeader(bin, { hopByHopId: header.hopByHopId, endToEndId: header.endToEndId });
  return bin;
}

const isRawAnswer = (answer: unknown): answer is RawAnswer =>
  typeof answer === 'object' && answer !== null && 'avps' in answer;

/** A packet's other keys say nothing that its `avps` do not, but an AVP beside `avps` would be lost. */
function checkRawAnswer(answer: RawAnswer): void {
  if (!Array.isArray(answer.avps)) throw new TypeError('avps must be an array');
  const stray =
    'bin' in answer ? undefined : Object.keys(answer).find((key) => key !== 'header' && key !== 'avps');
  if (stray !== undefined)
    throw new TypeError(`An answer given as { header, avps } cannot also have ${quote(stray)}`);
}

function encodeRawAnswer({ request, codec }: Exchange, answer: RawAnswer): Buffer {
  checkRawAnswer(answer);
  const { header = {}, avps } = answer;
  const { commandCode, applicationId, hopByHopId, endToEndId, isProxiable } = request.header;
  checkHeader(header);
  // A handler may give the request's own header, which must not make the answer a request.
  const own = {
    commandCode,
    applicationId,
    hopByHopId,
    endToEndId,
    isRequest: false,
    isRetransmitted: false,
  };
  return encodeRaw(overlay<Partial<Header>>({ isProxiable }, header, own), avps, codec);
}

/** Whether `encodeReply` puts the request's first error in place of the handler's result. */
export const reportsRequestError = ({ errors }: Packet, answer: unknown, options: ReplyOptions): boolean =>
  errors.length > 0 &&
  options.errors !== false &&
  !options.errors?.length &&
  !(answer instanceof Uint8Array) &&
  !isRawAnswer(answer);

export function encodeReply(exchange: Exchange, answer: unknown, { errors, header }: ReplyOptions): Buffer {
  const { request, codec, transport } = exchange;
  const error = errors === false ? undefined : (errors?.[0] ?? firstError(request));
  let bin: Buffer;
  if (answer instanceof Uint8Array) bin = readdress(answer, request);
  else if (isRawAnswer(answer)) bin = encodeRawAnswer(exchange, answer);
  else if (!error) bin = codec.encodeAnswer(request, answerName(exchange), answer, transport.origin);
  else bin = encodeFailure(exchange, answer, error);
  if (header) {
    checkHeader(header);
    patchHeader(bin, header);
  }
  return bin;
}

export function encodeErrorReply(exchange: Exchange, { resultCode, options }: ErrorReply): Buffer {
  const { request, codec, transport } = exchange;
  if (resultCode === Result.REDIRECT_INDICATION && !request.header.isProxiable)
    return encodeRefusal(exchange, NOT_PROXIABLE);
  if (transport.isRfc3588 && !isProtocolError(resultCode)) {
    throw new RangeError(`RFC 3588 allows only 3xxx in an answer-message, not ${resultCode}`);
  }
  const failedAvp =
    options.failedAvp ?? request.errors.find(({ code, avp }) => code === resultCode && avp)?.avp;
  return codec.encodeError(request, transport.origin, resultCode, { ...options, failedAvp });
}

/**
 * An answer of the stack's own. A 5xxx code goes in the command's own answer where it can, since some peers drop any
 * other. `asAnswerMessage` asks for the E bit all the same, which RFC 3588 allows only with a protocol error.
 */
export function encodeRefusal(exchange: Exchange, fault: Fault, asAnswerMessage = false): Buffer {
  const { request, codec, transport } = exchange;
  const { code, avp: failedAvp, message: errorMessage } = fault;
  const errorBit = isProtocolError(code) || !transport.isRfc3588;
  if (!isProtocolError(code) && request.name !== undefined && !(asAnswerMessage && errorBit)) {
    try {
      return encodeFailure(exchange, {}, fault, errorMessage);
    } catch {
      // The command's own answer requires an AVP that the request could not supply.
    }
  }
  return codec.encodeError(request, transport.origin, code, { failedAvp, errorMessage, errorBit });
}
