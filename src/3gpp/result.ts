import resultNames from '#result-names';
import { applicationOf, COMMON_APPLICATION } from '../../actors/model/wire.js';
import { baseResultCodeOf, experimentalVendorOf, resultCodeOf } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import { VENDOR_3GPP } from './vendor.js';

/** How a request went. */
export interface AnswerResult {
  /** The Result-Code, or else the Experimental-Result-Code. */
  code: number;
  /** The vendor of an Experimental-Result. Undefined for a Result-Code. */
  vendorId: number | undefined;
  /** As the bundled dictionary of the answer's application names it, such as `ERROR_USER_UNKNOWN`. */
  name: string | undefined;
  /** Whether the code is 2xxx. */
  success: boolean;
}

function nameOf(applicationId: number, code: number, vendorId: number | undefined): string | undefined {
  const names = resultNames[applicationId];
  if (vendorId === undefined) return names?.base[code] ?? resultNames[COMMON_APPLICATION]?.base[code];
  return vendorId === VENDOR_3GPP ? names?.experimental[code] : undefined;
}

/** An answer's result, whichever AVP holds it. Undefined if it has neither. */
export function resultOf({ bin }: Pick<Packet, 'bin'>): AnswerResult | undefined {
  const code = resultCodeOf(bin);
  if (code === undefined) return undefined;
  // An Experimental-Result that lacks its Vendor-Id is still no Result-Code.
  const vendorId = baseResultCodeOf(bin) === undefined ? (experimentalVendorOf(bin) ?? 0) : undefined;
  return {
    code,
    vendorId,
    name: nameOf(applicationOf(bin), code, vendorId),
    success: code >= 2000 && code < 3000,
  };
}

/** An Experimental-Result, to spread into an answer in place of its Result-Code. The vendor defaults to 3GPP. */
export function experimentalResult(
  code: number,
  vendorId: number = VENDOR_3GPP,
): { 'Experimental-Result': { 'Vendor-Id': number; 'Experimental-Result-Code': number } } {
  return { 'Experimental-Result': { 'Vendor-Id': vendorId, 'Experimental-Result-Code': code } };
}
