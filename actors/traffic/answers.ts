/** Turning what a handler decided into the bytes of an answer. */
import { type Codec, checkHeader, patchHeader } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { ErrorReply, ReplyOptions } from '../actions.js';
import type { TransportRuntime } from '../service/transport-runtime.js';
import { hasValidLength, isProtocolError, Result } from '../wire.js';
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
function encodeFailure(exchange: Exchange, answer: unknown, fault: Fault): Buffer {
  const { request, codec, transport } = exchange;
  const error = { path: [], message: '', ...fault };
  return codec.encodeFailure(request, answerName(exchange), answer, transport.origin, error);
}

/** A copy of a finished answer, with the identifiers of this request. */
export function readdress(answer: Uint8Array, { header }: Packet): Buffer {
  const bin = Buffer.from(answer);
  if (!hasValidLength(bin)) throw new TypeError('The bytes of an answer must be one whole Diameter message');
  patchHeader(bin, { hopByHopId: header.hopByHopId, endToEndId: header.endToEndId });
  return bin;
}

export function encodeReply(exchange: Exchange, answer: unknown, { errors, header }: ReplyOptions): Buffer {
  const { request, codec, transport } = exchange;
  const error = errors === false ? undefined : (errors?.[0] ?? firstError(request));
  let bin: Buffer;
  if (answer instanceof Uint8Array) bin = readdress(answer, request);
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

/** An answer of the stack's own. Under RFC 3588 only a protocol error may have the E bit. */
export function encodeRefusal(exchange: Exchange, fault: Fault): Buffer {
  const { request, codec, transport } = exchange;
  const { code, avp: failedAvp, message: errorMessage } = fault;
  const errorBit = isProtocolError(code) || !transport.isRfc3588;
  if (!errorBit && request.name !== undefined) {
    try {
      return encodeFailure(exchange, {}, fault);
    } catch {
      // The command's own answer requires an AVP that the request could not supply.
    }
  }
  return codec.encodeError(request, transport.origin, code, { failedAvp, errorMessage, errorBit });
}
