import { oneOf } from '../../actors/util/checks.js';
import { bytesOf, cannotDecode, cannotEncode, matches } from './checks.js';

/** A mobile network. Its codes are strings, since MNC `'01'` and MNC `'001'` are different networks. */
export interface Plmn {
  mcc: string;
  mnc: string;
}

const WHAT = 'a PLMN id';

function checked(plmn: Plmn): Plmn {
  if (!matches(/^\d{3}$/, plmn?.mcc)) cannotEncode(WHAT, 'mcc must be a string of 3 digits');
  if (!matches(/^\d{2,3}$/, plmn.mnc)) cannotEncode(WHAT, 'mnc must be a string of 2 or 3 digits');
  return plmn;
}

/** The three bytes of a Visited-PLMN-Id (TS 29.272 7.3.9). */
export function encodePlmn(plmn: Plmn): Buffer {
  const { mcc, mnc } = checked(plmn);
  return Buffer.from([mcc[1], mcc[0], mnc[2] ?? 'f', mcc[2], mnc[1], mnc[0]].join(''), 'hex');
}

/** The network that three bytes name. */
export function decodePlmn(data: Uint8Array): Plmn {
  const hex = bytesOf(WHAT, data, 3).toString('hex');
  if (!/^\d\d[\df]\d{3}$/.test(hex)) cannotDecode(WHAT, 'its digits are not all decimal');
  const [mcc2, mcc1, mnc3, mcc3, mnc2, mnc1] = hex;
  return { mcc: `${mcc1}${mcc2}${mcc3}`, mnc: `${mnc1}${mnc2}${mnc3 === 'f' ? '' : mnc3}` };
}

/** A network's realm, such as `epc.mnc001.mcc001.3gppnetwork.org` (TS 23.003 13.2, 19.2). */
export function realmOfPlmn(plmn: Plmn, subdomain = 'epc'): string {
  const { mcc, mnc } = checked(plmn);
  return `${subdomain}.mnc${mnc.padStart(3, '0')}.mcc${mcc}.3gppnetwork.org`;
}

/**
 * The network of a realm or host under `3gppnetwork.org`, or undefined for any other.
 * A realm pads its MNC to three digits, so `mncDigits` says how to read one that starts with 0.
 */
export function plmnOfRealm(realm: string, mncDigits: 2 | 3): Plmn | undefined {
  oneOf(2, 3)(mncDigits, 'mncDigits');
  const [, mnc, mcc] = /(?:^|\.)mnc(\d{3})\.mcc(\d{3})\.(?:pub\.)?3gppnetwork\.org$/i.exec(realm) ?? [];
  if (mcc === undefined || mnc === undefined) return undefined;
  return { mcc, mnc: mncDigits === 2 ? mnc.replace(/^0/, '') : mnc };
}
