/** 3GPP-MS-TimeZone (TS 29.061 16.4.7.2): quarters of an hour as two swapped decimal digits, with a sign bit. */
import { isInteger } from '../../actors/util/checks.js';
import { bytesOf, cannotDecode, cannotEncode } from './checks.js';

/** Where a phone is, in time. */
export interface TimeZone {
  /** Minutes ahead of UTC, daylight saving included. A multiple of 15. */
  offsetMinutes: number;
  /** How many hours of that are daylight saving: 0, 1 or 2. */
  daylightSavingHours: number;
}

const WHAT = '3GPP-MS-TimeZone';
const BEHIND_UTC = 0x08;
const MOST_QUARTERS = 79;

/** The two bytes of a 3GPP-MS-TimeZone. */
export function encodeTimeZone({ offsetMinutes, daylightSavingHours }: TimeZone): Buffer {
  const quarters = Math.abs(offsetMinutes) / 15;
  if (typeof offsetMinutes !== 'number' || !isInteger(quarters, 0, MOST_QUARTERS))
    cannotEncode(WHAT, `offsetMinutes must be a multiple of 15, within ${15 * MOST_QUARTERS} of 0`);
  if (!isInteger(daylightSavingHours, 0, 2)) cannotEncode(WHAT, 'daylightSavingHours must be 0, 1 or 2');
  const sign = offsetMinutes < 0 ? BEHIND_UTC : 0;
  return Buffer.of(((quarters % 10) << 4) | sign | Math.floor(quarters / 10), daylightSavingHours);
}

/** Reads a 3GPP-MS-TimeZone. */
export function decodeTimeZone(data: Uint8Array): TimeZone {
  const [zone = 0, adjustment = 0] = bytesOf(WHAT, data, 2);
  const daylightSavingHours = adjustment & 0x03;
  if (zone >> 4 > 9) cannotDecode(WHAT, 'its offset is not decimal');
  if (daylightSavingHours === 3) cannotDecode(WHAT, 'its daylight saving time has the reserved value 3');
  const minutes = 15 * (10 * (zone & 0x07) + (zone >> 4));
  return { offsetMinutes: zone & BEHIND_UTC && minutes > 0 ? -minutes : minutes, daylightSavingHours };
}
