/** IMEI and IMEISV (TS 23.003 6.2). */
import { bytesOf, cannotDecode, cannotEncode, matches } from './checks.js';
import { decodeTbcd } from './tbcd.js';

/** A device. With `softwareVersion` it is an IMEISV. */
export interface Imei {
  /** The Type Allocation Code: 8 digits. */
  tac: string;
  /** 6 digits. */
  serialNumber: string;
  /** 2 digits. */
  softwareVersion?: string | undefined;
}

const WHAT = 'an IMEI';

/** Gateways send both forms, and no text of an IMEI is as short as its 7 or 8 bytes of TBCD. */
function digitsIn(data: Uint8Array): string {
  const bytes = bytesOf(WHAT, data);
  return bytes.length <= 8 ? decodeTbcd(bytes) : bytes.toString('latin1');
}

/** Reads 14, 15 or 16 digits, as text or TBCD. A 15th is not checked, since a phone sends 0 in its place. */
export function parseImei(value: string | Uint8Array): Imei {
  const digits = typeof value === 'string' ? value : digitsIn(value);
  if (!/^\d{14,16}$/.test(digits)) cannotDecode(WHAT, 'expected 14, 15 or 16 digits');
  const imei = { tac: digits.slice(0, 8), serialNumber: digits.slice(8, 14) };
  return digits.length === 16 ? { ...imei, softwareVersion: digits.slice(14) } : imei;
}

/** Luhn's formula (TS 23.003 annex B). */
function checkDigitOf(digits: string): number {
  const weighted = Array.from(digits, (digit, index) => Number(digit) * (1 + (index % 2))).join('');
  return (10 - ([...weighted].reduce((sum, digit) => sum + Number(digit), 0) % 10)) % 10;
}

/** The 16 digits of an IMEISV, or without `softwareVersion` the 15 of an IMEI, which end in its check digit. */
export function formatImei({ tac, serialNumber, softwareVersion }: Imei): string {
  if (!matches(/^\d{8}$/, tac)) cannotEncode(WHAT, 'tac must be a string of 8 digits');
  if (!matches(/^\d{6}$/, serialNumber)) cannotEncode(WHAT, 'serialNumber must be a string of 6 digits');
  if (softwareVersion !== undefined && !matches(/^\d\d$/, softwareVersion))
    cannotEncode(WHAT, 'softwareVersion must be a string of 2 digits');
  return `${tac}${serialNumber}${softwareVersion ?? checkDigitOf(tac + serialNumber)}`;
}
