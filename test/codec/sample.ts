import base from 'diameter-actors/dictionaries/base';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import { M, message, V } from './wire.js';

export const optional = (name: string) => ({ name, kind: 'optional' as const, min: 0, max: 1 });
const required = (name: string) => ({ name, kind: 'required' as const, min: 1, max: 1 });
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
