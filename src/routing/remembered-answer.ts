/** What `detectDuplicates` needs to know of a handler's result while that has not been encoded. */
import { Action, ErrorReply, Reply, type ReplyOptions } from '../../actors/model/actions.js';
import { hasValidLength } from '../../actors/model/wire.js';
import { valueIn } from '../../actors/traffic/outgoing.js';
import { isRecord } from '../../actors/util/checks.js';
import { snapshot } from '../../actors/util/snapshot.js';
import { AvpCode, resultCodeOf } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';

export type Answer = Reply | ErrorReply;

const BYTES_A_VALUE = 16;

/** Roughly the bytes that a handler's result holds. */
export function weigh(value: unknown, seen = new Set<unknown>()): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return BYTES_A_VALUE + value.length;
  if (typeof value !== 'object' || value === null || seen.has(value)) return BYTES_A_VALUE;
  seen.add(value);
  return Object.values(value).reduce((sum: number, each) => sum + weigh(each, seen), BYTES_A_VALUE);
}

/** The answer that a handler's result makes here, if it makes one. */
export function answerIn(result: unknown): Answer | undefined {
  if (result instanceof Reply || result instanceof ErrorReply) return result;
  if (result instanceof Action || typeof result !== 'object' || result === null) return undefined;
  return new Reply(result, {});
}

export function withOptions(answer: Answer, options: ReplyOptions): Answer {
  if (answer instanceof Reply) return new Reply(answer.answer, { ...answer.options, ...options });
  return new ErrorReply(answer.resultCode, { ...answer.options, ...options });
}

/** The stack then fills in the Proxy-Info of the request that is being answered. */
export function withoutProxyInfo(answer: Answer): Answer {
  if (!(answer instanceof Reply && isRecord(answer.answer) && 'Proxy-Info' in answer.answer)) return answer;
  return new Reply({ ...answer.answer, 'Proxy-Info': undefined }, answer.options);
}

/** A copy that the handler cannot change, and whose hooks and transport data keep no request alive. */
export function copyToKeep(answer: Answer): Answer {
  const bare = withOptions(answer, { eval: undefined, evalPacket: undefined, transportData: undefined });
  if (bare instanceof Reply) return new Reply(snapshot(bare.answer), snapshot(bare.options));
  return new ErrorReply(bare.resultCode, snapshot(bare.options));
}

const only = (value: unknown): unknown => (Array.isArray(value) ? value[0] : value);

const codeInGroup = (group: unknown): unknown => only(valueIn(group, 'Experimental-Result-Code'));

/** In AVPs outside the grammar, which are given by name or as raw data. */
function resultCodeAmong(avps: unknown): unknown {
  for (const avp of [avps].flat().filter(isRecord)) {
    const { name, value, code, vendorId, data } = avp;
    if (code === AvpCode.resultCode && vendorId === undefined && data instanceof Uint8Array)
      return data.length === 4 ? Buffer.from(data).readUInt32BE() : undefined;
    if (name === 'Result-Code') return value;
    if (name === 'Experimental-Result') return codeInGroup(value);
  }
  return undefined;
}

function resultCodeIn(answer: Answer, request: Packet): unknown {
  if (answer instanceof ErrorReply) return resultCodeAmong(answer.options.avps) ?? answer.resultCode;
  const { answer: msg, options } = answer;
  if (msg instanceof Uint8Array) {
    const bin = Buffer.from(msg.buffer, msg.byteOffset, msg.length);
    return hasValidLength(bin) ? resultCodeOf(bin) : undefined;
  }
  const error = options.errors === false ? undefined : (options.errors?.[0] ?? request.errors.at(0));
  if (error) return error.code;
  const experimental = valueIn(msg, 'Experimental-Result');
  return (
    only(valueIn(msg, 'Result-Code')) ??
    codeInGroup(experimental) ??
    codeInGroup(only(experimental)) ??
    resultCodeAmong(valueIn(msg, 'AVP'))
  );
}

/** The Result-Code or Experimental-Result-Code that an answer will have once it is encoded. */
export function expectedResultCode(answer: Answer, request: Packet): number | undefined {
  const code = resultCodeIn(answer, request);
  return typeof code === 'number' ? code : undefined;
}
