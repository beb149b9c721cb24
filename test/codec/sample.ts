import { decode, encode } from 'diameter-actors';
import base from 'diameter-actors/dictionaries/base';
import { expect } from 'vitest';
import { Codec } from '../../dictionaries/codec/codec.js';
import { codecFor, Origin } from '../../dictionaries/codec/index.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import { M, message, V, withCode } from './wire.js';

export const optional = (name: string) => ({ name, kind: 'optional' as const, min: 0, max: 1 });
export const required = (name: string) => ({ name, kind: 'required' as const, min: 1, max: 1 });
export const many = (name: string, min = 0, max?: number) => ({ name, kind: 'optional' as const, min, max });

/** A dictionary with the base AVPs, these, and the command 9000: request `Ask` and answer `Tell`. */
export function dictionaryOf(avps: any[], ask: any[], tell = ask): Dictionary {
  return {
    format: 1,
    name: 'sample',
    id: 99,
    avps: [...base.avps, ...avps],
    messages: [
      { name: 'Ask', code: 9000, flags: 0xc0, rules: ask },
      { name: 'Tell', code: 9000, flags: 0x40, rules: tell },
    ],
  };
}

export const ask = (...avps: Buffer[]) => message(avps, { command: 9000, application: 99, hop: 0, end: 0 });

const formats = [
  ...['OctetString', 'Integer32', 'Integer64', 'Unsigned32', 'Unsigned64', 'Float32', 'Float64', 'Address'],
  ...['Time', 'UTF8String', 'DiameterIdentity', 'DiameterURI', 'IPFilterRule', 'QoSFilterRule'],
];

const avps: any[] = [
  ...formats.map((type, index) => ({ name: type, code: 1001 + index, type, flags: M })),
  ...Object.entries({ Colour: [1, 2, 3], Sparse: [-5, 0, 90], Wide: [1, 2 ** 32 - 1], Open: [] }).map(
    ([name, values], index) => ({
      name,
      code: 1020 + index,
      type: 'Enumerated',
      flags: M,
      values: values.map((value) => [`V${value}`, value]),
    }),
  ),
  { name: 'Vendor-One', code: 1, vendorId: 55_555, type: 'Unsigned32', flags: V | M },
  { name: 'High', code: 0xfffffff0, vendorId: 0xfffffff1, type: 'UTF8String', flags: V },
  {
    name: 'Closed',
    code: 1030,
    type: 'Grouped',
    flags: M,
    rules: [optional('User-Name'), optional('Colour')],
  },
  {
    name: 'Counted',
    code: 1031,
    type: 'Grouped',
    flags: M,
    rules: [many('Unsigned32', 2, 3), many('Time', 0, 0), many('AVP', 0, 2)],
  },
  {
    name: 'Outer',
    code: 1032,
    type: 'Grouped',
    flags: M,
    rules: [optional('User-Name'), many('Inner'), many('AVP')],
  },
  {
    name: 'Inner',
    code: 1033,
    vendorId: 55_555,
    type: 'Grouped',
    flags: V | M,
    rules: [required('Unsigned32'), optional('Colour'), many('AVP')],
  },
  { name: 'Tree', code: 1034, type: 'Grouped', flags: M, rules: [many('Tree'), optional('Integer32')] },
];

const members = [...avps.map(({ name }) => optional(name)), optional('User-Name'), many('Class')];

/** Every data format as an AVP of the same name, and groups of every kind. No AVP is required. */
export const sample = dictionaryOf(
  avps,
  [...members, many('Proxy-Info'), many('AVP'), optional('Session-Id')],
  [optional('Result-Code'), optional('Origin-Host'), ...members, optional('Failed-AVP'), many('AVP')],
);

export const code = Object.fromEntries(sample.avps.map((avp) => [avp.name, avp.code])) as any;

export const origin = new Origin('server.example.net', 'example.net');

/** Decodes, and checks that the general codec alone gives the same. */
export function decoded(dictionary: Dictionary, bin: Buffer, options?: any): any {
  const packet = decode(dictionary, bin, options);
  const general = new Codec(dictionary, options, false).decode(bin);
  expect([general.msg, general.errors]).toEqual([packet.msg, packet.errors]);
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
export function blamed(dictionary: Dictionary, request: any, options?: any) {
  const [{ code, avp }] = request.errors;
  const answer = codecFor(dictionary, options).encodeError(request, origin, code, { failedAvp: avp });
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
