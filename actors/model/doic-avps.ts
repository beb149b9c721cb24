/** The AVPs of RFC 7683 7 and RFC 8582 7. They are read from bytes, so no application's dictionary needs them. */
import type { ReportType } from './overload-options.js';
import { avpBytes, dataAt, endOfAvp, findAvp, findUint32, findUint64, withoutAvp } from './wire-avps.js';

export const SUPPORTED_FEATURES = 621;
export const OLR = 623;
const FEATURE_VECTOR = 622;
const SEQUENCE_NUMBER = 624;
const VALIDITY_DURATION = 625;
const REPORT_TYPE = 626;
const REDUCTION_PERCENTAGE = 627;
const MAXIMUM_RATE = 670;

const LOSS = 1n;
const RATE = 4n;
/** By their values in OC-Report-Type. */
const REPORT_TYPES: readonly ReportType[] = ['host', 'realm'];
const DEFAULT_VALIDITY = 30;
const LONGEST_VALIDITY = 86_400;

export const OFFERS_LOSS_AND_RATE = avpBytes(SUPPORTED_FEATURES, avpBytes(FEATURE_VECTOR, LOSS | RATE));
export const SELECTS_LOSS = avpBytes(SUPPORTED_FEATURES, avpBytes(FEATURE_VECTOR, LOSS));

/** An OC-OLR. Unless it ends a report, it has exactly one of `reduction` and `maxRate`. */
export interface Olr {
  readonly type: ReportType;
  readonly sequence: bigint;
  /** In seconds. */
  readonly validity: number;
  readonly reduction: number | undefined;
  readonly maxRate?: number | undefined;
}

export const withoutDoic = (bin: Buffer): Buffer => withoutAvp(withoutAvp(bin, OLR), SUPPORTED_FEATURES);

export function olrBytes({ type, sequence, validity, reduction = 0 }: Olr): Buffer {
  const members = [
    avpBytes(SEQUENCE_NUMBER, sequence),
    avpBytes(REPORT_TYPE, REPORT_TYPES.indexOf(type)),
    avpBytes(REDUCTION_PERCENTAGE, reduction),
    avpBytes(VALIDITY_DURATION, validity),
  ];
  return avpBytes(OLR, Buffer.concat(members));
}

/** The reports of an answer that are whole, and of a type and an algorithm that we offer. */
export function olrsIn(answer: Buffer): Olr[] {
  const features = findAvp(answer, SUPPORTED_FEATURES);
  if (features < 0) return [];
  const selected = findUint64(dataAt(answer, features), FEATURE_VECTOR, 0) ?? LOSS;
  const byRate = (selected & RATE) !== 0n;
  const olrs: Olr[] = [];
  for (let at = findAvp(answer, OLR); at >= 0; at = findAvp(answer, OLR, endOfAvp(answer, at))) {
    const olr = readOlr(dataAt(answer, at), byRate);
    if (olr) olrs.push(olr);
  }
  return olrs;
}

function readOlr(members: Buffer, byRate: boolean): Olr | undefined {
  const sequence = findUint64(members, SEQUENCE_NUMBER, 0);
  const type = REPORT_TYPES[findUint32(members, REPORT_TYPE, 0) ?? -1];
  if (sequence === undefined || type === undefined) return undefined;
  const given = findUint32(members, VALIDITY_DURATION, 0) ?? DEFAULT_VALIDITY;
  const validity = given > LONGEST_VALIDITY ? DEFAULT_VALIDITY : given;
  const amount = findUint32(members, byRate ? MAXIMUM_RATE : REDUCTION_PERCENTAGE, 0);
  if (validity > 0 && (amount === undefined || (!byRate && amount > 100))) return undefined;
  return {
    type,
    sequence,
    validity,
    reduction: byRate ? undefined : amount,
    maxRate: byRate ? amount : undefined,
  };
}
