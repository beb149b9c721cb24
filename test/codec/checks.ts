/** Runs both codecs, and reads what they give. */
import { decode, encode } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import { expect } from 'vitest';
import { Codec } from '../../dictionaries/codec/codec.js';
import { codecFor, compileTolerance, Origin, toleratedIn } from '../../dictionaries/codec/index.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import { withCode } from './wire.js';

export const origin = new Origin('server.example.net', 'example.net');

/** Decodes, and checks that the general codec alone gives the same. */
export function decoded(dictionary: Dictionary, bin: Buffer, options?: any): any {
  const packet = decode(dictionary, bin, options);
  const dictionaries = [dictionary, base, ...(options?.avpDictionaries ?? [])];
  const tolerance = options?.tolerate && compileTolerance(options.tolerate, dictionaries, 'tolerate');
  const general = new Codec(dictionary, options, false).decode(bin, undefined, tolerance);
  expect([general.msg, general.errors, toleratedIn(general)]).toEqual([
    packet.msg,
    packet.errors,
    toleratedIn(packet),
  ]);
  return packet;
}

/** Encodes, and checks that the general codec alone gives the same. */
export function encoded(dictionary: Dictionary, name: string, msg: any, options?: any): Buffer {
  const { bin } = encode(dictionary, name, msg, options);
  expect(new Codec(dictionary, options, false).encodeAlone(name, msg, {})).toEqual(bin);
  return bin;
}

/** Each error as its Result-Code and path. */
export const faults = (packet: any) => packet.errors.map(({ code, path }: any) => [code, ...path].join(' '));

/** What the Failed-AVP that reports a request's first error holds. */
export function blamed(dictionary: Dictionary, request: any) {
  const [{ code, avp }] = request.errors;
  const answer = codecFor(dictionary).encodeError(request, origin, code, { failedAvp: avp });
  return withCode(answer, 279)[0]?.subarray(8);
}

export function thrownBy(action: () => unknown): any {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown');
}

/** Every Buffer that can be reached from `value`. */
export function buffersIn(value: any): Buffer[] {
  if (Buffer.isBuffer(value)) return [value];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(buffersIn) : [];
}

export const bytesHeldBy = (value: unknown) =>
  [...new Set(buffersIn(value).map(({ buffer }) => buffer))].reduce(
    (sum, { byteLength }) => sum + byteLength,
    0,
  );
