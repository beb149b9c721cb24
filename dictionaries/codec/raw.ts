import { DiameterError } from '../error.js';
import type { AvpInput, Header } from '../packet.js';
import { didYouMean } from '../suggest.js';
import type { Codec } from './codec.js';
import { GeneralEncoder } from './general-encoder.js';
import { MAX_LENGTH, patchHeader, putHeader } from './wire.js';
import { describe } from './write-value.js';

/** The largest value of each number in the header, and 'flag' for the others. */
const FIELDS = new Map<string, number | 'flag'>([
  ['version', 0xff],
  ['length', MAX_LENGTH],
  ['commandCode', MAX_LENGTH],
  ['applicationId', 0xffffffff],
  ['hopByHopId', 0xffffffff],
  ['endToEndId', 0xffffffff],
  ['isRequest', 'flag'],
  ['isProxiable', 'flag'],
  ['isError', 'flag'],
  ['isRetransmitted', 'flag'],
]);

/** Throws DiameterError('encode') for a header field that is unknown or out of range. */
export function checkHeader(header: Partial<Header>): void {
  const fail = (problem: string): never => {
    throw new DiameterError('encode', `Cannot encode the header: ${problem}`);
  };
  if (typeof header !== 'object' || header === null) fail(`expected an object, got ${describe(header)}`);
  for (const [name, value] of Object.entries(header)) {
    const most = FIELDS.get(name);
    if (most === undefined) fail(`it has no field ${JSON.stringify(name)}${didYouMean(name, FIELDS.keys())}`);
    else if (value === undefined) continue;
    else if (most === 'flag') {
      if (typeof value !== 'boolean') fail(`expected a boolean as ${name}, got ${describe(value)}`);
    } else if (typeof value !== 'number' || value >>> 0 !== value || value > most) {
      fail(`expected an integer from 0 to ${most} as ${name}, got ${describe(value)}`);
    }
  }
}

/** Exactly this header and these AVPs, with the true length. AVPs given by name need a `codec`. */
export function encodeRaw(header: Partial<Header>, avps: readonly AvpInput[], codec?: Codec): Buffer {
  checkHeader(header);
  if (!Array.isArray(avps)) {
    throw new DiameterError(
      'encode',
      `Cannot encode the message: expected an array as avps, got ${describe(avps)}`,
    );
  }
  const encoder = new GeneralEncoder(codec?.context, 'the message');
  encoder.verbatim = true;
  encoder.others(undefined, avps, false);
  const applicationId = header.applicationId ?? codec?.dictionary.id ?? 0;
  const bin = putHeader(encoder.writer.finish(), 0, header.commandCode ?? 0, applicationId, 0, 0);
  patchHeader(bin, header);
  return bin;
}
