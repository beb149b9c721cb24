import { type Step, valuesAt } from '../../../dictionaries/codec/avp-path.js';
import { readText } from '../../../dictionaries/codec/read-value.js';
import { int32Data } from '../../../dictionaries/codec/writer.js';

const END_USER_IMSI = { code: 450, data: int32Data(1) };
const PATH: readonly Step[] = [
  { label: 'Subscription-Id', code: 443, known: undefined, having: END_USER_IMSI },
  { label: 'Subscription-Id-Data', code: 444, known: undefined },
];

function imsiIn(bin: Buffer, start: number, end: number): string | undefined {
  const text = readText(bin, start, end);
  return text !== undefined && /^\d{6,15}$/.test(text) ? text : undefined;
}

/** The first place where `imsiOf` looks, read without its generators, which cost more than the rest of a look-up. */
export const subscriptionImsiOf = (bin: Buffer): string | undefined => valuesAt(bin, PATH, imsiIn)[0];
